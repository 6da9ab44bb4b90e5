"""Warnings for a file that was taken for `pcfg`, but whose symbols may be meant as notation."""

import math
import re

import numpy as np

from .._draft import Draft
from .nltk_text import QUOTES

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


def warn_of_lookalikes(draft: Draft) -> None:
    columns = draft.columns
    if not columns.lhs:
        return
    has_rule = np.bincount(columns.lhs, minlength=len(columns.ids)).tolist()
    words = [spelling for spelling, symbol in columns.ids.items() if not has_rule[symbol]]
    marked = [word for word in words if not word.isalnum()]
    quoted = {word for word in marked if word[0] in QUOTES}
    # After a start line, as pcfgem writes it, a weight vouches for the symbols before it.
    has_start_line = draft.start_line != columns.lines[0]
    is_vouched_for = has_start_line and not np.isnan(columns.weights).any()
    if is_vouched_for and 2 * len(quoted) < len(words):
        return
    bars = {word for word in marked if "|" in word}
    marks = {word for word in marked if word.startswith(_COMMENT_MARKS)}
    if not (quoted or bars or marks):
        return
    rows = list(draft.rows())
    bare = [row for row in rows if math.isnan(row.weight)]
    quoting = [row for row in rows if not quoted.isdisjoint(row.rhs)]
    parted = [row for row in (bare if has_start_line else rows) if not bars.isdisjoint(row.rhs)]
    draft.warn(_QUOTES, [row.line for row in quoting if _QUOTED_WORDS.search(" ".join(row.rhs))])
    draft.warn(_BARS, [row.line for row in parted if row.rhs != ("|",)])
    draft.warn(_COMMENTS, [row.line for row in bare if not marks.isdisjoint(row.rhs[1:])])
