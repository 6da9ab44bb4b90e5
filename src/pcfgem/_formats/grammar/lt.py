"""Mark Johnson's grammar format: ``[weight [pseudocount]] Parent --> Children`` on each line."""

import math
import re
from collections.abc import Iterator

from ..._model.rule_table import RuleTable
from ..._util.reading import Text
from ..numbers import NUMBER, parse_number
from .builder import GrammarBuilder
from .pcfg import SYMBOL
from .scanner import LtScanner
from .syntax import (
    ARROWS,
    COMMENT_MARKS,
    MARK,
    VERBATIM,
    read_directive,
    read_lines,
    sift,
    spell,
    warn_of_comments,
    with_arrow_apart,
)

# Johnson's program takes whatever begins like a number for a weight.
_NONTERMINAL = re.compile(r"(?![-+.0-9→]|#pcfgem\Z)\S+")

_FINAL_WEIGHT = re.compile(r"\[[0-9.e-]+\]$")
_BARS = "'|' was read as a symbol; give each alternative its own line, or say --format lt"


def starts(line: str) -> bool:
    """Whether it is a rule with its weight in front."""
    fields = with_arrow_apart(line.split())
    return (
        len(fields) > 2
        and fields[1] not in ARROWS
        and not ARROWS.isdisjoint(fields[2:4])
        and NUMBER.fullmatch(fields[0]) is not None
    )


def fits(lines: list[str]) -> bool:
    """Whether some rule has its weight in front, and none has it in brackets at its end."""
    some = any(starts(line) for line in lines if not line[0].isalpha())
    return some and not any(map(_FINAL_WEIGHT.search, lines))


def read(text: Text) -> GrammarBuilder:
    builder = GrammarBuilder(text.name)
    read_lines(sift(text.lines, builder, LtScanner), builder, _read_line)
    return builder


def write(table: RuleTable) -> Iterator[str]:
    spelling = spell(table, _NONTERMINAL, SYMBOL, keep_apart=True)
    start = spelling.names[table.start]
    # The first parent is the start symbol.
    rows = sorted(table.rows(spelling.names), key=lambda row: row[0] != start)
    for lhs, rhs, weight, pseudocount in rows:
        numbers = repr(weight) if math.isnan(pseudocount) else f"{weight!r} {pseudocount!r}"
        yield " ".join((numbers, lhs, "-->", *rhs)) + "\n"
    # Nothing else tells a saved "1.0 S --> a # b" from a typed rule with a comment.
    words = spelling.names[table.n_nonterminals :]
    marks = {word for word in words if word == "|" or word.startswith(COMMENT_MARKS)}
    if marks and any(len(rhs) > 1 and not marks.isdisjoint(rhs) for _, rhs, _, _ in rows):
        spelling.directives.append(VERBATIM)
    # The format has no comments, so these are rules that nothing reaches.
    yield from (f"1 {MARK} --> {directive}\n" for directive in spelling.directives)


def warn_of_lookalikes(builder: GrammarBuilder) -> None:
    """Warn of symbols that may be meant as comments or alternatives."""
    if builder.is_verbatim:
        return
    warn_of_comments(builder, "lt")
    rows = builder.rows_with(["|"])
    if rows and builder.columns.ids["|"] not in builder.columns.lhs:
        builder.warn(_BARS, [row.line for row in rows if "|" in row.rhs[1:-1]])


def _read_line(builder: GrammarBuilder, line: str, number: int) -> None:
    fields = line.split()
    if not fields or (fields[0][0] == "#" and ARROWS.isdisjoint(fields[1:2])):
        if fields[:1] == [MARK]:
            read_directive(fields[1:], builder)
        return
    fields = with_arrow_apart(fields)
    arrow = next((i for i, field in enumerate(fields[1:4], 1) if field in ARROWS), 0)
    if not arrow:
        raise ValueError("no arrow ('-->') after the weight, the pseudocount and the parent")
    lhs, rhs = fields[arrow - 1], fields[arrow + 1 :]
    if lhs == MARK:
        read_directive(rhs, builder)
        return
    if arrow == 3:
        builder.next_pseudocount = parse_number(fields[1])
    builder.add(lhs, rhs, parse_number(fields[0]) if arrow > 1 else None, number)
