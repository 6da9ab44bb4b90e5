import math
import pickle

import numpy as np
import pytest

from pcfgem import Grammar, InputError, Rule, Terminal, expected_counts

from support.grammars import astronomers, grammar_of


def weights(grammar):
    return [rule.weight for rule in grammar.rules]


def test_a_terminal_is_a_symbol_with_no_rule():
    signature = grammar_of("S -> NP sleeps; NP -> Maria").signature
    assert (signature.nonterminals, signature.terminals) == (("S", "NP"), ("sleeps", "Maria"))
    assert signature.name(signature.terminal_id("Maria")) == "Maria"
    assert signature.nonterminal_id("Maria") is None


def test_a_terminal_may_share_its_name_with_a_nonterminal(engine):
    rules = [Rule("S", ("S",), 0.5), Rule("S", (Terminal("S"), Terminal("a")), 0.5)]
    grammar = Grammar(rules)
    assert grammar.rules == (rules[0], Rule("S", (Terminal("S"), "a"), 0.5))
    assert expected_counts(grammar, [["S", "a"]], engine=engine).counts == pytest.approx([1, 1])


def test_missing_weights_are_equal_and_need_no_warning(caplog):
    assert weights(grammar_of("S -> a; S -> b; S -> c; S -> d")) == [0.25] * 4
    assert not caplog.messages


def test_given_weights_are_normalised_with_one_warning(caplog):
    assert weights(grammar_of("S -> A [3]; S -> b; A -> a [.5]")) == [0.75, 0.25, 1]
    assert caplog.messages == [
        "<string>: normalised the weights that did not sum to 1: 'S' (sum 4), 'A' (sum 0.5)"
    ]


def test_six_digits_are_normalised_silently(caplog):
    grammar = grammar_of("S -> a [.333333]; S -> b [.333333]; S -> c [.333333]")
    assert weights(grammar) == pytest.approx([1 / 3] * 3, rel=1e-15)
    assert not caplog.messages


def test_weights_whose_sum_overflows():
    assert weights(grammar_of("S -> a [1e308]; S -> b [1e308]")) == [0.5, 0.5]


def test_duplicates_are_summed_with_a_warning(caplog):
    assert weights(grammar_of("S -> a [.25]; S -> b [.5]; S --> a [.25]")) == [0.5, 0.5]
    assert caplog.messages == [
        "<string>: summed the weights of 1 duplicate rule: line 3 repeats line 1"
    ]


@pytest.mark.parametrize(
    ("rules", "warning"),
    [
        ("A -> a; S -> A A", "<string>:2: 'S' cannot be reached from the start symbol 'A'"),
        ("S -> a; S -> X; X -> X", "<string>:3: the rules for 'X' never end in terminals"),
    ],
)
def test_useless_symbols_get_a_warning(caplog, rules, warning):
    grammar_of(rules)
    assert caplog.messages == [warning]


@pytest.mark.parametrize(
    ("rules", "line", "cause"),
    [
        ("", 1, "the grammar is empty"),
        ("# nothing; ", 1, "the grammar is empty"),
        ("S", 1, "the start symbol 'S' has no rule"),
        (";T; S -> a", 2, "the start symbol 'T' has no rule"),
        ("S; S -> S", 2, "the start symbol 'S' derives no sentence"),
        ("S -> A a; A -> S S", 1, "the start symbol 'S' derives no sentence"),
        ("S->a; T -> a", 1, "an arrow needs a blank on each side"),
        ("S -> b [1e300]; S -> a [1e-300]", 2, "once normalised, the weight is too small"),
        ("S -> a [0]", 1, "every rule for 'S' has weight 0"),
        ("S -> a; S -> A; A -> a [0]", 3, "every rule for 'A' has weight 0"),
        ("S -> a [1e308]; S -> a [1e308]", 2, "not finite"),
        ("S -> a; S ->" + " a" * 1001, 2, "1,001 children; the limit is 1,000"),
        (
            "".join(f"N{i} -> N{(i + 1) % 1001};" for i in range(1001)) + "N0 -> a",
            1,
            "996 more in a cycle; the limit is 1,000",
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_unusable_grammars(rules, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        grammar_of(rules)
    assert (caught.value.source, caught.value.line) == ("<string>", line)


def test_a_grammar_from_rules():
    grammar = Grammar([Rule("A", ("a",)), Rule("S", ("A", "A"), 3), Rule("S", ["b"])], start="S")
    assert str(grammar) == "S\nA --> a [1.0]\nS --> A A [0.75]\nS --> b [0.25]\n"
    assert len(grammar) == 3


@pytest.mark.parametrize(
    "rule",
    [
        Rule("S", ("a b",)),
        Rule("S", ("",)),
        Rule("S", ("a\0",)),
        Rule("S", ("a",), pseudocount=-1e101),
        Rule("S", ("a",), -1),
        Rule("S", ("a",), float("nan")),
    ],
    ids=repr,
)
def test_bad_rules_are_refused(rule):
    with pytest.raises(InputError, match="<rules>:2: "):
        Grammar([Rule("S", ("a",)), rule])


def test_a_string_is_not_a_right_hand_side():
    with pytest.raises(TypeError, match="tuple of symbols"):
        Grammar([Rule("S", "NP VP")])


def test_equality_is_by_start_and_rules_in_any_order():
    grammar = grammar_of("S -> A; A -> a; A -> S")
    assert len({grammar, grammar_of("S; A -> S; A -> a; S -> A")}) == 1
    assert grammar != grammar_of("A; S -> A; A -> a; A -> S")
    assert grammar != grammar_of("S -> A; A -> a [.4]; A -> S [.6]")


def test_grammars_and_errors_can_cross_between_processes():
    assert pickle.loads(pickle.dumps(astronomers())) == astronomers()
    assert str(pickle.loads(pickle.dumps(InputError("bad", "file", 3)))) == "file:3: bad"


def test_weights_are_read_only_and_can_be_replaced():
    grammar = Grammar.from_string("S -> A A [0.25]\nA -> a\nS -> b [0.75]")
    assert grammar.weights.tolist() == [rule.weight for rule in grammar.rules] == [0.25, 1, 0.75]
    with pytest.raises(ValueError, match="read-only"):
        grammar.weights[0] = 1
    given = np.array([3.0, 5.0, 1.0])
    other = grammar.with_weights(given)
    given[:] = 0
    assert other == Grammar.from_string("S -> A A [0.75]\nA -> a\nS -> b [0.25]")
    assert grammar.with_weights(grammar.weights) == grammar != other


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ([1, 1], r"expected 3 weights, not an array of shape \(2,\)"),
        ([1, -1, 1], "must not be negative"),
        ([1, math.nan, 1], "must not be negative"),
        ([1e308, 1, 1e308], "finite sum"),
        ([1, 0, 1], "every rule for 'A' has weight 0"),
        ([0, 1, 0], "derives no sentence"),
    ],
)
def test_weights_that_make_no_grammar(weights, cause):
    with pytest.raises(InputError, match=cause):
        Grammar.from_string("S -> A A\nA -> a\nS -> b").with_weights(weights)
