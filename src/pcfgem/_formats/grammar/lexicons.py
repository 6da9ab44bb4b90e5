"""Grammars in two parts, rules and a lexicon, which may be two files or one after the other."""

import itertools
import os
import re
from collections.abc import Callable
from typing import TypeAlias

from ..._model.rule import Terminal
from ..._util.reading import StrPath, Text
from ..numbers import COUNT
from .builder import GrammarBuilder
from .syntax import LineReader, read_lines

Lines: TypeAlias = list[tuple[int, str]]

_RULE_ENDINGS = "grammar", "rules", "gram", "pcfg"
_LEXICON_ENDINGS = "lexicon", "lex"
_PACKINGS = "", ".gz", ".bz2", ".xz"
_NAME = re.compile(r"(.*?)([a-z]+)(\.txt)?(?:\.gz|\.bz2|\.xz)?", re.DOTALL)


def other_half(path: StrPath | None, *, is_lexicon: bool = False) -> str | None:
    """Find the file beside this one that has the rest of the grammar, going by their names."""
    own, others = (_RULE_ENDINGS, _LEXICON_ENDINGS)[:: -1 if is_lexicon else 1]
    if path is None or not (name := _NAME.fullmatch(os.fspath(path))) or name[2] not in own:
        return None
    names = (name[1] + end + (name[3] or "") + packing for end in others for packing in _PACKINGS)
    return next(filter(os.path.isfile, names), None)


def split(
    lines: Lines, is_rule: Callable[[str], bool], is_entry: Callable[[str], bool]
) -> tuple[Lines, Lines]:
    """Part the rules from a lexicon that comes after or before them. Either may be missing."""

    def fits(numbered: tuple[int, str]) -> bool:
        # A malformed line stays with its neighbours, so that the error is about that line.
        return is_entry(numbered[1]) or not is_rule(numbered[1])

    after = list(itertools.takewhile(fits, reversed(lines)))[::-1]
    before = list(itertools.takewhile(fits, lines))
    for rules, entries in (lines[: len(lines) - len(after)], after), (lines[len(before) :], before):
        # The rule "1 Digit 7" looks like an entry too.
        if any(is_entry(line) and not COUNT.fullmatch(line.split()[0]) for _, line in entries):
            return rules, entries
    return lines, []


def read_pair(
    rules: Text,
    lexicon: Text,
    builder: GrammarBuilder,
    read_rule: LineReader,
    read_entry: LineReader,
) -> None:
    """Pass on the lines that are neither blank nor comments."""
    read_lines(((n, line) for n, line in rules.lines if not _is_aside(line)), builder, read_rule)
    read_lines(
        ((-n, line) for n, line in lexicon.lines if not _is_aside(line)), builder, read_entry
    )


def close_undefined(builder: GrammarBuilder) -> None:
    """Only the lexicon has terminals."""
    builder.close_undefined(lambda symbol: isinstance(symbol, Terminal), "words go in the lexicon")


def _is_aside(line: str) -> bool:
    """Whether it is blank or a comment. A rule or entry that starts with # ends in a number."""
    text = line.strip()
    return not text or (text[0] == "#" and not COUNT.fullmatch(text.split()[-1].strip("[]")))
