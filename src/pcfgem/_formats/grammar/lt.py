"""Mark Johnson's grammar format: ``[weight [pseudocount]] Parent --> Children`` on each line."""

import math
import re
from collections.abc import Iterator
from functools import partial

from ..._model.rule_table import RuleTable
from ..._util.reading import Text
from ..numbers import NUMBER, parse_number
from .arrows import ARROWS, with_arrow_apart
from .builder import Draft
from .pcfg import SYMBOL
from .rule_lines import read_lines, sift
from .scanner import LtScanner
from .syntax import MARK, read_directive, spell

# Johnson's program takes whatever begins like a number for a weight.
_NONTERMINAL = re.compile(r"(?![-+.0-9→]|#pcfgem\Z)\S+")


def starts_with_weight(fields: list[str]) -> bool:
    fields = with_arrow_apart(fields)
    return (
        len(fields) > 2
        and fields[1] not in ARROWS
        and not ARROWS.isdisjoint(fields[2:4])
        and NUMBER.fullmatch(fields[0]) is not None
    )


def read(text: Text) -> Draft:
    draft = Draft(text.name)
    read_lines(sift(text.lines, draft, LtScanner), draft, partial(_read_line, draft))
    return draft


def write(table: RuleTable) -> Iterator[str]:
    spelling = spell(table, _NONTERMINAL, SYMBOL, keep_apart=True)
    start = spelling.names[table.start]
    # The first parent is the start symbol.
    rows = sorted(table.rows(spelling.names), key=lambda row: row[0] != start)
    for lhs, rhs, weight, pseudocount in rows:
        numbers = repr(weight) if math.isnan(pseudocount) else f"{weight!r} {pseudocount!r}"
        yield " ".join((numbers, lhs, "-->", *rhs)) + "\n"
    # The format has no comments, so these are rules that nothing reaches.
    yield from (f"1 {MARK} --> {directive}\n" for directive in spelling.directives)


def _read_line(draft: Draft, line: str, number: int) -> None:
    fields = line.split()
    if not fields or (fields[0][0] == "#" and ARROWS.isdisjoint(fields[1:2])):
        if fields[:1] == [MARK]:
            read_directive(fields[1:], draft)
        return
    fields = with_arrow_apart(fields)
    arrow = next((i for i, field in enumerate(fields[1:4], 1) if field in ARROWS), 0)
    if not arrow:
        raise ValueError("no arrow ('-->') after the weight, the pseudocount and the parent")
    lhs, rhs = fields[arrow - 1], fields[arrow + 1 :]
    if lhs == MARK:
        read_directive(rhs, draft)
        return
    if arrow == 3:
        draft.next_pseudocount = parse_number(fields[1])
    draft.add(lhs, rhs, parse_number(fields[0]) if arrow > 1 else None, number)
