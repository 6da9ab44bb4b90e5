import math

import numpy as np
import pytest
from hypothesis import given, settings

from pcfgem import Corpus, Grammar, InputError, Parser

from support import fixpoint
from support.grammars import grammar_of, problems


@pytest.mark.parametrize("empty", [False, True])
def test_prefix_probabilities_agree_with_the_equations(empty):
    @settings(max_examples=settings().max_examples // 8)
    @given(problems(longest=4, most_symbols=3, most_rules=6, empty=empty))
    def check(problem):
        grammar, corpus = problem
        for words, row in zip(corpus, Parser(grammar).surprisals_all(corpus), strict=True):
            truth = [
                fixpoint.prefix_probability(grammar, words[: i + 1]) for i in range(len(words))
            ]
            truth.append(fixpoint.probability(grammar, words))
            assert np.nan_to_num(np.exp(-np.cumsum(row))) == pytest.approx(truth, rel=1e-8, abs=0)

    check()


@pytest.mark.parametrize(
    ("rules", "sentence", "probabilities"),
    [
        ("S -> S a [.75]; S -> b [.25]", "b a a", [1, 0.75, 0.75, 0.25]),
        ("S -> S S [.9]; S -> a [.1]", "a", [1 / 9, 0.9]),
        ("S -> S a [1]; S -> b [1e-200]", "b a", [1, 1, 1e-200]),
        ("S -> a b [.25]; S -> a X [.75]; X -> b X", "a b", [0.25, 1, 1]),
        ("S -> a; S -> ", "", [0.5]),
        ("S -> a b c", "a c b", [1, 0, math.nan, math.nan]),
        ("S -> a b c", "a b x c", [1, 1, 0, math.nan, math.nan]),
        ("S -> a b c", "a b", [1, 1, 0]),
    ],
)
def test_closed_forms(rules, sentence, probabilities):
    found = np.exp(-Parser(grammar_of(rules)).surprisals(sentence.split()))
    assert found == pytest.approx(probabilities, rel=1e-12, abs=0, nan_ok=True)


def test_a_long_sentence_does_not_underflow():
    parser = Parser(grammar_of("S -> S a [1e-10]; S -> a [1]"))
    assert parser.surprisals(["a"] * 200)[1:-1] == pytest.approx([math.log(1e10)] * 199)


def test_what_can_come_next_has_all_the_probability(workloads):
    grammar = Grammar.load(workloads / "cnf" / "grammar.pcfg")
    prefix = next(iter(Corpus.load(workloads / "cnf" / "ten.txt")))[:5]
    parser = Parser(grammar)
    rows = parser.surprisals_all([prefix, *([*prefix, w] for w in grammar.signature.terminals)])
    assert sum(math.exp(-row[5]) for row in rows) == pytest.approx(1, abs=1e-9)


def test_a_mass_that_underflows_is_refused():
    grammar = grammar_of("S -> b A; S -> c; A -> B B; B -> a [1e-200]; B -> U; U -> U c")
    with pytest.raises(InputError, match="beyond double precision"):
        Parser(grammar).surprisals(["b", "a", "a"])
