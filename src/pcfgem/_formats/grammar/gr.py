"""The ``.gr`` files of courses: ``count Parent Children`` on each line, and ``#`` comments."""

import itertools
from functools import partial

from ..._util.errors import locate
from ..._util.log import logger
from ..._util.reading import Text
from ..numbers import COUNT, parse_count
from .arrows import ARROWS, has_arrow
from .builder import Draft
from .rule_lines import read_lines

_START_SYMBOLS = "ROOT", "TOP", "START", "VROOT"


def is_rule(fields: list[str]) -> bool:
    return len(fields) > 2 and COUNT.fullmatch(fields[0]) is not None and not has_arrow(fields)


def read(text: Text) -> Draft:
    draft = Draft(text.name, has_counts=True)
    read_lines(text.lines, draft, partial(_read_line, draft))
    choose_start(draft)
    parents = set(draft.columns.lhs)
    if " ".join(s for s, symbol in draft.columns.ids.items() if symbol not in parents).isupper():
        message = "the terminals look like tags; if there is a lexicon, name it with --lexicon"
        logger.warning(locate(message, text.name))
    return draft


def add_rule(draft: Draft, fields: list[str], number: int) -> None:
    count = parse_count(fields[0])
    if len(fields) < 2:
        raise ValueError("no parent after the count")
    if len(fields) > 3 and fields[2] in ARROWS:
        raise ValueError("an arrow, though the first rule has none,")
    draft.add(fields[1], fields[2:], count, number)


def choose_start(draft: Draft) -> None:
    """Prefer a customary name to the first parent, since programs write rules in sorted order."""
    columns = draft.columns
    parents, children = set(columns.lhs), set(columns.rhs)
    for name in _START_SYMBOLS:
        symbol = columns.ids.get(name)
        # In Word -> ROOT Suffix, it is a category like any other.
        if symbol in parents and (symbol not in children or columns.lhs[0] in children):
            draft.start = name
            return


def _read_line(draft: Draft, line: str, number: int) -> None:
    if fields := list(itertools.takewhile(lambda field: field[0] != "#", line.split())):
        add_rule(draft, fields, number)
