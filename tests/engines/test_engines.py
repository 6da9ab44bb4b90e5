"""Every engine against brute force, closed forms and finite differences."""

import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose

from pcfgem import Grammar, InputError, Rule, expected_counts
from pcfgem._grammar import grammar_from

from support.brute_force import BruteForce
from support.engines import CHART_ENGINES, ENGINES, count_with
from support.grammars import astronomers, grammar_of, log_catalan, problems


def assert_agree(step, log_likelihood, counts, negligible=0):
    assert step.log_likelihood == pytest.approx(log_likelihood, rel=1e-12, abs=1e-11)
    assert_allclose(step.counts, counts, rtol=1e-10, atol=negligible)


@given(problems(longest=4))
def test_engines_agree_with_brute_force(problem):
    truth = BruteForce(problem[0]).expected_counts(problem[1])
    for engine in ENGINES:
        assert_agree(count_with(engine, *problem), *truth)


@given(problems(longest=3, most_symbols=3, most_rules=6, extreme=True))
def test_engines_agree_with_brute_force_on_tiny_weights(problem):
    truth = BruteForce(problem[0]).expected_counts(problem[1])
    for engine in ENGINES:
        assert_agree(count_with(engine, *problem), *truth, negligible=1e-20)


@pytest.mark.parametrize("extreme", [False, True])
@pytest.mark.parametrize(("longest", "most_symbols"), [(20, 90), (140, 4)])
def test_engines_agree_on_what_is_too_large_for_brute_force(longest, most_symbols, extreme):
    @settings(max_examples=settings().max_examples // 12)
    @given(problems(longest, most_symbols, 3 * most_symbols, extreme))
    def check(problem):
        truth = count_with("recursive", *problem)
        for engine in CHART_ENGINES:
            step = count_with(engine, *problem)
            assert_agree(step, truth.log_likelihood, truth.counts, negligible=1e-20 * extreme)
            assert step.skipped_sentences == truth.skipped_sentences

    check()


@settings(max_examples=25)
@given(problems(longest=9))
def test_counts_are_the_derivatives_of_log_z(problem):
    grammar, corpus = problem
    table, nudge = grammar._table, 1e-5

    def log_z(engine, rule, log_factor):
        weights = table.weights.copy()
        weights[rule] *= math.exp(log_factor)
        unnormalised = grammar_from(table.reweighted(weights))
        return expected_counts(unnormalised, corpus, engine=engine).log_likelihood

    for engine in ("chart", "recursive"):
        slopes = [
            (log_z(engine, rule, nudge) - log_z(engine, rule, -nudge)) / (2 * nudge)
            for rule in range(len(grammar))
        ]
        counts = expected_counts(grammar, corpus, engine=engine).counts
        assert_allclose(counts, slopes, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize(
    ("rules", "sentence", "probability"),
    [
        ("S -> S S [.4]; S -> a [.6]", "a a a a", 0.041472),
        ("S -> A [.5]; S -> a [.5]; A -> S [.5]; A -> b [.5]", "a", 2 / 3),
        ("S; A -> b [.5]; A -> S [.5]; S -> a [.5]; S -> A [.5]", "a", 2 / 3),
        ("S -> S a; S -> a", "a a", 0.25),
        ("S -> S + S [.4]; S -> 1 [.6]", "1 + 1", 0.144),
        ("S -> A A A [.75]; S -> a [.25]; A -> a", "a a a", 0.75),
        ("S -> S [.9]; S -> a [.1]", "a", 1),
        ("S -> S [1]; S -> a [1e-200]", "a", 1),
        ("S -> a; S -> X; X -> Y; Y -> X", "a", 0.5),
        ("S -> a; S -> X; X -> X", "a", 0.5),
        ("S -> a [1]; S -> a a [0]; S -> S [0]", "a", 1),
    ],
)
def test_known_probabilities(engine, rules, sentence, probability):
    step = expected_counts(grammar_of(rules), [sentence.split()], engine=engine)
    assert math.exp(step.log_likelihood) == pytest.approx(probability, rel=1e-12)


def test_manning_and_schuetze(engine):
    grammar = astronomers()
    step = expected_counts(
        grammar, [["astronomers", "saw", "stars", "with", "ears"]], engine=engine
    )
    counts = {(r.lhs, *r.rhs): count for r, count in zip(grammar.rules, step.counts, strict=True)}
    assert math.exp(step.log_likelihood) == pytest.approx(0.0015876)
    assert counts["NP", "NP", "PP"] == pytest.approx(0.0009072 / 0.0015876)
    assert counts["VP", "VP", "PP"] == pytest.approx(0.0006804 / 0.0015876)
    assert counts["NP", "saw"] == 0


@pytest.mark.parametrize("length", [1, 8, 9, 30, 63, 64, 65, 128, 129])
def test_binary_trees_at_the_edges_of_blocks_and_masks(engine, length):
    step = expected_counts(
        grammar_of("S -> S S [.4]; S -> a [.6]"), [["a"] * length], engine=engine
    )
    log_tree = (length - 1) * math.log(0.4) + length * math.log(0.6)
    assert_agree(step, log_catalan(length) + log_tree, [length - 1, length])


@pytest.mark.parametrize("branching", [0.4, 1e-9], ids=["scaling holds it", "scaling does not"])
def test_500_tokens_of_tiny_probability(engine, branching):
    rules = f"S -> S S [{branching}]; S -> a [1e-12]; S -> b [{1 - branching - 1e-12}]"
    step = expected_counts(grammar_of(rules), [["a"] * 500], engine=engine)
    log_tree = 499 * math.log(branching) + 500 * math.log(1e-12)
    assert_agree(step, log_catalan(500) + log_tree, [499, 500, 0])


def test_two_words_that_underflow_together(engine):
    grammar = grammar_of(
        "S -> A A [.1]; S -> B B [.9]; A -> a [1e-200]; A -> b; B -> a [1e-200]; B -> b"
    )
    step = expected_counts(grammar, [["a", "a"]], engine=engine)
    assert_agree(step, -400 * math.log(10), [0.1, 0.9, 0.2, 0, 1.8, 0])


def test_the_only_parse_is_tiny_beside_a_useless_one(engine):
    grammar = grammar_of("S -> A b; S -> B c; A -> A a [1e-30]; A -> a; B -> B a; B -> a")
    step = expected_counts(grammar, [["a"] * 41 + ["b"]], engine=engine)
    assert_agree(step, math.log(0.5) - 1200 * math.log(10), [1, 0, 40, 1, 0, 0])


def test_a_rare_analysis_of_an_unlikely_sentence_keeps_its_counts(engine):
    grammar = grammar_of(
        "S -> A; S -> B; A -> a A [.001]; A -> a [.999]; B -> a B [.0001]; B -> a [.9999]"
    )
    step = expected_counts(grammar, [["a"] * 90], engine=engine)
    rare = 1e-89 * 0.9999 / 0.999
    assert_allclose(step.counts, [1, rare, 89, 1, 89 * rare, rare], rtol=1e-10)


def test_a_count_too_large_for_a_double(engine):
    with pytest.raises(InputError, match=r"the count of S --> S \[1.0\] overflows"):
        expected_counts(grammar_of("S -> S [1]; S -> a [1e-308]"), [["a"]] * 2, engine=engine)


def test_a_way_round_a_cycle_that_underflows(engine):
    grammar = grammar_of("A -> B [1e-200]; A -> a; B -> C [1e-200]; B -> b; C -> A; C -> c")
    step = expected_counts(grammar, [["c"]], engine=engine)
    assert_agree(step, math.log(0.5) - 400 * math.log(10), [1, 0, 1, 0, 0, 1])


def test_the_smallest_double_as_a_weight(engine):
    step = expected_counts(grammar_of("S -> a S [5e-324]; S -> b"), [list("aab")], engine=engine)
    assert_agree(step, 2 * math.log(5e-324), [2, 1])


def test_a_chain_deeper_than_any_stack(engine):
    depth = 100_000
    rules = [Rule(f"N{i}", (f"N{i + 1}",)) for i in range(depth)] + [Rule(f"N{depth}", ("a",))]
    assert_agree(expected_counts(Grammar(rules), [["a"]], engine=engine), 0, np.ones(depth + 1))


def test_the_longest_rule(engine):
    words = tuple(random.Random(0).choices("ab", k=1000))
    grammar = Grammar([Rule("S", words), Rule("S", ("a",))])
    step = expected_counts(grammar, [words], engine=engine, memory_limit=2**40)
    assert_agree(step, math.log(0.5), [1, 0])


def test_the_largest_cycle(engine):
    size = 1000
    rules = [Rule(f"N{i}", (f"N{(i + 1) % size}",)) for i in range(size)] + [Rule("N0", ("a",))]
    assert_agree(expected_counts(Grammar(rules), [["a"]], engine=engine), 0, np.ones(size + 1))
