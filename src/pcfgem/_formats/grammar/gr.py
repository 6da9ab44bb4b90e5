"""The ``.gr`` files of courses: ``count Parent Children`` on each line, and ``#`` comments."""

import itertools

from ..._util.errors import locate
from ..._util.log import logger
from ..._util.reading import Text
from ..numbers import COUNT, parse_count
from .builder import GrammarBuilder
from .syntax import ARROWS, has_arrow, read_lines, warn_of_comments

_START_SYMBOLS = "ROOT", "TOP", "START", "VROOT"


def starts(line: str) -> bool:
    fields = line.split()
    return len(fields) > 2 and COUNT.fullmatch(fields[0]) is not None and not has_arrow(fields)


def read(text: Text) -> GrammarBuilder:
    builder = GrammarBuilder(text.name, has_counts=True)
    read_lines(text.lines, builder, _read_line)
    choose_start(builder)
    parents = set(builder.columns.lhs)
    if " ".join(s for s, symbol in builder.columns.ids.items() if symbol not in parents).isupper():
        message = "the terminals look like tags; if there is a lexicon, name it with --lexicon"
        logger.warning(locate(message, text.name))
    return builder


def warn_of_lookalikes(builder: GrammarBuilder) -> None:
    warn_of_comments(builder, "gr")


def add_rule(builder: GrammarBuilder, fields: list[str], number: int) -> None:
    count = parse_count(fields[0])
    if len(fields) < 2:
        raise ValueError("no parent after the count")
    if len(fields) > 3 and fields[2] in ARROWS:
        raise ValueError("an arrow, though the first rule has none,")
    builder.add(fields[1], fields[2:], count, number)


def choose_start(builder: GrammarBuilder) -> None:
    """Prefer a customary name to the first parent, since programs write rules in sorted order."""
    columns = builder.columns
    parents, children = set(columns.lhs), set(columns.rhs)
    for name in _START_SYMBOLS:
        symbol = columns.ids.get(name)
        # In Word -> ROOT Suffix, it is a category like any other.
        if symbol in parents and (symbol not in children or columns.lhs[0] in children):
            builder.start = name
            return


def _read_line(builder: GrammarBuilder, line: str, number: int) -> None:
    if fields := list(itertools.takewhile(lambda field: field[0] != "#", line.split())):
        add_rule(builder, fields, number)
