import pytest

from pcfgem import Grammar, InputError, Parser, Rule, train


def test_weights_and_pseudocounts_are_optional():
    grammar = Grammar.from_string("# a note\n3\t0.5\tS --> 1 b\nS --> c\n\n1e0 1 --> a")
    assert grammar.start == "S"
    assert grammar.rules == (
        Rule("S", ("1", "b"), 0.75, pseudocount=0.5),
        Rule("S", ("c",), 0.25),
        Rule("1", ("a",)),
    )


def test_duplicates_sum_their_pseudocounts():
    grammar = Grammar.from_string("1 2 S --> a\n1 3 S --> a\n1 S --> b\n1 S --> b")
    assert [rule.pseudocount for rule in grammar.rules] == [5, None]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1 S a", "no arrow"),
        ("1 1 1 S --> a", "no arrow"),
        ("one S --> a", "'one' is not a number"),
        ("-1 S --> a", "negative"),
        ("1 nan S --> a", "the pseudocount nan is not between"),
    ],
)
def test_malformed_rules(line, cause):
    with pytest.raises(InputError, match=f"^<string>:2: .*{cause}"):
        Grammar.from_string(f"1 S --> b\n{line}")


@pytest.mark.parametrize("name", ["cnf", "treebank", "dense"])
def test_real_grammars_read_the_same_in_both_formats(workloads, name):
    folder = workloads / name
    assert Grammar.load(folder / "grammar.lt") == Grammar.load(folder / "grammar.pcfg")


@pytest.mark.parametrize("arrow", [" -->", "--> ", "-->"])
def test_the_arrow_may_touch_a_symbol(arrow):
    grammar = Grammar.from_string(f"1 S{arrow}A A\n1 A{arrow}a\n3 A{arrow}b")
    assert Parser(grammar).score(["a", "b"]) == pytest.approx(-1.67398, abs=1e-5)


def test_a_negative_pseudocount_is_taken_from_the_count():
    grammar = Grammar.from_string("1 -0.5 S --> A\n1 -0.5 S --> B\nA --> a\nB --> b")
    trained = train(grammar, [["a"], ["a"], ["a"], ["b"]], 1).grammar
    assert [rule.weight for rule in trained.rules] == pytest.approx([2.5 / 3, 0.5 / 3, 1, 1])


@pytest.mark.parametrize("options", [{}, {"viterbi": True}, {"batch_size": 1}])
def test_a_negative_pseudocount_can_remove_a_rule_and_so_a_sentence(options):
    grammar = Grammar.from_string("1 S --> a\n1 -9 S --> b")
    result = train(grammar, [["a"], ["b"]], 3, **options)
    assert result.grammar.rules == (Rule("S", ("a",)),)


@pytest.mark.parametrize(
    ("options", "cause"), [({}, "derives no sentence"), ({"variational": True}, "has -2")]
)
def test_negative_pseudocounts_that_cannot_be_used(options, cause):
    with pytest.raises(InputError, match=cause):
        train(Grammar.from_string("1 -2 S --> a"), [["a"]], 1, **options)


@pytest.mark.parametrize("rule", ["1 A --> a", "1.0 A --> a"])
@pytest.mark.parametrize(
    "rest", ["| b", "# b", "#b", "// b", "% b", "%b", "; b", "-- b", "/* b */"]
)
def test_a_comment_or_an_alternative_stays_children_with_a_warning(caplog, rule, rest):
    text = f"1.0 S --> A\n{rule} {rest}"
    assert Grammar.from_string(text) == Grammar.from_string(text, format="lt")
    (message,) = caplog.messages
    assert message.startswith("<string>:2: in 1 rule, ")
    assert "its own line" in message


@pytest.mark.parametrize("mark", ["#", "|", "%", ";"])
def test_saved_lookalikes_load_quietly(caplog, tmp_path, mark):
    grammar = Grammar([Rule("S", ("a", mark, "b"))])
    grammar.save(tmp_path / "g", format="lt")
    assert Grammar.load(tmp_path / "g") == grammar
    assert not caplog.messages
