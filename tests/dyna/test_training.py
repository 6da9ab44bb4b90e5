import math
import random

import numpy as np
import pytest

import pcfgem
from pcfgem import Corpus, Grammar, InputError, dyna
from pcfgem.dyna import Chart, Program, Term

from support.engines import ROOT
from support.grammars import dense_grammar, grammar_of, random_sentence

CKY = (ROOT / "examples" / "dyna" / "cky.dyna").read_text()
RULES = ["rewrite(X,_)", "rewrite(X,_,_)"]
SUPERVISED = CKY.replace("(Right,Mid,To).", "(Right,Mid,To) * permitted(From,To).")


def chart_for(grammar, program=CKY, **options):
    chart = Chart(program, **options)
    chart.update(dyna.grammar_facts(grammar), as_weights=True)
    return chart


def assert_same_grammar(fit, result, convert=float):
    values = {term: convert(value) for term, value in fit.values.items() if convert(value)}
    assert values == pytest.approx(dyna.grammar_facts(result.grammar), rel=1e-8, abs=0)
    assert fit.log_likelihoods == pytest.approx([step.log_likelihood for step in result.history])


@pytest.mark.parametrize("memory_limit", [0, 30_000, 2**20])
@pytest.mark.parametrize(("semiring", "convert"), [("real", float), ("log", math.exp)])
def test_em_gives_the_grammar_that_train_gives(semiring, convert, memory_limit):
    rng = random.Random(0)
    grammar = dense_grammar(rng, 3)
    corpus = [random_sentence(rng, rng.randint(1, 7)) for _ in range(8)] + [["unheard"]]
    chart = chart_for(grammar, semiring=semiring)
    facts = chart.facts
    fit = dyna.train(chart, corpus, RULES, iterations=4, memory_limit=memory_limit)
    assert_same_grammar(fit, pcfgem.train(grammar, corpus, 4), convert)
    assert (fit.skipped, chart.facts) == ((9,), facts)


def test_em_on_a_treebank_grammar(workloads):
    grammar = Grammar.load(workloads / "cnf" / "grammar.pcfg")
    corpus = [words for words in Corpus.load(workloads / "cnf" / "first200.txt") if len(words) < 9]
    assert_same_grammar(
        dyna.train(chart_for(grammar), corpus, RULES), pcfgem.train(grammar, corpus)
    )


def test_a_sentence_too_unlikely_for_a_float():
    grammar = grammar_of("S -> A S [1e-20]; S -> b; A -> a")
    corpus = [["a"] * 40 + ["b"]]
    assert_same_grammar(
        dyna.train(chart_for(grammar), corpus, RULES), pcfgem.train(grammar, corpus)
    )


def example(words, weight_of):
    spans = [(i, j) for j in range(len(words) + 1) for i in range(j)]
    return dyna.sentence_facts(words) | {Term("permitted", *s): weight_of(*s) for s in spans}


def test_hard_supervision_is_training_with_brackets():
    grammar, words = dense_grammar(random.Random(0), 2), list("abcab")
    facts = example(words, lambda i, j: not (i < 1 < j < 4 or 1 < i < 4 < j))
    fit = dyna.train(chart_for(grammar, SUPERVISED), [facts], RULES)
    assert_same_grammar(fit, pcfgem.train(grammar, Corpus([words], brackets=[[(1, 4)]])))


def test_soft_supervision():
    grammar = grammar_of("S -> X A; S -> A X; X -> A A; A -> a")
    facts = example(list("aaa"), lambda *span: 0.25 if span == (0, 2) else 1)
    fit = dyna.train(chart_for(grammar, SUPERVISED), [facts], RULES, iterations=1)
    assert fit.values[Term.parse("rewrite(s,'X','A')")] == pytest.approx(0.2)


@pytest.mark.parametrize("method", ["lbfgs", "cg"])
def test_the_gradient_leads_to_relative_frequencies(method):
    pytest.importorskip("scipy")
    grammar = grammar_of("S -> A S; S -> b; A -> a; A -> c")
    fit = dyna.train(chart_for(grammar), [list("aacb"), list("ab")], RULES, method=method)
    assert list(fit.values.values()) == pytest.approx([2 / 3, 1 / 3, 0.75, 0.25], abs=1e-4)
    assert fit.log_likelihoods[0] == pytest.approx(10 * math.log(0.5))
    assert list(fit.log_likelihoods) == sorted(fit.log_likelihoods)


