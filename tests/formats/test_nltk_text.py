import nltk
import pytest

from pcfgem import Grammar, InputError

TEXT = """
    # A comment with a quote: '
    %start S
    NP -> 'New York' [0.5] | "it's" [.25] | \\
          NP/x '|' '#' [0.25]
    NP/x ->'S'[1.0]
    S -> NP 'sleeps' [1.0]
"""


def test_it_is_read_as_nltk_reads_it():
    assert Grammar.from_string(TEXT) == Grammar.from_nltk(nltk.PCFG.fromstring(TEXT))


def test_a_grammar_without_weights(caplog):
    text = "S -> 'a' | S S"
    assert Grammar.from_nltk(nltk.CFG.fromstring(text)) == Grammar.from_string(text)
    assert not caplog.messages


def test_what_people_type_though_nltk_refuses_it():
    typed = "S → \u2018a\u2019 [ 0,25 ] | \u201cb\u201d [7.5e-1]  # a note"
    assert str(Grammar.from_string(typed)) == "S\nS --> a [0.25]\nS --> b [0.75]\n"


def test_nltk_parses_with_a_converted_grammar():
    (tree,) = nltk.ViterbiParser(Grammar.from_string(TEXT).to_nltk()).parse(["it's", "sleeps"])
    assert tree.prob() == 0.25


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("S -> 'a", "is no nonterminal, quoted terminal or weight"),
        ("S -> ''", "is no nonterminal, quoted terminal or weight"),
        ("S -> 'a' b", "the nonterminal 'b' has no rule; terminals need quotes"),
        ("S -> 'a' [0.5] 'b'", "text after the weight"),
        ("S -> 'a' [x]", "'x' is not a number"),
        ("S -> 'a' [1.0] | 'e'", "only some alternatives have a weight"),
        ("S 'a'", "no nonterminal and arrow"),
        ("%begin S", "a directive other than"),
        ("%start T", "the start symbol 'T' has no rule"),
    ],
)
def test_malformed_lines(line, cause):
    with pytest.raises(InputError, match=f"^<string>:3: .*{cause}"):
        Grammar.from_string(f"S -> 'b' \\\n| 'c' | 'd'\n{line}")
