import math

import pytest
from hypothesis import given, settings

from pcfgem import Grammar, InputError, InsideOutsideCalculator, Rule

from support.brute_force import BruteForce
from support.grammars import astronomers, grammar_of, problems

SENTENCE = ["astronomers", "saw", "stars", "with", "ears"]


def test_the_tables_of_manning_and_schuetze():
    calculator = InsideOutsideCalculator(astronomers(), SENTENCE)
    assert calculator.inside("S", 0, 5) == pytest.approx(0.0015876)
    assert calculator.inside("VP", 1, 5) == pytest.approx(0.015876)
    assert calculator.inside("NP", 1, 2) == pytest.approx(0.04)
    assert calculator.inside("NP", 0, 2) == 0
    assert calculator.outside("S", 0, 5) == 1
    assert calculator.outside("VP", 1, 5) == pytest.approx(0.1)
    assert calculator.outside("NP", 2, 5) == pytest.approx(0.07)
    assert calculator.log_outside("PP", 0, 1) == -math.inf


@settings(max_examples=40)
@given(problems(longest=4, most_symbols=3, most_rules=6))
def test_every_item_against_brute_force(problem):
    grammar, (sentence, *_) = problem
    calculator, oracle = InsideOutsideCalculator(grammar, sentence), BruteForce(grammar)
    for symbol in grammar.signature.nonterminals:
        # An outside value is the probability of the sentence with a hole, over the hole's weight.
        hole = 1e-30
        with_hole = BruteForce(Grammar([*grammar.rules, Rule(symbol, ("_",), hole)], grammar.start))
        for end in range(1, len(sentence) + 1):
            for start in range(end):
                inside = sum(w for w, _ in oracle.trees(symbol, tuple(sentence[start:end])))
                outside = with_hole.probability([*sentence[:start], "_", *sentence[end:]]) / hole
                assert calculator.outside(symbol, start, end) == pytest.approx(outside, rel=1e-10)
                assert calculator.inside(symbol, start, end) == pytest.approx(inside, rel=1e-10)


def test_the_longest_sentence_recurses_without_a_crash():
    length = 65_535
    calculator = InsideOutsideCalculator(grammar_of("S -> a S; S -> a"), ["a"] * length)
    assert calculator.inside("S", 0, length) == 0
    assert calculator.log_inside("S", 0, length) == pytest.approx(-length * math.log(2))
    assert calculator.log_outside("S", length - 1, length) == pytest.approx(-65_534 * math.log(2))
    with pytest.raises(InputError, match="65,536 tokens; the limit is 65,535"):
        InsideOutsideCalculator(grammar_of("S -> a"), ["a"] * (length + 1))


def test_nothing_derives_an_unknown_token_or_a_nonterminals_name():
    calculator = InsideOutsideCalculator(astronomers(), ["stars", "twinkle", "NP"])
    assert [calculator.inside("NP", i, i + 1) for i in range(3)] == [0.18, 0, 0]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (("XP", 0, 1), "'XP' is not a nonterminal"),
        (("stars", 2, 3), "'stars' is not a nonterminal"),
        (("NP", 2, 2), "0 <= start < end <= 5"),
        (("NP", -1, 2), "0 <= start < end <= 5"),
        (("NP", 0, 6), "0 <= start < end <= 5"),
    ],
)
def test_bad_queries(query, message):
    calculator = InsideOutsideCalculator(astronomers(), SENTENCE)
    for method in (calculator.inside, calculator.outside):
        with pytest.raises(InputError, match=message):
            method(*query)


def test_a_string_is_not_a_sentence():
    with pytest.raises(TypeError, match="split it"):
        InsideOutsideCalculator(astronomers(), "stars saw ears")
