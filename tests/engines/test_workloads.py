"""Real grammars, against the figures of Mark Johnson's `io` and of PCFG-EM."""

import pytest

from pcfgem import Grammar, expected_counts, train


def assert_rounds_to(values, figures):
    places = [len(figure.partition(".")[2]) for figure in figures]
    assert [f"{value:.{n}f}" for value, n in zip(values, places, strict=True)] == figures


def test_three_iterations_give_the_grammar_that_pcfg_em_saves(workloads, engine):
    folder = workloads / "cnf"
    result = train(Grammar.load(folder / "grammar.pcfg"), folder / "ten.txt", engine=engine)
    fourth = expected_counts(result.grammar, folder / "ten.txt", engine=engine)

    costs = [-step.log_likelihood for step in [*result.history, fourth]]
    assert_rounds_to(costs, ["423.737104", "289.760", "268.792", "258.888"])
    assert_rounds_to([step.rmse for step in result.history], ["0.12176", "0.0718511", "0.0836161"])

    start, *lines = (folder / "ten.after3.pcfg").read_text(encoding="utf-8").splitlines()
    ours = {f"{r.lhs} --> {' '.join(r.rhs)} [{r.weight:.6g}]" for r in result.grammar.rules}
    assert (result.grammar.start, ours) == (start, set(lines))


@pytest.mark.parametrize(
    ("name", "first200", "whole"),
    [
        ("cnf", ["8526.003251", "7854.60", "7701.81"], "42764.763683"),
        ("treebank", ["22253.826294", "18981.8", "18778.6"], "112915.904538"),
        ("dense", ["9612.574344", "7814.33", "7784.49"], "46842.885492"),
    ],
)
def test_likelihoods(workloads, name, first200, whole):
    grammar = Grammar.load(workloads / name / "grammar.pcfg")
    history = train(grammar, workloads / name / "first200.txt").history
    assert_rounds_to([-step.log_likelihood for step in history], first200)
    step = expected_counts(grammar, workloads / name / "corpus.txt")
    assert_rounds_to([-step.log_likelihood], [whole])


@pytest.mark.parametrize("name", ["treebank", "dense"])
def test_the_engines_agree_on_short_sentences(workloads, name):
    grammar = Grammar.load(workloads / name / "grammar.pcfg")
    lines = (workloads / name / "first200.txt").read_text(encoding="utf-8").splitlines()
    corpus = [line.split() for line in lines if len(line.split()) <= 9][:12]
    chart, recursive = (expected_counts(grammar, corpus, engine=e) for e in ("chart", "recursive"))
    assert chart.log_likelihood == pytest.approx(recursive.log_likelihood, rel=1e-12)
    assert chart.counts == pytest.approx(recursive.counts, rel=1e-10, abs=0)


def test_300_tokens_fit_into_a_gibibyte(workloads):
    tokens = (workloads / "cnf" / "corpus.txt").read_text(encoding="utf-8").split()[:300]
    grammar = Grammar.load(workloads / "cnf" / "grammar.pcfg")
    step = expected_counts(grammar, [tokens], memory_limit=2**30)
    is_lexical = [len(rule.rhs) == 1 for rule in grammar.rules]
    assert step.counts[is_lexical].sum() == pytest.approx(300, rel=1e-10)
