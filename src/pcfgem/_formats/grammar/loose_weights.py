"""Weights that end rules without square brackets, as in ``NP -> gulls 0.9``.

On one line, such a number may as well be a word, so the grammar as a whole decides.
"""

import math
import re
from collections import defaultdict
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..._util.errors import InputError
from ..numbers import COUNT, parse_count
from .builder import Draft, Row

# This is matched against children that single blanks join.
_TAIL = re.compile(
    r"(?:^| )[#:@]?(?P<open>[(<{] ?)?(?:[pP] ?= ?)?"
    rf"(?P<number>{COUNT.pattern})(?P<percent>%)?(?(open) ?[)>}}])(?: ?;)?\Z"
)
_LAST_CHILD = re.compile(rf"(?:[#:@(<{{]|[pP]=)*(?:{COUNT.pattern})[%)>}};]*|[)>}};]+")
_SEPARATORS = frozenset({"#", ":", ";", ",", "@", "%", "//", "="})
_ROUNDING = 0.02  # as of three weights of 0.33

_AS_WORD = (
    "the number at the end was read as a word; write a weight in square brackets, as in [0.5], "
    "or put one after a word that is a number"
)
_NO_WEIGHT = (
    "the number at the end is negative, out of range or unclear; write a weight as a probability "
    "such as [0.5], and not as its logarithm"
)


class _Reading(NamedTuple):
    """A rule, if the number at its end is its weight."""

    row: Row
    is_whole: bool  # a bare whole number, which is the likeliest to be a word


def settle(draft: Draft) -> None:
    """Turn the numbers at the ends of rules into weights, or warn if that may have been meant."""
    if not _may_have_some(draft):
        return
    rows = list(draft.rows())
    parents = {row.lhs for row in rows}
    readings = _without_separator([_reading(row, parents) for row in rows])
    by_parent: dict[str, list[_Reading | None]] = defaultdict(list)
    for row, reading in zip(rows, readings, strict=True):
        by_parent[row.lhs].append(reading)
    complete = {
        parent: found
        for parent, group in by_parent.items()
        if len(found := [*filter(None, group)]) == len(group) and any(r.row.rhs for r in found)
    }
    # Elsewhere, a number that is a rule's only child is a word.
    chosen = [r if r and (r.row.rhs or r.row.lhs in complete) else None for r in readings]
    some = [reading for reading in chosen if reading]
    # If rules differ in nothing but their numbers, those are words.
    is_throughout = len({reading.row[:2] for reading in some}) == len(rows)
    is_marked = not all(reading.is_whole for reading in some)
    if (is_throughout and is_marked) or any(map(_sums_to_one, complete.values())):
        for reading in some:
            if not 0 <= reading.row.weight < math.inf:
                raise InputError(_NO_WEIGHT, *draft.origin.of(reading.row.line))
        draft.rewrite(new.row if new else old for old, new in zip(rows, chosen, strict=True))
    else:
        draft.warn(_AS_WORD, [r.row.line for r in some if is_throughout or not r.is_whole])


def _may_have_some(draft: Draft) -> bool:
    """Rule out most grammars without a look at each rule."""
    columns = draft.columns
    lengths = np.asarray(columns.lengths)
    is_open = np.isnan(columns.weights) & (lengths > 1)
    if not is_open.any():
        return False
    is_last = np.zeros(len(columns.ids), np.bool_)
    is_last[np.asarray(columns.rhs)[np.cumsum(lengths)[is_open] - 1]] = True
    is_last[np.asarray(columns.lhs)] = False
    return any(map(_LAST_CHILD.fullmatch, compress(columns.ids, is_last.tolist())))


def _reading(row: Row, parents: set[str]) -> _Reading | None:
    if not math.isnan(row.weight) or not row.rhs or row.rhs[-1] in parents:
        return None
    if not (tail := _TAIL.search(" ".join(row.rhs))):
        return None
    try:
        weight = parse_count(tail["number"]) / (100 if tail["percent"] else 1)
    except ValueError:
        weight = math.nan
    is_whole = tail["number"].isdecimal() and row.rhs[-1] in (tail["number"], ")", ">", "}", ";")
    return _Reading(row._replace(rhs=row.rhs[: -len(tail[0].split())], weight=weight), is_whole)


def _without_separator(readings: list[_Reading | None]) -> list[_Reading | None]:
    """Drop a mark that stands before every weight, as in ``NP -> gulls # 0.9``."""
    stems = [r.row.rhs for r in readings if r and r.row.rhs]
    marks = {stem[-1] for stem in stems}
    if len(marks) != 1 or not marks <= _SEPARATORS or max(map(len, stems)) == 1:
        return readings
    return [r and r._replace(row=r.row._replace(rhs=r.row.rhs[:-1])) for r in readings]


def _sums_to_one(readings: list[_Reading]) -> bool:
    total = sum(reading.row.weight for reading in readings)
    return sum(not reading.is_whole for reading in readings) > 1 and abs(total - 1) <= _ROUNDING
