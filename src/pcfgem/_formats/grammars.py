"""Reads and writes a grammar in any format, and tells the format from the content."""

import itertools
import random
import re
from collections.abc import Callable, Iterator
from typing import TypeAlias

from .._arguments import check_choice
from .._checks import Checked
from .._defaults import FormatName
from .._draft import Draft
from .._errors import locate
from .._log import logger
from .._rule_table import RuleTable
from . import lt, nltk_text, pcfg
from .reading import Text

_Format: TypeAlias = tuple[Callable[[Text], Draft], Callable[[RuleTable], Iterator[str]]]

_FORMATS: dict[str, _Format] = {
    "pcfg": (pcfg.read, pcfg.write),
    "lt": (lt.read, lt.write),
    "nltk": (nltk_text.read, nltk_text.write),
}
# Looking behind only after the opening quote lets the search skip from quote to quote.
_NLTK_TERMINAL = re.compile(
    "|".join(
        rf"{left}(?<![^\s|>→].)[^{right}\n]+{right}(?![^\s|\[])"
        for left, right in nltk_text.QUOTES.items()
    )
)
_NO_SYMBOL = re.compile(r"\[[-+.,0-9eE ]*\]| #.*")  # a weight, or a comment
_FINAL_WEIGHT = re.compile(r"\[[0-9.e-]+\]$")
_LIKE_NLTK = re.compile(r"""\|(?<=[^\S\n].)[^\S\n]|'\w+'|"\w+\"""")
_WORD = re.compile(r"(?<!\S)[^\s\[|\\]+")

_SAMPLE_SIZE = 10_000
_DECISIVE_RATIO = 100


def read_grammar(text: Text, format: FormatName | None) -> Checked:
    if format is None:
        format, text = _detect(text)
    read, _ = _format(format)
    return read(text).finish()


def write_grammar(table: RuleTable, format: FormatName) -> str:
    _, write = _format(format)
    return "".join(write(table.select(table.weights > 0)))


def _format(name: str) -> _Format:
    check_choice("format", name, _FORMATS)
    return _FORMATS[name]


def _detect(text: Text) -> tuple[FormatName, Text]:
    """Tell the format, and return the text as if unread. The first line often says enough."""
    seen: list[str] = []

    def content() -> Iterator[str]:
        for _, raw in text.lines:
            seen.append(raw)
            if (line := raw.strip()) and line[0] != "#":
                yield line

    format = _format_of(content(), text.name)
    return format, Text(text.name, itertools.chain(enumerate(seen, 1), text.lines))


def _format_of(lines: Iterator[str], source: str) -> FormatName:
    first = next(lines, "")
    fields = first.split()
    if len(fields) > 1 and fields[0] == nltk_text.START:
        return "nltk"
    if lt.starts_with_weight(fields):
        return "lt"
    # Every file that PCFG-EM reads starts with a lone symbol that recurs, and keeps its meaning.
    if len(fields) <= 1 and "->" not in first:
        return "pcfg"
    content = [first, *lines]
    if len(fields) == 1 and first in _first_fields(content[1:]):
        return "pcfg"
    if _has_leading_weights(content):
        return "lt"
    joined = "\n".join(content)
    if _NLTK_TERMINAL.search(joined) and _has_mostly_quoted_terminals(content):
        return "nltk"
    if _LIKE_NLTK.search(joined):
        message = (
            "quotes and '|' were read as plain symbols; if this is NLTK's format, say --format "
            "nltk, and if not, put the start symbol on a first line"
        )
        logger.warning(locate(message, source))
    return "pcfg"


def _has_leading_weights(lines: list[str]) -> bool:
    some = any(lt.starts_with_weight(line.split()) for line in lines if not line[0].isalpha())
    return some and not any(map(_FINAL_WEIGHT.search, lines))


def _first_fields(lines: list[str]) -> set[str]:
    return {line.split(None, 1)[0] for line in lines}


def _has_mostly_quoted_terminals(lines: list[str]) -> bool:
    known = _first_fields(lines) | pcfg.ARROWS
    # Counting takes longer than reading, and a one-sided sample leaves no doubt.
    if len(lines) > _SAMPLE_SIZE:
        quoted, bare = _count_terminals(random.Random(0).sample(lines, _SAMPLE_SIZE), known)
        if max(quoted, bare) >= _DECISIVE_RATIO * (min(quoted, bare) + 1):
            return quoted > bare
    quoted, bare = _count_terminals(lines, known)
    return quoted > bare


def _count_terminals(lines: list[str], known: set[str]) -> tuple[int, int]:
    """Count the symbols that stand in quotes, and the others that are not known."""
    bare, n_quoted = _NLTK_TERMINAL.subn(" ", "\n".join(lines))
    return n_quoted, sum(
        word not in known and "->" not in word for word in _WORD.findall(_NO_SYMBOL.sub(" ", bare))
    )
