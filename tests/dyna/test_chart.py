import math
import pickle
import random
import shutil
import subprocess

import pytest
from hypothesis import given, settings

from pcfgem import InputError
from pcfgem.dyna import Chart, Program, Term

from support.naive_dyna import SEMIRINGS, programs, text_of

ORDERS = ["topological", "priority", "fifo", "lifo"]
every_order = pytest.mark.parametrize("order", ORDERS)
few = settings(max_examples=settings().max_examples // 4)


def assert_values(chart, truth):
    assert {item: chart[item] for item in truth} == pytest.approx(truth, rel=1e-11, abs=0)


@pytest.mark.parametrize("semiring", SEMIRINGS)
@few
@given(problem=programs)
def test_every_order_agrees_with_the_naive_evaluator(problem, semiring):
    truth, program = problem.values(semiring), Program(problem.text(semiring))
    for order in ORDERS:
        assert_values(Chart(program, semiring=semiring, order=order), truth)
    rng = random.Random(0)
    assert_values(Chart(program, semiring=semiring, priority=lambda *_: rng.random()), truth)


@pytest.mark.parametrize(
    ("semiring", "order"), [("real", None), ("real", "fifo"), ("viterbi", None)]
)
@few
@given(problem=programs)
def test_the_chart_follows_its_facts(problem, semiring, order):
    chart, rng = Chart(problem.text(), semiring=semiring, order=order), random.Random(0)
    for _ in range(6):
        before, old = chart.copy(), problem.values(semiring)
        item = rng.choice(rng.choice([problem.items, list(problem.facts) or problem.items]))
        if item in problem.facts and rng.random() < 0.5:
            del problem.facts[item], chart[text_of(*item)]
        else:
            problem.facts[item] = chart[text_of(*item)] = rng.choice([0.3, 1e-30])
        assert_values(chart, problem.values(semiring))
        assert_values(before, old)


@pytest.mark.parametrize("semiring", ["real", "log", "viterbi", "minplus"])
@settings(max_examples=20)
@given(problem=programs)
def test_gradients_equal_finite_differences(problem, semiring):
    chart = Chart(problem.text(semiring), semiring=semiring)
    roots = [root for root in (text_of(*item) for item in problem.items) if root in chart]
    gradients = {root: chart.gradient(root) for root in roots}
    for fact, value in chart.facts.items():
        up, down = chart.copy(), chart.copy()
        up[fact], down[fact] = value + 1e-6, value - 1e-6
        for root in roots:
            slope = (up[root] - down[root]) / 2e-6
            assert gradients[root][fact] == pytest.approx(slope, rel=1e-6, abs=1e-8)


@every_order
@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x += 3. goal += x * x * x.", 27),
        ("goal += 0.4 * goal * goal. goal += 0.5.", (1 - math.sqrt(0.2)) / 0.8),
        ("goal += 1e-200. goal += 0.99 * goal.", 1e-198),
        ("x += 1e-300. y += x * x. goal += y * 1e300 * big. big += 1e300.", 1),
        ("goal += 1. goal += -0.5 * goal.", 2 / 3),
        ("goal += SIDE(x) * 2. x += 0.1. x += 0.5 * x.", 2),
        ("goal += SIDE(x) * 2. x += 0. y += 0 * z. z. goal += SIDE(y).", 0),
        ("f(3). f(a). goal += f(N) * (N * N - 1 = 8).", 1),
        ("f([a,b]). goal += f(L) * L = [_|T] * g(T). g(cons(b,nil)) += 5.", 5),
    ],
)
def test_known_values(order, text, value):
    assert Chart(text, order=order)["goal"] == pytest.approx(value, rel=1e-11, abs=0)


@every_order
def test_a_retraction_leaves_nothing_behind(order):
    chart = Chart("x += 0.5 * y. y += 0.5 * x. x += 1e20. y += 1e-20. z += SIDE(x).", order=order)
    assert chart["z"] == 1
    del chart["x"]
    assert chart["y"] == pytest.approx(1e-20 / 0.75, rel=1e-12, abs=0)
    del chart["y"]
    assert "z" not in chart


@every_order
@pytest.mark.parametrize(
    ("text", "semiring", "complaint"),
    [
        ("x += 1. x += x.", "real", "x diverges"),
        ("x += 2. x += x * x.", "real", "x diverges"),
        ("x += 1. x += 2 * x.", "viterbi", "x diverges"),
        ("x += 0. x += y * -1. y += x.", "minplus", "diverges"),
        ("n(z). n(s(X)) += n(X).", "boolean", r"more terms than .* 10,000 .* n\(s\(s\("),
        ("n(z). n(f(X,X)) += n(X).", "real", "more terms than"),
        ("n(2). n(X*X) += n(X).", "real", r"n\(4294967296\) goes beyond the limit of 2\^62"),
    ],
)
def test_programs_that_do_not_end(order, text, semiring, complaint):
    chart = Chart(text, semiring=semiring, order=order, max_terms=10_000)
    for _ in range(2):
        with pytest.raises(InputError, match=complaint):
            chart["x"]


def test_the_limit_on_steps():
    chart = Chart("n(0). n(I+1) += n(I) * I < 500. goal += n(_) * n(_).", max_steps=10_000)
    with pytest.raises(InputError, match="more steps than the limit of 10,000"):
        chart.run()