def test_a_conditional_log_linear_model_is_logistic_regression():
    pytest.importorskip("scipy")
    chart = Chart(
        "score(Y) += input(X) * potential(X,Y). goal += score(Y) * label(Y). all += score(_)."
    )
    chart.update({Term("potential", x, y): 1 for x in range(4) for y in (0, 1)})
    xs, ys = np.array([0, 0, 1, 1, 2, 2, 3, 3]), np.array([0, 0, 0, 1, 1, 0, 1, 1])
    fit = dyna.train(
        chart,
        [{Term("input", x): 1, Term("label", y): 1} for x, y in zip(xs, ys, strict=True)],
        "potential(_,_)",
        method="lbfgs",
        normaliser="all",
        normalise=False,
        features={f"potential({x},1)": {"bias": 1, "slope": x} for x in range(4)},
        l2=0.1,
    )
    design, weights = np.stack([np.ones(8), xs], axis=1), np.zeros(2)
    for _ in range(20):
        p = 1 / (1 + np.exp(-design @ weights))
        hessian = design.T * (p * (1 - p)) @ design + 0.1 * np.eye(2)
        weights += np.linalg.solve(hessian, design.T @ (ys - p) - 0.1 * weights)
    assert list(fit.feature_weights.values()) == pytest.approx(weights, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "examples", "pattern", "complaint"),
    [
        ({}, [["a"]], "emit(_)", "no fact matches"),
        ({}, [["b"]], "p(_)", "no example gives goal a value"),
        ({}, [{'p("a")': 1}], "p(_)", "which all of them share"),
        ({"semiring": "viterbi"}, [["a"]], "p(_)", "needs real or log values"),
    ],
)
def test_refusals(options, examples, pattern, complaint):
    chart = Chart(Program('goal += word(W,0,1) * p(W). p("a").'), **options)
    with pytest.raises(InputError, match=complaint):
        dyna.train(chart, examples, pattern)


def test_a_trial_step_may_diverge():
    pytest.importorskip("scipy")
    chart = Chart(
        "z += 1. z += z * w. n(0). n(I+1) += n(I) * w * I < 9. goal += n(I) * len(I). w += 0.5."
    )
    fit = dyna.train(chart, [{"len(3)": 1}], "w", method="lbfgs", normalise=False, normaliser="z")
    assert fit.values == {Term("w"): pytest.approx(0.75, abs=1e-4)}


def test_weights_that_nothing_holds_back():
    pytest.importorskip("scipy")
    chart = Chart('goal += w(X) * word(X,_,_). w("a") += 0.5.')
    with pytest.raises(InputError, match="grow without end"):
        dyna.train(chart, [["a"]], "w(_)", method="lbfgs", normalise=False)


def test_a_corpus_file_and_progress():
    chart, calls = dyna.Chart(dyna.Program.load(ROOT / "examples/dyna/earley.dyna")), []
    chart.update(dyna.grammar_facts(ROOT / "examples/birds.pcfg", lists=True))
    corpus = ROOT / "examples/birds.txt"
    fit = dyna.train(
        chart, corpus, "rewrite(X,_)", iterations=1, progress=lambda *call: calls.append(call)
    )
    truth = pcfgem.expected_counts(ROOT / "examples/birds.pcfg", corpus).log_likelihood
    assert fit.log_likelihoods == pytest.approx([truth])
    assert calls == [(done, 9) for done in range(1, 10)]


def test_a_corpus_has_its_weights():
    chart = Chart('goal += word(W,0,1) * p(W). p("a") += 1. p("b") += 1.')
    fit = dyna.train(chart, Corpus([["a"], ["b"]], weights=[9, 1]), "p(_)", iterations=1)
    assert list(fit.values.values()) == pytest.approx([0.9, 0.1])
    assert fit.log_likelihoods == pytest.approx([10 * math.log(0.5)])
