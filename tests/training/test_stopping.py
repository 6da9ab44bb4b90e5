import itertools
import math

import pytest

from pcfgem import Grammar, expected_counts, random_grammar, train

from support.engines import ROOT
from support.grammars import grammar_of

BIRDS = ROOT / "examples" / "birds.txt"
SENTENCES = [line.split() for line in BIRDS.read_text().splitlines()]


@pytest.mark.parametrize("variational", [False, True])
def test_the_relative_change(variational):
    grammar = Grammar.load(BIRDS.with_suffix(".pcfg"))
    result = train(grammar, BIRDS, tolerance=1e-5, variational=variational)
    scores = [step.lower_bound or step.log_likelihood for step in result.history]
    *earlier, last = (abs(1 - b / a) for a, b in itertools.pairwise(scores))
    assert result.converged
    assert last <= 1e-5 < min(earlier)


def test_a_change_in_the_sentences_is_no_convergence():
    corpus = [["a"]] * 6 + [["b"]] * 3 + [["c"]]
    result = train(grammar_of("S -> a; S -> b; S -> c"), corpus, tolerance=1, prune=0.2)
    assert [step.skipped for step in result.history] == [0, 1, 1]


def test_nothing_converges_while_it_anneals():
    result = train(grammar_of("S -> a"), [["a"]], threshold=1, anneal=0.5, anneal_iterations=4)
    assert len(result.history) == 5


@pytest.mark.parametrize("patience", [1, 3])
def test_heldout_sentences_choose_the_grammar(patience):
    grammar, heldout = random_grammar(BIRDS, 5), [SENTENCES[0][::-1], *SENTENCES[:1]]
    result = train(grammar, BIRDS, heldout=heldout, patience=patience, prior=0.01)
    scores = [step.heldout_log_likelihood for step in result.history]
    assert result.converged
    assert result.iteration == scores.index(max(scores)) + 1 == len(scores) - patience
    assert result.grammar == train(grammar, BIRDS, result.iteration, prior=0.01).grammar
    assert expected_counts(result.grammar, heldout).log_likelihood == pytest.approx(max(scores))


def test_losing_a_heldout_sentence_is_no_improvement(caplog):
    # The rule for A fades, and takes "c" with it once it is pruned.
    grammar = grammar_of("1 S --> A; 1 S --> a; 1 A --> a; 1 3 A --> c")
    corpus, heldout = [["a"]] * 9, [["a"], ["c"]]
    result = train(grammar, corpus, heldout=heldout, prior=0.5, prune=0.3)
    *_, before, last = result.history
    assert (before.heldout_skipped, last.heldout_skipped) == (0, 1)
    assert last.heldout_log_likelihood > before.heldout_log_likelihood
    assert math.isfinite(expected_counts(result.grammar, [["c"]]).log_likelihood)
    assert "the held-out likelihood has lost 1 sentence" in caplog.text
