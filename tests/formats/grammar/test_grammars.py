"""What holds for every format."""

import nltk
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcfgem import Grammar, InputError, Rule, Terminal

from support.engines import ROOT

FORMATS = ["pcfg", "lt", "nltk"]
AWKWARD = [
    *("S", "PRP$", "-NONE-", "''", "#", "#1", "#pcfgem", ",", "[", "]", "|", "->", "→", "a->b"),
    *("[0.5]", "[UNK]", "1", "%start", "'a'", "\"'", "\\", "_x_", "_x41_", "_x", "schläft", "क्ष"),
    *("0.9", "(0.9)", "<0.9>", "[0.9];", "a[0.6]", "1/3", "90%", ";", "//", '"a"', "::=", "-->a"),
    *("ROOT_0", "NP_1", "%", "start", "=>"),
]
names = st.sampled_from(AWKWARD) | st.text("_x2A'-", min_size=1, max_size=6)
terminals = (names | st.sampled_from(["New York", " ", "a\nb", "a\u2028", "a \u0d81"])).map(
    Terminal
)


@st.composite
def grammars(draw):
    rule = st.builds(
        Rule,
        names,
        st.lists(names | terminals, min_size=1, max_size=4),
        st.floats(1e-200, 1e100),
        pseudocount=st.none() | st.floats(-10, 10),
    )
    start = draw(names)
    return Grammar([*draw(st.lists(rule, max_size=8)), Rule(start, [draw(terminals)])], start)


@pytest.mark.parametrize("format", FORMATS)
@given(grammars())
def test_any_grammar_reads_back_exactly(format, grammar):
    assert Grammar.from_string(grammar.to_string(format=format)) == grammar


def test_a_fault_among_many_plain_lines_has_its_line_number():
    lines = [f"S -> w{i} [0.001]" for i in range(1000)]
    lines[700] = "S -> w700 [1e-999]"
    with pytest.raises(InputError, match=":701: "):
        Grammar.from_string("\n".join(lines))


@given(grammars())
def test_nltk_loads_what_is_written_for_it(grammar):
    loaded = nltk.PCFG.fromstring(grammar.to_string(format="nltk"))
    assert [(len(p.rhs()), p.prob()) for p in loaded.productions()] == [
        (len(rule.rhs), rule.weight) for rule in grammar.rules
    ]


@given(grammars())
def test_nltk_objects_keep_all_but_the_pseudocounts(grammar):
    plain = Grammar([Rule(r.lhs, r.rhs, r.weight) for r in grammar.rules], grammar.start)
    assert Grammar.from_nltk(grammar.to_nltk()) == plain


@pytest.mark.parametrize(
    ("text", "terminals"),
    [
        ("S\nS -> 'a' | 'b'", ("'a'", "|", "'b'")),
        ("S -> 'a' | 'b'", ("a", "b")),
        ("S->'a'|'b'", ("a", "b")),
        ("S -> `` rock 'n' roll ''", ("``", "rock", "'n'", "roll", "''")),
        ("S -> 's b\nS -> dogs'", ("'s", "b", "dogs'")),
        ("S -> 's b\nS -> 'em", ("'s", "b", "'em")),
        ("0.5 S --> 'a'\nS --> [1]", ("'a'", "[1]")),
        ("S --> a\n0.5 S --> b", ("a", "b")),
        ("1 -> a [1]\n1 -> a -> b [1]", ("a", "->", "b")),
        ("#pcfgem wrote this\nS -> _x41_", ("_x41_",)),
    ],
)
def test_the_format_is_told_from_the_content(text, terminals):
    assert Grammar.from_string(text).signature.terminals == terminals


@pytest.mark.parametrize(
    ("text", "line", "remedy"),
    [
        ("S -> a | b", 1, "say --format nltk"),
        ("S -> 'a''b'", 1, "say --format nltk"),
        ("S -> 'she' VP", 1, "say --format nltk"),
        ("S\nS -> VP\nVP -> waits | sleeps", 3, "give each alternative its own line"),
        ("S\nS -> VP\nVP -> waits|sleeps", 3, "give each alternative its own line"),
        ("S\nS -> VP [1.0]\nVP -> 'waits' [1.0]", 3, "say --format nltk"),
        ("S\nS -> a b VP\nVP -> 'waits'", 3, "say --format nltk"),
        ("S\nS -> VP\nVP -> 'Cape Town'", 3, "say --format nltk"),
        ("S\nS -> VP\nVP -> waits # intransitive", 3, "give a comment its own line"),
    ],
)
def test_a_doubtful_guess_gets_a_warning_unless_the_format_is_named(caplog, text, line, remedy):
    guessed = Grammar.from_string(text)
    assert guessed == Grammar.from_string(text, format="pcfg")
    (message,) = caplog.messages
    assert message.startswith(f"<string>:{line}: ")
    assert remedy in message


def test_symbols_before_a_weight_get_no_warning(caplog):
    Grammar.from_string("S\nS --> a | b # 'n' 0.5 [1.0]")
    assert not caplog.messages


@pytest.mark.parametrize("format", ["gr", "bitpar", "berkeley"])
def test_some_formats_are_only_read(format):
    with pytest.raises(ValueError, match="one of pcfg, lt, nltk, not"):
        Grammar.from_string("S -> a").to_string(format=format)


def test_one_stray_number_does_not_change_the_format():
    with pytest.raises(InputError, match=":2: more than one symbol before the arrow"):
        Grammar.from_string("S --> a [0.9]\n2 S --> b [0.1]")


def test_the_format_can_be_named():
    assert Grammar.from_string("S -> 'a'", format="pcfg").signature.terminals == ("'a'",)
    with pytest.raises(ValueError, match="one of pcfg, lt, nltk"):
        Grammar.from_string("S -> a", format="xml")


def test_other_programs_see_the_terminals_unchanged():
    grammar = Grammar([Rule("S", (",", Terminal("S"))), Rule(",", (Terminal(","),))])
    text = str(grammar).removeprefix("#pcfgem escapes\n")
    assert set(Grammar.from_string(text).signature.terminals) == {",", "S"}


@pytest.mark.parametrize("format", FORMATS)
def test_a_file_of_version_0_1_loads_whole(format):
    assert Grammar.load(ROOT / "tests" / "formats" / "saved" / f"0.1.{format}") == Grammar(
        [
            Rule("S", ("PRP$", "#", "''"), 0.5, pseudocount=0.25),
            Rule("S", ("[", Terminal("S"), "]", "|", "->"), 0.5),
            Rule("PRP$", (Terminal("New York"), "schläft")),
            Rule("#", ("[UNK]",), 1e-05),
            Rule("#", (Terminal("#"),), 0.99999),
        ]
    )
