import itertools
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings

from pcfgem import Grammar, InputError, Rule, Trainer, train

from support.brute_force import BruteForce
from support.grammars import grammar_of, problems

AMBIGUOUS = "S -> S S; S -> A A [2]; S -> a; A -> a [3]; A -> b; A -> S A"
CORPUS = [["a", "a", "a"], ["a", "b"], ["a", "a"]]


def log_marginal(grammar, counts, prior):
    """The log probability of these rule counts, with the weights integrated out."""
    total = 0.0
    for lhs in grammar.signature.nonterminals:
        seen = [counts[rule] for rule in grammar.rules if rule.lhs == lhs]
        total += sum(math.lgamma(prior + count) - math.lgamma(prior) for count in seen)
        total -= math.lgamma(prior * len(seen) + sum(seen)) - math.lgamma(prior * len(seen))
    return total


def analyses(grammar, corpus):
    """The rule counts of every way to give each sentence a tree."""
    forests = [BruteForce(grammar).trees(grammar.start, tuple(words)) for words in corpus]
    for trees in itertools.product(*forests):
        yield Counter(rule for _, links in trees for _, rule in links)


def digamma(x):
    return (math.lgamma(x + 1e-5) - math.lgamma(x - 1e-5)) / 2e-5


@pytest.mark.parametrize("prior", [0.3, 1, 7])
def test_against_brute_force(engine, prior):
    grammar = grammar_of(AMBIGUOUS)
    every = list(analyses(grammar, CORPUS))
    uses = np.array([[counts[rule] for rule in grammar.rules] for counts in every])
    siblings = np.array([[a.lhs == b.lhs for b in grammar.rules] for a in grammar.rules])
    evidence = math.log(sum(math.exp(log_marginal(grammar, counts, prior)) for counts in every))

    trainer = Trainer(grammar, CORPUS, prior=prior, variational=True, engine=engine)
    log_weights = np.log([rule.weight for rule in grammar.rules])
    for _ in range(4):
        q = np.exp(uses @ log_weights)
        q /= q.sum()
        counts = q @ uses
        posterior, totals = prior + counts, siblings @ (prior + counts)
        log_weights = np.array([*map(digamma, posterior)]) - np.array([*map(digamma, totals)])
        # The definition: E[log p(trees | weights)] + H(trees) - KL(posterior || prior).
        divergence = counts @ log_weights - log_marginal(
            grammar, dict(zip(grammar.rules, counts, strict=True)), prior
        )
        bound = q @ (uses @ log_weights) - q @ np.log(q) - divergence

        assert trainer.step().lower_bound == pytest.approx(bound, rel=1e-8)
        assert bound < evidence
        weights = [rule.weight for rule in trainer.result.grammar.rules]
        assert weights == pytest.approx(posterior / totals, rel=1e-7)


@pytest.mark.parametrize("prior", [1e-3, 1, 2e5])
def test_with_one_tree_the_bound_is_the_evidence(prior):
    corpus = [["a"], ["a"], ["b"]]
    evidence = prior / (2 * prior) * (prior + 1) / (2 * prior + 1) * prior / (2 * prior + 2)
    result = train(grammar_of("S -> a [.9]; S -> b [.1]"), corpus, prior=prior, variational=True)
    assert [step.lower_bound for step in result.history] == pytest.approx(
        [math.log(evidence)] * 3, rel=1e-12
    )


@pytest.mark.parametrize(("prior", "empty"), [(1e-4, False), (0.5, False), (0.5, True)])
def test_the_bound_never_falls(prior, empty):
    @settings(max_examples=15)
    @given(problems(longest=8, empty=empty))
    def check(problem):
        grammar, corpus = problem
        history = train(grammar, corpus[:3], 8, prior=prior, variational=True).history
        bounds = [step.lower_bound for step in history]
        assert bounds == pytest.approx(sorted(bounds), abs=1e-9)

    check()


def test_a_rule_that_derives_nothing_is_no_part_of_the_model():
    grammar = grammar_of("S -> a; S -> b; S -> X; X -> X a")
    history = train(grammar, [["a"]], variational=True).history
    assert [step.lower_bound for step in history] == pytest.approx([math.log(0.5)] * 3)


def test_the_likelihood_is_that_of_the_grammar():
    trainer = Trainer(grammar_of(AMBIGUOUS), CORPUS, variational=True)
    trainer.step()
    truth, _ = BruteForce(trainer.result.grammar).expected_counts(CORPUS)
    assert trainer.step().log_likelihood == pytest.approx(truth)


def test_a_pseudocount_of_zero_is_refused():
    grammar = Grammar([Rule("S", ("a",)), Rule("S", ("b",), pseudocount=0)])
    with pytest.raises(InputError, match="above 0, but S --> b"):
        train(grammar, [["a"]], variational=True)


def test_a_bound_that_would_be_noise_is_refused():
    with pytest.raises(InputError, match="rounding noise"):
        train(grammar_of("S -> A a; A -> A A; A ->"), [["a"]], variational=True)
