"""The shortcuts for large files change nothing but the time that reading takes."""

import random
from unittest import mock

import pytest

from pcfgem import Grammar, InputError
from pcfgem._formats.grammar import lt, nltk, pcfg
from pcfgem._formats.grammar.builder import MAX_RULE_LENGTH, GrammarBuilder
from pcfgem._util.reading import string_text

READERS = {"pcfg": pcfg.read, "lt": lt.read, "nltk": nltk.read}

# Each pair has the usual choices, and then the odd ones.
NAMES = (
    ["S", "NP", "Ä", "名詞", "a/b", "_1"],
    ["#", "#x", "#pcfgem", "->", "-a", "1", "%start", "²"],
)
WORDS = (
    ["S", "NP", "'a'", '"it\'s"', "'schläft'", "'😀'"],
    [*"[]|'\\#→$", "[1]", "[x]", "[.5", "1]", "[]", "''", "'a'b'", "'a b'", "'a\"", "“a”", "^a"],
)
ARROWS = ["->", "-->", "→"], ["", "-", "--->", "->a", "=>", "→→"]
BLANKS = [" ", " ", "\t", "  "], ["", "\xa0", "\u2003", "\x1c", "\x85", "\u2028", "\\\n", "\n"]
NUMBERS = (
    ["1", "0", "0.0", ".5", "5.", "0.0017080356522607477", "1e-300", "2E+3", "5e-324"],
    [
        *("", ".", "-1", "+1", "-0", "1e", "1e999", "1e-999", "0e5", "1e101", "nan", "inf", "0,5"),
        *("1,000", "1_0", "0x1", "1.2.3", "٣", "\u0131", " 1", "0." + "0" * 400 + "1", "9" * 400),
    ],
)
OTHER_LINES = ["", " ", "S", "# S -> a", "#pcfgem pseudocount 2", "#pcfgem escapes", "%start NP"]


def random_line(rng, format):
    def pick(choices):
        return rng.choice(choices[rng.random() < 0.06])

    if rng.random() < 0.1:
        return rng.choice(OTHER_LINES)
    fields = [pick(NAMES), pick(ARROWS), *(pick(WORDS) for _ in range(rng.randrange(4)))]
    if format == "lt":
        fields[:0] = [pick(NUMBERS) for _ in range(rng.randrange(3))]
    elif rng.random() < 0.7:
        fields.append(f"[{pick(NUMBERS)}]")
    return "".join(pick(BLANKS) + field for field in fields)[rng.randrange(2) :]


def outcome(format, text, caplog):
    """Everything that reading leaves behind, with numbers as their bits."""
    caplog.clear()
    try:
        # Few random grammars would get past this check.
        with mock.patch.object(GrammarBuilder, "close_undefined"):
            builder = READERS[format](string_text(text))
    except InputError as error:
        return str(error)
    names = ("lhs", "rhs", "lengths", "lines", "weights", "pseudocounts")
    arrays = [getattr(builder.columns, name).tobytes() for name in names]
    return arrays, builder.columns.ids, builder.start, builder.start_line, caplog.messages


def assert_same_without_scanner(format, texts, caplog):
    scanned = [outcome(format, text, caplog) for text in texts]
    with mock.patch.object(GrammarBuilder, "is_settled", False):
        for text, expected in zip(texts, scanned, strict=True):
            assert outcome(format, text, caplog) == expected, text


@pytest.mark.parametrize("format", READERS)
def test_random_lines_read_the_same_without_the_scanner(format, caplog):
    rng = random.Random(0)
    texts = ["\n".join(random_line(rng, format) for _ in range(4)) for _ in range(1500)]
    assert_same_without_scanner(format, texts, caplog)


@pytest.mark.parametrize("format", READERS)
def test_large_input_reads_the_same_without_the_scanner(format, caplog):
    rules = [
        *("S ->" + " S" * length for length in range(MAX_RULE_LENGTH - 5, MAX_RULE_LENGTH + 2)),
        *("S -> " + "é" * length for length in range(1990, 2000)),
        "\n".join(f"S -> w{i % 20_000}" for i in range(30_000)),  # more than the cache holds
    ]
    assert_same_without_scanner(format, [f"S -> S\n{rule}" for rule in rules], caplog)


@pytest.mark.parametrize(
    ("format", "rules"),
    [
        ("pcfg", ["S --> a b [1e-300]", "\tS\t→  schläft ", "S -> , [0]"]),
        ("lt", ["1e-300 S --> a b", "\tS\t-->  schläft ", ".5 2 S --> [x]"]),
        ("nltk", ["S -> S 'a' [1e-300]", "\tS\t->  'schläft' ", 'Ä -> "it\'s" [0.0]']),
    ],
)
def test_only_the_first_rule_and_empty_rules_need_the_reader(format, rules):
    lines = ["S -> S", "# a comment", *rules, "", "S ->", *rules]
    with mock.patch.object(
        GrammarBuilder, "add", autospec=True, side_effect=GrammarBuilder.add
    ) as add:
        builder = READERS[format](string_text("\n".join(lines)))
    assert [call.args[-1] for call in add.call_args_list] == [1, 7]
    assert list(builder.columns.lines) == [1, 3, 4, 5, 7, 8, 9, 10]


@pytest.mark.parametrize(
    ("n_quoted", "n_bare", "is_nltk"), [(12_000, 0, True), (1, 12_000, False), (6000, 6000, False)]
)
def test_the_format_of_a_large_file_with_no_start_line(n_quoted, n_bare, is_nltk):
    words = [f"'q{i}'" for i in range(n_quoted)] + [f"b{i}" for i in range(n_bare)]
    grammar = Grammar.from_string("\n".join(f"S -> {word}" for word in words))
    assert grammar.signature.terminals[0] == ("q0" if is_nltk else "'q0'")