def test_long_chains_and_deep_terms():
    n = 20_000
    chart = Chart(f"n(0,z) += 1. n(I+1,s(X)) += 0.5 * n(I,X) * I < {n}. goal += n({n},_).")
    ((item, value),) = chart.query(f"n({n},_)").items()
    assert (value, chart.log_value("goal")) == (0, pytest.approx(-n * math.log(2)))
    assert item == Term.parse(f"n({n},{'s(' * n}z{')' * n})") == Term.parse(str(item))
    assert item in chart
    chart = Chart(f"n(0) += 2. n(I+1) += n(I) * I < {n}. goal += n({n}).")
    assert chart.gradient() == {Term("n", 0): 1}
    assert str(chart.best_derivation()).count("(") == n + 2


def test_viterbi_is_uniform_cost_search():
    popped = []

    def by_value(item, value):
        popped.append(item)
        return value

    # There are infinitely many items, but only those better than the goal are looked at.
    text = "at(0). at(I+1) += 0.5 * at(I). at(I-1) += 0.1 * at(I). goal += at(3)."
    for priority in (None, by_value):
        chart = Chart(text, semiring="viterbi", priority=priority)
        chart.run(until="goal")
        assert (chart["goal"], chart.finished) == (0.125, False)
        assert [item.args[0] for item in chart.query("at(_)")] == [0, 1, 2, 3]
    assert Term("at", -1) in popped


@pytest.mark.parametrize(("order", "first"), [("fifo", "a"), ("priority", "b"), ("lifo", "c")])
def test_the_order_decides_what_an_early_stop_has(order, first):
    chart = Chart("f(a) += 1. f(b) += 3. f(c) += 2. goal += f(_).", order=order)
    chart.run(max_pops=1)
    assert list(chart.query("f(_)")) == [Term("f", Term(first))]
    chart.run()
    assert (chart["goal"], chart.finished) == (6, True)


def test_updates_are_merged():
    chart = Chart("f(a) += 3. f(b) += 2. goal += 0.1 * f(_).", order="priority")
    chart.run(max_pops=3)
    assert (chart["goal"], chart.finished) == (pytest.approx(0.5), True)


def test_queries():
    chart = Chart('f(10,10). f(2,2). f(2,3) += 5. f("x",[a,b]). g(2,2).')
    assert [*map(str, chart.query("f(X,X)"))] == ["f(2,2)", "f(10,10)"]
    assert chart.query("f(I,I+1)") == {Term("f", 2, 3): 5}
    assert [*map(str, chart.query("f(_,[a|_])"))] == ['f("x",[a,b])']
    assert chart.query("h(X)") == {}
    with pytest.raises(InputError, match="has a variable"):
        chart["f(X,2)"]


@pytest.mark.parametrize("semiring", ["real", "viterbi"])
def test_the_best_derivation_leaves_cycles(semiring):
    text = "a += 0.2. b += 0.3. goal += a. goal += b * c. c += 0.9. c += 0.1 * c."
    chart = Chart(text, semiring=semiring)
    assert str(chart.best_derivation()) == "(goal (b) (c))"
    assert chart.best_derivation("nothing") is None
    assert str(Chart("a. a += b. b += a.", semiring="boolean").best_derivation("b")) == "(b (a))"


def test_the_proof_forest():
    dot = Chart(r'w("\"&\\") += 2. goal += w(X) * w(X). goal += 0.5 * goal. other.').to_dot()
    assert (dot.count("label="), dot.count("shape=point"), dot.count("->")) == (2, 2, 5)
    if shutil.which("dot"):
        svg = subprocess.run(
            ["dot", "-Tsvg"], input=dot, capture_output=True, text=True, check=True
        )
        assert r"w(&quot;\&quot;&amp;\\&quot;)" in svg.stdout


@pytest.mark.parametrize(("semiring", "value"), [("viterbi", -1), ("real", math.nan)])
def test_bad_values(semiring, value):
    with pytest.raises(ValueError, match="no value of the type"):
        Chart("", semiring=semiring)["x"] = value


def test_a_priority_function_may_read_the_chart():
    text = "a(1). a(2). a(3). go += 0.5. h(X) += go * a(X). goal += h(X)."
    chart = Chart(text, priority=lambda _, update: update + chart["goal"])
    assert chart["goal"] == 1.5
    chart = Chart(text, priority=lambda *_: len(chart.query("h(_)")))
    with pytest.raises(RuntimeError, match="do nothing else"):
        chart.run()


def test_a_cycle_that_costs_nothing_but_for_rounding():
    chart = Chart("a += 0.1. b += a * 100. a += b * -100. goal += a.", semiring="minplus")
    assert str(chart.best_derivation()) == "(goal (a))"


def test_values_far_beyond_a_float():
    chart = Chart("n(0) += 0.5. n(I+1) += n(I) * n(I) * I < 32.")
    assert (chart["n(32)"], chart.log_value("n(32)")) == (0, pytest.approx(-(2**32) * math.log(2)))


def test_terms_that_only_conditions_build_count_too():
    text = "n(0). n(I+1) += n(I) * I < 500. goal += n(I) * n(J) * (I * 1000 + J < 0)."
    with pytest.raises(InputError, match="more terms than"):
        Chart(text, max_terms=10_000).run()


def test_a_program_can_be_sent_to_another_process():
    assert Chart(pickle.loads(pickle.dumps(Program("f(1) += 2. g += f(X-1) * X = 2."))))["g"] == 2
