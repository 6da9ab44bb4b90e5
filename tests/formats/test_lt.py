import pytest

from pcfgem import Grammar, InputError, Rule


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
