import math

import pytest
from hypothesis import given

from pcfgem import Grammar, expected_counts

from support.brute_force import BruteForce
from support.grammars import grammar_of, problems


def assert_is_cnf(grammar):
    nonterminals = set(grammar.signature.nonterminals)
    for rule in grammar.rules:
        assert [symbol in nonterminals for symbol in rule.rhs] in ([False], [True, True])


@given(problems(longest=4))
def test_every_sentence_keeps_its_probability(problem):
    grammar, corpus = problem
    cnf = Grammar.from_string(str(grammar.to_cnf()))
    assert_is_cnf(cnf)
    before, after = BruteForce(grammar), BruteForce(cnf)
    for sentence in corpus:
        truth = float(before.probability(sentence))
        assert float(after.probability(sentence)) == pytest.approx(truth, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("rules", "sentence", "probability"),
    [
        ("S -> A A A [.75]; S -> a [.25]; A -> a", "a a a", 0.75),
        ("S -> a; S -> X; X -> Y; Y -> X", "a", 0.5),
        ("S -> a; S -> A; A -> B; B -> b A", "a", 0.5),
        ("S -> S [1]; S -> a [1e-200]", "a", 1),
        ("S -> a _a; _a -> b", "a b", 1),
    ],
)
def test_known_probabilities(rules, sentence, probability):
    cnf = grammar_of(rules).to_cnf()
    assert_is_cnf(cnf)
    step = expected_counts(cnf, [sentence.split()])
    assert math.exp(step.log_likelihood) == pytest.approx(probability, rel=1e-12)


def test_a_weight_that_underflows_is_left_out_with_a_warning(caplog):
    cnf = grammar_of("S -> A [1e-200]; S -> s; A -> a [1e-200]; A -> b").to_cnf()
    assert {rule.rhs for rule in cnf.rules} == {("s",), ("b",)}
    assert "left out rules for 'S'" in caplog.text


def test_a_treebank_grammar(workloads):
    grammar = Grammar.load(workloads / "treebank" / "grammar.pcfg").to_cnf()
    step = expected_counts(grammar, workloads / "treebank" / "first200.txt")
    assert f"{step.log_likelihood:.6f}" == "-22253.826294"
