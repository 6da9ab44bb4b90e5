import re

import pytest

from pcfgem import Grammar, InputError, Rule


@pytest.mark.parametrize(
    ("line", "rhs", "weight"),
    [
        ("S -> a b [0.25]", ("a", "b"), 0.25),
        ("\tS\t-->\ta  [.25] ", ("a",), 0.25),
        ("S → a [2.5E-1]", ("a",), 0.25),
        ("S -> a [0,25]", ("a",), 0.25),
        ("S -> a [ 0.25 ]", ("a",), 0.25),
        ("S -> a [ 0.25]", ("a",), 0.25),
        ("S -> a [0.25 ]", ("a",), 0.25),
        ("S -> [ [0.25]", ("[",), 0.25),
        ("S -> [ S ]", ("[", "S", "]"), 1),
        ("S -> a | ''", ("a", "|", "''"), 1),
        ("S -> [1] [0.25]", ("[1]",), 0.25),
        ("S -> # 0.25", ("#", "0.25"), 1),
        ("S ::= a [0.25]", ("a",), 0.25),
        ("S => a [1/4]", ("a",), 0.25),
        ("S->a[0.25]", ("a",), 0.25),
        ("S -->a b [0.25];", ("a", "b"), 0.25),
        ("S -> a [0.25] # why [not] 0.5", ("a",), 0.25),
        ("S -> a[0.25] // why", ("a",), 0.25),
        ("S -> a  # intransitive", ("a",), 1),
        ("S -> a\t#intransitive", ("a",), 1),
        ("S  ->  #  CD", ("#", "CD"), 1),
        ("S -> a  # b [0.25]", ("a", "#", "b"), 0.25),
    ],
)
def test_rules(line, rhs, weight):
    rule = Grammar.from_string(f"S\n{line}\nS -> z [{1 - weight or 1}]").rules[0]
    assert rule == Rule("S", rhs, weight if weight < 1 else 0.5)


def test_the_start_symbol_is_the_first_line_or_its_left_hand_side():
    assert Grammar.from_string("# a comment\n\nB\nA -> a\nB -> A").start == "B"
    assert Grammar.from_string("# a comment\n\nB -> A\nA -> a").start == "B"


def test_a_hash_starts_a_comment_unless_it_is_a_left_hand_side():
    grammar = Grammar.from_string("S -> # a\n# S -> b\n#S -> c\n  # note\n#\n# -> pound")
    assert grammar.rules == (Rule("S", ("#", "a")), Rule("#", ("pound",)))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("S a b", "no arrow"),
        ("T", "no arrow"),
        ("-> a", "no left-hand side"),
        ("S T -> a", "more than one symbol before the arrow"),
        ("S -> a [-0.5]", "the weight -0.5 is negative"),
        ("S -> a [nan]", "not finite"),
        ("S -> a [inf]", "not finite"),
        ("S -> a [1e999]", "not finite"),
        ("S -> a [1e-999]", "too small for double precision"),
        ("S -> a [1,000]", "decimals or thousands"),
        ("S -> a [O.5]", "'[O.5]' is not a weight"),
        ("S -> a [1_0]", "'[1_0]' is not a weight"),
        ("S -> a []", "'[]' is not a weight"),
        ("S -> a [0.5", "'[0.5' is not a weight"),
        ("S -> a 0.5]", "'0.5]' is not a weight"),
        ("S -> a [0.5] why", "text after the weight"),
    ],
)
def test_malformed_rules(line, cause):
    with pytest.raises(InputError, match=f"^<string>:3: .*{re.escape(cause)}"):
        Grammar.from_string(f"S\nS -> b\n{line}")


@pytest.mark.parametrize("line", ["S -> a [0.5] | b [0.5]", "S -> a [.5] T -> b [.5]"])
def test_a_weight_among_the_children_gets_a_warning(caplog, line):
    Grammar.from_string(f"S\n{line}")
    assert "<string>:2: " in caplog.messages[0]
    assert "read as a symbol" in caplog.messages[0]


def test_what_may_be_an_index_gets_a_warning(caplog):
    assert Grammar.from_string("S -> id [ 1 ]").rules == (Rule("S", ("id",)),)
    assert "<string>:1: in 1 rule, a whole number in spaced brackets" in caplog.text


def test_writing_leaves_out_rules_of_weight_zero():
    grammar = Grammar.from_string("S -> a [1e-05]\nS -> b [0]\nS -> a S [0.99999]")
    assert str(grammar) == "S\nS --> a [1e-05]\nS --> a S [0.99999]\n"


def test_what_may_be_a_symbol_with_an_index_gets_a_warning(caplog):
    assert Grammar.from_string("S -> id[1]").rules == (Rule("S", ("id",)),)
    assert "<string>:1: in 1 rule, a whole number in brackets at the end" in caplog.text


@pytest.mark.parametrize("rule", ["VP -> waits", "1 VP waits"])
@pytest.mark.parametrize("mark", ["%", ";", "--"])
def test_other_languages_comments_get_a_warning(caplog, rule, mark):
    Grammar.from_string(f"{rule}  {mark} intransitive")
    assert "<string>:1: in 1 rule, what looks like a comment" in caplog.text


def test_operators_are_no_comments(caplog):
    Grammar.from_string("E -> E % E\nE -> E ; E\nE -> x --\nE -> x ;\nE -> x ; y [1]\nE -> #tag")
    assert "comment" not in caplog.text
