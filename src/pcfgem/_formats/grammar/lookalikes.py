"""Warnings for a file whose format was guessed, and whose symbols may be meant as notation."""

import math
import re
from collections.abc import Iterable
from itertools import filterfalse

import numpy as np

from .builder import Draft, Row
from .nltk import QUOTES

_QUOTED_WORDS = re.compile(
    "|".join(rf"{left}\w(?:[^{right}]*\w)?{right}" for left, right in QUOTES.items())
)
_COMMENT_MARKS = "#", "//"

_AS_IS = "; if they are symbols, say --format pcfg"
_BARS = (
    "'|' was read as a symbol; give each alternative its own line, or quote the words and say "
    "--format nltk" + _AS_IS
)
_QUOTES = "quotes were read as part of a word; take them out, or say --format nltk" + _AS_IS
_COMMENTS = (
    "what looks like a comment was read as symbols; put two blanks before a comment" + _AS_IS
)
_IN_LT = {"#": "give a comment its own line", "|": "give each alternative its own line"}


def warn_of_lookalikes(draft: Draft, format: str) -> None:
    if format == "pcfg":
        _check_pcfg(draft)
    elif format == "lt":
        _check_lt(draft)


def _check_lt(draft: Draft) -> None:
    columns = draft.columns
    for mark, cause in _IN_LT.items():
        rows = draft.rows_with([mark])
        if rows and columns.ids[mark] not in columns.lhs:
            lines = [row.line for row in rows if mark in row.rhs[1:-1]]
            draft.warn(f"{mark!r} was read as a symbol; {cause}, or say --format lt", lines)


def _check_pcfg(draft: Draft) -> None:
    columns = draft.columns
    # Most symbols are letters and digits, and this passes over those without a Python step.
    marked = list(filterfalse(str.isalnum, columns.ids))
    if not (marked and columns.lhs):
        return
    has_rule = np.bincount(columns.lhs, minlength=len(columns.ids)) > 0
    words = [word for word in marked if not has_rule[columns.ids[word]]]
    quoted = [word for word in words if word[0] in QUOTES]
    has_start_line = draft.start_line != columns.lines[0]

    def unvouched(children: Iterable[str]) -> list[Row]:
        """After a start line, as pcfgem writes it, a weight vouches for the symbols before it."""
        rows = draft.rows_with(children)
        return [row for row in rows if math.isnan(row.weight) or not has_start_line]

    are_most = 2 * len(quoted) >= np.count_nonzero(~has_rule)
    quoting = draft.rows_with(quoted) if are_most else unvouched(quoted)
    draft.warn(_QUOTES, [row.line for row in quoting if _QUOTED_WORDS.search(" ".join(row.rhs))])
    parted = unvouched(word for word in words if "|" in word)
    draft.warn(_BARS, [row.line for row in parted if row.rhs != ("|",)])
    marks = {word for word in words if word.startswith(_COMMENT_MARKS)}
    noted = [row for row in draft.rows_with(marks) if math.isnan(row.weight)]
    draft.warn(_COMMENTS, [row.line for row in noted if not marks.isdisjoint(row.rhs[1:])])
