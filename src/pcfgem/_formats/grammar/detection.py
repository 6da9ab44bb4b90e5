"""Tells a grammar's format from its content."""

import itertools
import random
import re
from collections.abc import Iterator

from ..._util.defaults import FormatName
from ..._util.reading import Text
from . import berkeley, bitpar, gr, lt, nltk
from .arrows import ARROWS, OTHER_ARROWS, has_arrow

# Looking behind only after the opening quote lets the search skip from quote to quote.
_NLTK_TERMINAL = re.compile(
    "|".join(
        rf"{left}(?<![^\s|>→].)[^{right}\n]+{right}(?![^\s|\[])"
        for left, right in nltk.QUOTES.items()
    )
)
# A weight, or a comment.
_NO_SYMBOL = re.compile(rf"\[[-+.,/0-9eE ]*\];?|[ \t](?:#.*|{nltk.LOOSE_WEIGHT})", re.MULTILINE)
_FINAL_WEIGHT = re.compile(r"\[[0-9.e-]+\]$")
_WORD = re.compile(r"(?<!\S)[^\s\[|\\]+")

_SAMPLE_SIZE = 10_000
_DECISIVE_RATIO = 100


def detect(text: Text) -> tuple[FormatName, Text]:
    """Tell the format, and return the text as if unread. The first line often says enough.

    The rules of `bitpar` are like those of `gr`, so only a lexicon tells those two apart.
    """
    seen: list[str] = []

    def content() -> Iterator[str]:
        for _, raw in text.lines:
            seen.append(raw)
            if (line := raw.strip()) and line[0] != "#":
                yield line

    format = _format_of(content())
    return format, Text(text.name, itertools.chain(enumerate(seen, 1), text.lines))


def _format_of(lines: Iterator[str]) -> FormatName:
    first = next(lines, "")
    fields = first.split()
    if nltk.START.match(first):
        return "nltk"
    if lt.starts_with_weight(fields):
        return "lt"
    # Every file that PCFG-EM reads starts with a lone symbol that recurs, and keeps its meaning.
    if not fields or (len(fields) == 1 and not has_arrow(fields)):
        return "pcfg"
    if berkeley.starts_lexicon(first) and not has_arrow(fields[:2]):
        return "berkeley"
    if gr.is_rule(fields):
        return "gr"
    if bitpar.is_ordered_rule(first) or ("\t" in first and bitpar.is_entry(first)):
        return "bitpar"
    content = [first, *lines]
    if len(fields) == 1 and first in _first_fields(content[1:]):
        return "pcfg"
    if _is_berkeley(content):
        return "berkeley"
    if _has_leading_weights(content):
        return "lt"
    joined = "\n".join(content)
    if _NLTK_TERMINAL.search(joined) and _has_mostly_quoted_terminals(content):
        return "nltk"
    return "pcfg"


def _is_berkeley(lines: list[str]) -> bool:
    """Its rules have no words, unlike those of other grammars with weights at their ends."""
    rules = list(itertools.takewhile(berkeley.is_rule, lines))
    if len(rules) < len(lines):
        return bool(rules) and berkeley.starts_lexicon(lines[len(rules)])
    return berkeley.START in _first_fields(rules)


def _has_leading_weights(lines: list[str]) -> bool:
    some = any(lt.starts_with_weight(line.split()) for line in lines if not line[0].isalpha())
    return some and not any(map(_FINAL_WEIGHT.search, lines))


def _first_fields(lines: list[str]) -> set[str]:
    return {line.split(None, 1)[0] for line in lines}


def _has_mostly_quoted_terminals(lines: list[str]) -> bool:
    known = _first_fields(lines) | ARROWS | OTHER_ARROWS | {"''", '""'}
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
