"""Copies, other processes and threads."""

import copy
import multiprocessing
import operator
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

from pcfgem import InputError, dyna
from pcfgem.dyna import Chart, Program, Term

TEXT = 'goal += w(X) * w(X) * n(_). w("a") += 2. w(0.5) += 3. n(0). n(I+1) += n(I) * I < 3.'


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


every_way = pytest.mark.parametrize("clone", [pickled, copy.copy, copy.deepcopy])


@every_way
@pytest.mark.parametrize("order", ["topological", "priority", "fifo", "lifo"])
def test_a_used_chart(clone, order):
    chart = Chart(TEXT, order=order)
    assert clone(chart)["goal"] == 52
    gradient, tree = chart.gradient(), str(chart.best_derivation())
    other = clone(chart)
    assert (other.gradient(), str(other.best_derivation())) == (gradient, tree)
    other["w(b)"] = 1
    assert (other["goal"], chart["goal"]) == (56, 52)
    del other["w(0.5)"]
    assert clone(other).query("w(_)") == {Term("w", "a"): 2, Term("w", Term("b")): 1}


@every_way
def test_a_chart_that_stopped_early_goes_on_from_there(clone):
    chart = Chart("at(0). at(I+1) += 0.5 * at(I).", semiring="viterbi")
    chart.run(until="at(3)")
    other = clone(chart)
    assert (other.finished, other.query("at(_)")) == (False, chart.query("at(_)"))
    other.run(until="at(5)")
    assert (other["at(5)"], chart["at(5)"]) == (1 / 32, 0)


def test_a_chart_in_another_process():
    chart = Chart(TEXT)
    chart.run()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(operator.getitem, chart, 'w("a")').result() == 2
        assert pool.submit(Chart.copy, chart).result()["goal"] == 52


@every_way
def test_programs_terms_fits_and_errors(clone):
    deep = Term.parse("s(" * 5000 + "z" + ")" * 5000)
    program = Program(f"goal += p(X) * seen(X). p({deep}) += 0.5. p(a) += 0.5.")
    fit = dyna.train(Chart(program), [{Term("seen", deep): 1}], "p(_)")
    assert (clone(deep), clone(fit)) == (deep, fit)
    assert clone(Chart(clone(program)))[Term("p", deep)] == 0.5
    with pytest.raises(InputError) as caught:
        Program("a += b c.")
    assert str(clone(caught.value)).startswith("<string>:1:8: expected")


def test_threads_share_a_chart():
    chart = Chart(
        "n(K,0) += seed(K). n(K,I+1) += n(K,I) * I < 300. goal += n(_,300).", order="fifo"
    )

    def add(k):
        chart[Term("seed", k)] = k
        return chart[Term("n", k, 300)], len(chart.query(f"n({k},_)"))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(add, range(1, 61))) == [(k, 301) for k in range(1, 61)]
    assert chart["goal"] == 1830
