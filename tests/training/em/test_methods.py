"""Viterbi EM, stepwise EM, annealing, pruning, jitter, restarts and the maximum length."""

import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings

from pcfgem import Corpus, Grammar, InputError, Trainer, expected_counts, random_grammar, train

from support import fixpoint
from support.engines import ROOT
from support.grammars import astronomers, dense_grammar, grammar_of, problems, random_brackets

BIRDS = ROOT / "examples" / "birds.txt"
few = settings(max_examples=settings().max_examples // 5)


def weights_of(grammar):
    return {(rule.lhs, rule.rhs): rule.weight for rule in grammar.rules}


def shares(grammar, counts):
    totals = dict.fromkeys(grammar.signature.nonterminals, 0)
    for rule, count in zip(grammar.rules, counts, strict=True):
        totals[rule.lhs] += count
    pairs = zip(grammar.rules, counts, strict=True)
    return {(rule.lhs, rule.rhs): count / totals[rule.lhs] for rule, count in pairs if count}


@pytest.mark.parametrize("empty", [False, True])
def test_viterbi_finds_the_best_trees(empty):
    @settings(max_examples=settings().max_examples // 2)
    @given(problems(longest=6, most_symbols=4, most_rules=12, empty=empty))
    def check(problem):
        grammar, corpus = problem
        rng = random.Random(len(grammar))
        brackets = [[], *(random_brackets(rng, len(words)) for words in corpus[1:])]
        best = map(fixpoint.best_probability, itertools.repeat(grammar), corpus, brackets)
        step = Trainer(grammar, Corpus(corpus, brackets=brackets), viterbi=True).step()
        assert step.lower_bound == pytest.approx(sum(math.log(p) for p in best if p), abs=1e-9)

    check()


def test_viterbi_counts_the_best_tree_alone():
    corpus = Corpus([["astronomers", "saw", "stars", "with", "ears"]], weights=[2])
    result = train(astronomers(), corpus, 1, viterbi=True)
    assert result.history[0].lower_bound == pytest.approx(2 * math.log(0.0009072))
    assert result.history[0].log_likelihood == pytest.approx(2 * math.log(0.0015876))
    assert weights_of(result.grammar)["NP", ("NP", "PP")] == 0.25
    assert ("VP", ("VP", "PP")) not in weights_of(result.grammar)


def test_viterbi_leaves_a_loop_of_weight_one():
    result = train(grammar_of("S -> S [1]; S -> a [1e-200]"), [["a"]], 1, viterbi=True)
    assert result.grammar == grammar_of("S -> a")


@few
@given(problems(longest=4, most_symbols=3, most_rules=6, empty=True))
def test_annealing_copes_with_endless_trees(problem):
    history = train(*problem, anneal=0.01, anneal_iterations=2).history
    assert len(history) == 5
    assert all(
        math.isfinite(step.log_likelihood) and step.log_likelihood < 1e-9 for step in history
    )


def test_annealing_raises_each_tree_to_a_power(engine):
    grammar, corpus = dense_grammar(random.Random(0), 3), [list("abca"), list("cb")]
    trainer = Trainer(grammar, corpus, anneal=0.25, anneal_iterations=2, engine=engine)
    for exponent in (0.25, 0.5, 1):
        grammar = trainer.result.grammar
        tempered = [rule.weight**exponent for rule in grammar.rules]
        _, counts = fixpoint.expected_counts(grammar, corpus, weights=tempered)
        step = trainer.step()
        assert weights_of(trainer.result.grammar) == pytest.approx(shares(grammar, counts))
        assert step.log_likelihood == pytest.approx(fixpoint.expected_counts(grammar, corpus)[0])


def test_annealing_where_doubles_overflow():
    # With equal weights, all trees of a sentence are equally likely under any power.
    grammar = dense_grammar(random.Random(0), 8, weight=lambda: 1)
    corpus = [list("abc") * 50, list("ab")]
    annealed, plain = (train(grammar, corpus, 1, anneal=power).grammar for power in (0.001, None))
    assert weights_of(annealed) == pytest.approx(weights_of(plain), rel=1e-9)


def test_stepwise_em_follows_its_formula(engine):
    grammar, sentence = dense_grammar(random.Random(0), 2), list("abc")
    trainer = Trainer(grammar, [sentence] * 4, batch_size=2, step_power=0.6, engine=engine)
    weights = running = np.array([rule.weight for rule in grammar.rules])
    for step in range(4):
        _, counts = fixpoint.expected_counts(grammar, [sentence] * 2, weights=weights)
        size = (step + 2) ** -0.6
        running = (1 - size) * running + size * counts
        weights = list(shares(grammar, running).values())
    assert weights_of(trainer.run(2).grammar) == pytest.approx(shares(grammar, running))


@pytest.mark.parametrize("method", [{"batch_size": 2}, {"jitter": 1}, {"restarts": 4}], ids=str)
def test_the_seed_decides(method):
    grammar = grammar_of("S -> S S; S -> A A; S -> a; S -> b; A -> a; A -> b")
    corpus = [list("aab"), list("ab"), list("bbab"), list("a"), list("ba")]
    first, again, other = (
        train(grammar, corpus, seed=seed, threads=threads, **method).grammar
        for seed, threads in [(1, 1), (1, 2), (2, 1)]
    )
    assert first == again != other


def test_jitter_stays_within_its_bounds():
    grammar = Grammar.from_string("\n".join(f"S -> w{i}" for i in range(200)))
    weights = weights_of(train(grammar, [["w0"]], 0, jitter=0.5).grammar).values()
    assert sum(weights) == pytest.approx(1)
    assert math.exp(0.9) < max(weights) / min(weights) <= math.e


def test_restarts_keep_the_best():
    grammar, records = random_grammar(BIRDS, 3), []
    trainer = Trainer(grammar, BIRDS, restarts=4, seed=3)
    result = trainer.run(6, callback=records.append)
    assert [(r.restart, r.iteration) for r in records] == [
        (restart, iteration) for restart in range(1, 5) for iteration in range(1, 7)
    ]
    # A seventh iteration reports the likelihood of each run's last grammar.
    longer = []
    Trainer(grammar, BIRDS, restarts=4, seed=3).run(7, callback=longer.append)
    finals = [record.log_likelihood for record in longer[6::7]]
    assert len(set(finals)) == 4
    assert expected_counts(result.grammar, BIRDS).log_likelihood == max(finals)
    assert finals[0] == train(grammar, BIRDS, 7).history[-1].log_likelihood
    assert trainer.step().log_likelihood == max(finals)


def test_pruning_says_what_it_costs(caplog):
    corpus = [["a"]] * 6 + [["b"]] * 3 + [["c", "d"]]
    result = train(grammar_of("S -> a; S -> b; S -> c D; D -> d"), corpus, 2, prune=0.2)
    assert weights_of(result.grammar)["S", ("a",)] == pytest.approx(2 / 3)
    assert [(step.rules, step.skipped) for step in result.history] == [(3, 0), (2, 1)]
    assert "the likelihood has lost 1 sentence, so it is not comparable" in caplog.text


def test_what_the_last_pruning_costs_is_reported(caplog):
    train(grammar_of("S -> a; S -> b"), [["a"]] * 9 + [["b"]], 1, prune=0.2)
    assert "skipped 1 sentence" in caplog.text


def test_pruning_everything():
    with pytest.raises(InputError, match=r"pruning below 0\.9 leaves a grammar that derives no"):
        train(grammar_of("S -> a; S -> b"), [["a"], ["b"]], prune=0.9)


def test_the_maximum_length():
    result = train(grammar_of("S -> a S; S -> a"), [["a"] * 3, ["a"] * 4], max_length=3)
    assert [(s.line, s.reason) for s in result.skipped_sentences] == [(2, "too long")]
    assert weights_of(result.grammar)["S", ("a",)] == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    "options",
    [
        {"variational": True, "viterbi": True},
        {"variational": True, "batch_size": 2},
        {"viterbi": True, "engine": "recursive"},
        {"anneal": 0},
        {"batch_size": 0},
        {"jitter": math.nan},
        {"restarts": 0},
        {"resume": True},
        {"seed": -1},
        {"iterations": 2, "tolerance": 0.1},
    ],
    ids=str,
)
def test_bad_arguments(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        train(astronomers(), [["stars"]], **options)
