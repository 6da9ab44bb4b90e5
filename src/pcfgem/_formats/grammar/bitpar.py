"""BitPar's format, which disco-dop writes too.

A rule is ``count Parent Children``. An entry of the lexicon is a word, a tab, and pairs of a tag
and a count. ``#`` is a tag and a word like any other.
"""

import re

from ..._model.rule import Terminal
from ..._util.reading import Text
from ..numbers import COUNT, parse_count
from . import gr, lexicons
from .builder import GrammarBuilder
from .syntax import ANY_ARROWS

# disco-dop's other layout: the parent, the children, their order, and the count.
_ORDERED_RULE = re.compile(rf"(?:\S+\t){{2,3}}[01][01,]*\t(?:{COUNT.pattern})\s*")


def starts(line: str) -> bool:
    """Its usual rules are like those of `gr`, from which only a lexicon tells them apart."""
    return _is_ordered_rule(line) or ("\t" in line and is_entry(line))


def _is_ordered_rule(line: str) -> bool:
    fields = line.split()
    return bool(_ORDERED_RULE.fullmatch(line)) and not (
        COUNT.fullmatch(fields[0]) or fields[1] in ANY_ARROWS
    )


def is_rule(line: str) -> bool:
    return any(map(COUNT.fullmatch, line.split()[:1])) or _is_ordered_rule(line)


def is_entry(line: str) -> bool:
    _, pairs = _split_entry(line)
    return (
        len(pairs) > 1
        and len(pairs) % 2 == 0
        and all(map(COUNT.fullmatch, pairs[1::2]))
        and pairs[0] not in ANY_ARROWS
        and not _is_ordered_rule(line)
    )


def read(rules: Text, lexicon: Text) -> GrammarBuilder:
    builder = GrammarBuilder(rules.name, lexicon.name, has_counts=True)
    lexicons.read_pair(rules, lexicon, builder, _read_rule, _read_entry)
    lexicons.close_undefined(builder)
    gr.choose_start(builder)
    return builder


def _read_rule(builder: GrammarBuilder, line: str, number: int) -> None:
    fields = line.split()
    if _is_ordered_rule(line):
        *symbols, order, count = fields
        if order != "01"[: len(symbols) - 1]:
            raise ValueError("a rule that is not context-free")
        fields = [count, *symbols]
    gr.add_rule(builder, fields, number)


def _split_entry(line: str) -> tuple[str, list[str]]:
    """A word may have blanks, if a tab ends it."""
    word, _, rest = line.strip().partition("\t" if "\t" in line.strip() else " ")
    return word.strip(), rest.split()


def _read_entry(builder: GrammarBuilder, line: str, number: int) -> None:
    word, pairs = _split_entry(line)
    if not pairs or len(pairs) % 2:
        raise ValueError("no word, tab and pairs of a tag and a count")
    for tag, count in zip(pairs[::2], pairs[1::2], strict=True):
        builder.add(tag, [Terminal(word)], parse_count(count), number)
