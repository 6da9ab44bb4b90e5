import math

import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose

from pcfgem import Grammar, InputError, InsideOutsideCalculator, expected_counts, train

from support import fixpoint
from support.engines import ENGINES, count_with
from support.grammars import grammar_of, problems

few = settings(max_examples=settings().max_examples // 4)


@few
@given(problems(longest=4, most_symbols=3, most_rules=6, empty=True))
def test_engines_agree_with_the_equations(problem):
    log_likelihood, counts = fixpoint.expected_counts(*problem)
    for engine in ENGINES:
        step = count_with(engine, *problem)
        assert step.log_likelihood == pytest.approx(log_likelihood, rel=1e-12, abs=1e-12)
        assert_allclose(step.counts, counts, rtol=1e-10)


@pytest.mark.parametrize(
    ("rules", "sentence", "probability"),
    [
        ("S -> A b; A -> a [.7]; A -> [.3]", "b", 0.3),
        ("S -> a S; S ->", "a a a", 1 / 16),
        ("S -> A b; A -> A A [.6]; A -> [.4]", "b", 2 / 3),
        ("S -> A b; A -> A A; A ->", "b", 1),  # a double root
        ("S -> S S; S -> a; S ->", "a", 1 / math.sqrt(5)),
        ("S -> S [1]; S -> a [1e-200]; S -> [1e-200]", "a", 0.5),
        ("S -> S E [1]; S -> a [1e-30]; E -> [1]; E -> e [1e-30]", "a", 0.5),
        ("S -> a A; A -> A [1]; A -> [1e-17]", "a", 1),
        ("S -> A A A b; A -> a; A -> [1e-100]", "b", 1e-300),
        ("S -> " + "A " * 40 + "; A -> a; A ->", "a a a", math.comb(40, 3) / 2**40),
    ],
)
def test_closed_forms(engine, rules, sentence, probability):
    step = expected_counts(grammar_of(rules), [sentence.split()], engine=engine)
    assert step.log_likelihood == pytest.approx(math.log(probability), rel=1e-13, abs=1e-13)


def test_training_finds_the_share_of_the_empty_rule(engine):
    grammar = grammar_of("S -> A b; A -> a [.7]; A -> [.3]")
    trained = train(grammar, [["b"], ["b"], ["b"], ["a", "b"]], 1, engine=engine).grammar
    assert [rule.weight for rule in trained.rules] == pytest.approx([1, 0.25, 0.75])


@few
@given(problems(longest=8, empty=True))
def test_the_likelihood_never_falls(problem):
    grammar, corpus = problem
    scores = [step.log_likelihood for step in train(grammar, corpus, 4).history]
    assert scores == pytest.approx(sorted(scores), abs=1e-9)


def test_a_grammar_of_nothing_but_the_empty_string(engine):
    with pytest.raises(InputError, match="no sentence can be parsed"):
        expected_counts(grammar_of("S -> A A; A ->"), [["a"]], engine=engine)


def test_next_to_a_double_root():
    rules = "S -> S S [.5]; S -> [.5]; S -> a [{}]"
    step = expected_counts(grammar_of(rules.format(1e-17)), [["a"]])
    assert step.log_likelihood == pytest.approx(math.log(1e-17 / 2) / 2, abs=1e-6)
    with pytest.raises(InputError, match="recursion of 'S' cannot be solved in double precision"):
        expected_counts(grammar_of(rules.format(1e-40)), [["a"]])


@pytest.mark.parametrize("viterbi", [False, True])
def test_a_tree_too_large_for_any_number(viterbi):
    doublings = [f"A{i} -> A{i + 1} A{i + 1}" for i in range(1100)]
    with pytest.raises(InputError, match=r"too large|overflows"):
        train(grammar_of(";".join(["S -> a A0", *doublings, "A1100 ->"])), [["a"]], viterbi=viterbi)


def test_the_calculator():
    grammar = grammar_of("S -> A B A c; A -> a [.75]; A -> [.25]; B -> b; B ->")
    calculator = InsideOutsideCalculator(grammar, ["a", "c"])
    assert calculator.inside("S", 0, 2) == pytest.approx(2 * 0.75 * 0.25 * 0.5)
    assert calculator.outside("A", 0, 1) == pytest.approx(2 * 0.25 * 0.5)


@few
@given(problems(longest=3, most_symbols=3, most_rules=5, empty=True))
def test_chomsky_normal_form_keeps_every_probability(problem):
    grammar, corpus = problem
    cnf = Grammar.from_string(str(grammar.to_cnf()))
    nonterminals = set(cnf.signature.nonterminals)
    for rule in cnf.rules:
        shape = [symbol in nonterminals for symbol in rule.rhs]
        assert shape in ([False], [True, True]) or (not shape and rule.lhs == cnf.start)
    for sentence in [[], *corpus]:
        truth = fixpoint.probability(grammar, sentence)
        assert fixpoint.probability(cnf, sentence) == pytest.approx(truth, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("S -> A; A ->", "_S -> [1]"),
        ("S -> A b; A -> A A; A ->", "S -> b"),
        ("S -> a [.75]; S -> [.25]", "_S -> a [.75]; _S -> [.25]"),
    ],
)
def test_chomsky_normal_form_of_symbols_that_have_no_words(rules, expected):
    found, wanted = grammar_of(rules).to_cnf(), grammar_of(expected)
    assert {(r.lhs, r.rhs): r.weight for r in found.rules} == pytest.approx(
        {(r.lhs, r.rhs): r.weight for r in wanted.rules}
    )


@pytest.mark.parametrize("format", ["pcfg", "lt", "nltk"])
@settings(max_examples=20)
@given(problem=problems(empty=True))
def test_every_format_holds_them(problem, format):
    saved = Grammar.from_string(problem[0].to_string(format=format))
    assert set(saved.rules) == {rule for rule in problem[0].rules if rule.weight}


def test_nltk_reads_them():
    nltk = pytest.importorskip("nltk")
    grammar = Grammar.from_string("S -> A 'b'\nA -> 'a' [.7] | [.3]")
    assert Grammar.from_nltk(nltk.PCFG.fromstring(grammar.to_string(format="nltk"))) == grammar
    assert Grammar.from_nltk(grammar.to_nltk()) == grammar


def test_the_limit_on_children_that_can_be_empty():
    with pytest.raises(InputError, match=r":2: 101 of the rule's children .* limit is 100"):
        grammar_of("S -> s; S -> " + "A " * 101 + "; A ->")
