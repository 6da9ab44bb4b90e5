"""Cycles that iteration alone would not finish, against closed forms."""

import math

import pytest

from pcfgem import InputError, dyna
from pcfgem.dyna import Chart, Term

every_order = pytest.mark.parametrize("order", ["topological", "priority", "fifo", "lifo"])

CRITICAL = [
    ("x += 0.5. x += 0.5 * x * x.", 1),
    ("x += 0.1. x += 2.5 * x * x.", 0.2),
    ("x += 0.75. x += 0.25 * x * x * x * x.", 1),
    ("x += 0.3. x += 0.4 * x. x += 0.3 * x * x.", 1),
    ("x += 0.5. x += 0.5 * y * z. y += 0.3 * x. y += 0.7 * z. z += x.", 1),
    ("y += 0.5. y += 0.5 * y * y. x += 0.5 * y. x += 0.5 * x * x.", 1),
    ("x += -0.5. x += -0.5 * x * x.", -1),
]
SLOW = [
    ("x += 0.4999999. x += 0.5000001 * x * x.", 4999999 / 5000001),
    ("x += 1. x += 0.999999999999 * x.", 1e12),
    ("x += 1. x += 1e100 * y. y += 0.9999999e-100 * x.", 1e7),
    ("x += 1. x += -0.9999999 * x.", 1 / 1.9999999),
]


@every_order
@pytest.mark.parametrize(("text", "value"), CRITICAL + SLOW)
def test_values(order, text, value):
    precision = 1e-8 if "1e100" in text else 1e-14  # A weight that small is not taken as a decimal.
    assert Chart(text, order=order)["x"] == pytest.approx(value, rel=precision, abs=0)


@pytest.mark.parametrize("third", ["0.3333333333333333", "0.33333333333333337"])
def test_weights_that_are_critical_but_for_rounding(third):
    chart = Chart(f"x += {third}. x += {third} * x. x += {third} * x * x.")
    assert chart["x"] == pytest.approx(1, rel=1e-7)
    with pytest.raises(InputError, match="edge of diverging"):
        chart.gradient("x")


def test_logarithms_beyond_a_float():
    half = math.log(0.5)
    chart = Chart(f"x += -2000. x += {math.log1p(-1e-7)} * x.", semiring="log")
    assert chart["x"] == pytest.approx(-2000 + math.log(1e7), abs=1e-7)
    assert chart.gradient("x") == {Term("x"): pytest.approx(1)}
    assert Chart(f"x += {half}. x += {half} * x * x.", semiring="log")["x"] == pytest.approx(0)


@pytest.mark.parametrize("n", [30, 1100])
def test_a_critical_cycle_of_many_items(n):
    edges = "".join(
        f"e({i},{(i + 1) % n},{(7 * i + 3) % n}). x({i}) += 0.5." + " " for i in range(n)
    )
    chart = Chart(f"{edges} x(I) += 0.5 * e(I,J,K) * x(J) * x(K).")
    assert list(chart.query("x(_)").values()) == pytest.approx([1] * n, rel=1e-10)


@every_order
@pytest.mark.parametrize(
    "text",
    [
        "x += 0.500000000001. x += 0.5 * x * x.",
        "x += 1. x += 1.000000001 * x.",
        "x += 1. x += 0.3 * x. x += 0.7 * y. y += 0.1 * x. y += 0.9 * y.",
        "x += 1. x += -1 * x.",
        "x += 1. x += -1.0001 * x.",
    ],
)
def test_what_has_no_sum(order, text):
    with pytest.raises(InputError, match="diverges"):
        Chart(text, order=order).run()


@pytest.mark.parametrize("weight", [1, 1.001])
def test_divergence_is_found_before_the_limit_on_steps(weight):
    ring = f"x(0). x(I+1) += x(I) * I < 1500. x(0) += {weight} * x(1500)."
    with pytest.raises(InputError, match="no finite sum"):
        Chart(ring, max_steps=2_000_000).run()


def test_a_long_random_walk():
    """The gambler's ruin, from a stake of 1."""
    chart = Chart(
        "at(1). at(I+1) += 0.5 * at(I) * I < 1999. at(I-1) += 0.5 * at(I) * I > 1. "
        "goal += 0.5 * at(1999)."
    )
    assert chart["goal"] == pytest.approx(1 / 2000, rel=1e-13)
    assert chart.gradient() == {Term("at", 1): pytest.approx(1 / 2000, rel=1e-13)}


@every_order
def test_gradients(order):
    chart = Chart("x += a. x += b * y * x. y += x. goal += 3 * x.", order=order)
    a, b = 0.49999, 0.50001
    chart.update({"a": a, "b": b})
    x, root = a / b, 2e-5  # of 1 - 4ab
    assert chart.gradient() == pytest.approx({Term("a"): 3 / root, Term("b"): 3 * x * x / root})
    chart = Chart("x += a. x += b * x. a += 2. b += 0.999999999.", order=order)
    assert chart.gradient("x") == pytest.approx({Term("a"): 1e9, Term("b"): 2e18}, rel=1e-12)


@pytest.mark.parametrize(("text", "value"), CRITICAL)
def test_an_infinite_gradient_is_refused(text, value):
    chart = Chart(f"{text} a += 2. goal += a * a.")
    with pytest.raises(InputError, match=r"derivatives through . are infinite"):
        chart.gradient("x")
    assert (chart["x"], chart.gradient()[Term("a")]) == (pytest.approx(value), 4)


@every_order
def test_facts_may_change_after_a_slow_cycle(order):
    chart = Chart("x += a(_). x += 0.999999 * x. a(1).", order=order)
    assert chart["x"] == pytest.approx(1e6)
    chart["a(2)"] = 2
    assert chart["x"] == pytest.approx(3e6)
    chart["a(1)"] = 5
    assert chart["x"] == pytest.approx(7e6)


def test_training_through_a_slow_cycle():
    text = "x += p(stop). x += p(go) * x. goal += x * seen. p(stop) += 1e-7. p(go) += 0.9999999."
    fit = dyna.train(Chart(text), [{"seen": 1}], "p(_)", iterations=1)
    assert list(fit.values.values()) == pytest.approx([1e-7, 1 - 1e-7], rel=1e-6, abs=0)
