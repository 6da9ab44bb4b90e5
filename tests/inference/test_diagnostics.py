import math

import pytest
from hypothesis import given, settings

from pcfgem import Grammar, Rule, check

from support import fixpoint
from support.grammars import astronomers, grammar_of, problems


def binary_entropy(p):
    return -p * math.log(p) - (1 - p) * math.log(1 - p)


@pytest.mark.parametrize(
    ("rules", "mass", "length", "entropy"),
    [
        ("S -> S S [.4]; S -> a [.6]", 1, 3, 5 * binary_entropy(0.4)),
        # Its finite trees are those of the grammar with the weights swapped.
        ("S -> S S [.9]; S -> a [.1]", 1 / 9, 1.125, 1.25 * binary_entropy(0.1)),
        ("S -> S S; S -> a", 1, math.inf, math.inf),
        ("S -> a S; S ->", 1, 1, 2 * math.log(2)),
        ("S -> a b; S -> X; X -> X a", 0.5, 2, 0),
    ],
)
def test_closed_forms(rules, mass, length, entropy):
    found = check(grammar_of(rules))
    assert (found.total_mass, found.expected_length, found.entropy) == pytest.approx(
        (mass, length, entropy), rel=1e-12, abs=1e-12
    )


@settings(max_examples=30)
@given(problems(empty=True))
def test_the_mass_agrees_with_the_equations(problem):
    assert check(problem[0]).total_mass == pytest.approx(fixpoint.masses(problem[0])["N0"])


@pytest.mark.parametrize(("weight", "mass", "length"), [(0.4, 1, 3), (0.9, 1 / 9, 1.125)])
def test_a_recursion_too_large_for_a_dense_matrix(weight, mass, length):
    n = 1200
    rules = [Rule(f"N{i}", (f"N{(i + 1) % n}", f"N{7 * i % n}"), weight) for i in range(n)]
    found = check(Grammar(rules + [Rule(f"N{i}", ("a",), 1 - weight) for i in range(n)]))
    assert (found.total_mass, found.expected_length) == pytest.approx((mass, length), rel=1e-9)


def test_faults():
    found = check(grammar_of("S -> a [.5]; S -> X [.25]; X -> X a; U -> u"))
    assert (found.unreachable, found.unproductive) == (("U",), ("X",))
    assert (found.weight_sums, found.cnf, found.coverage) == ({"S": 0.75}, False, None)
    assert check(astronomers()).cnf


def test_coverage():
    corpus = [["stars", "saw", "ears"], ["saw"], ["x", "y", "y"], ["y", "saw"]]
    found = check(astronomers(), corpus)
    assert (found.sentences, found.parsed, found.coverage) == (4, 1, 0.25)
    assert (found.tokens, found.unknown_tokens) == (9, 4)
    assert list(found.unknown_words.items()) == [("y", 3), ("x", 1)]
    assert check(astronomers(), [["x"]]).coverage == 0
