"""PCFG-EM's grammar format: the start symbol, and then ``A --> B C [0.5]`` on each line."""

import re
from collections.abc import Iterator

from .._draft import Draft
from .._errors import count_of, locate, quote
from .._log import logger
from .._rule_table import RuleTable
from .._scanner import PcfgScanner
from .extensions import MARK, pseudocount_directive, read_directive, spell
from .numbers import FINITE, NUMBER, parse_number
from .reading import Text
from .rule_lines import read_lines, sift

ARROWS = frozenset({"->", "-->", "→"})
SYMBOL = re.compile(r"\S+")

_NONTERMINAL = re.compile(r"(?!#.|(?:--?>|→)\Z)\S+")
_WEIGHT = re.compile(rf"\[({NUMBER.pattern})\]")
_HALF_WEIGHT = re.compile(rf"\[{FINITE}|(?:.*\[)?{FINITE}\]")

_AS_SYMBOL = (
    "a weight among the children was read as a symbol; "
    "if these are alternatives, give each its own line"
)
_AS_WEIGHT = (
    "a whole number in spaced brackets was read as the weight; "
    "if these are symbols, put a weight after them"
)


def read(text: Text) -> Draft:
    draft = Draft(text.name)
    doubts: dict[str, list[int]] = {_AS_SYMBOL: [], _AS_WEIGHT: []}

    def read_line(line: str, number: int) -> None:
        fields = line.split()
        if not fields or _is_comment(fields):
            if fields[:1] == [MARK]:
                read_directive(fields[1:], draft)
        elif draft.start is None and len(fields) == 1:
            draft.start, draft.start_line = fields[0], number
        else:
            rhs, weight = _parse_children(fields)
            if fields[-1] == "]" and fields[-2].isdecimal() and weight is not None:
                doubts[_AS_WEIGHT].append(number)
            if len(rhs) > 1 and line.count("[") > 1 and any(map(_WEIGHT.fullmatch, rhs)):
                doubts[_AS_SYMBOL].append(number)
            draft.add(fields[0], rhs, weight, number)

    read_lines(sift(text.lines, draft, PcfgScanner), draft, read_line)
    for doubt, lines in doubts.items():
        if lines:
            message = f"in {count_of(len(lines), 'rule')}, {doubt}"
            logger.warning(locate(message, text.name, lines[0]))
    return draft


def write(table: RuleTable) -> Iterator[str]:
    # Alone on its line, the start symbol # would be a comment.
    start_is_hash = table.signature.name(table.start) == "#"
    plain = re.compile(rf"(?!#){_NONTERMINAL.pattern}") if start_is_hash else _NONTERMINAL
    spelling = spell(table, plain, SYMBOL, keep_apart=True)
    yield from spelling.header()
    yield spelling.names[table.start] + "\n"
    for lhs, rhs, weight, pseudocount in table.rows(spelling.names):
        rule = " ".join((lhs, "-->", *rhs))
        yield f"{pseudocount_directive(pseudocount)}{rule} [{weight!r}]\n"


def _is_comment(fields: list[str]) -> bool:
    return fields[0][0] == "#" and not (fields[0] == "#" and _has_arrow(fields))


def _has_arrow(fields: list[str]) -> bool:
    return len(fields) > 1 and fields[1] in ARROWS


def _parse_children(fields: list[str]) -> tuple[list[str], float | None]:
    if fields[0] in ARROWS:
        raise ValueError("no left-hand side")
    if not _has_arrow(fields):
        if not ARROWS.isdisjoint(fields):
            raise ValueError("more than one symbol before the arrow")
        raise ValueError("no arrow ('->', with a blank on each side)")
    rhs, weight = _split_weight(fields[2:])
    if weight is None and any(map(_WEIGHT.fullmatch, rhs)):
        raise ValueError("text after the weight")
    return rhs, weight


def _split_weight(fields: list[str]) -> tuple[list[str], float | None]:
    if not fields:
        return fields, None
    if match := _WEIGHT.fullmatch(fields[-1]):
        return fields[:-1], parse_number(match[1])
    # People type [ 0.5], [0.5 ] and [ 0.5 ] too.
    size = 2 if fields[-1] == "]" else 1
    if fields[-size - 1 : -size] == ["["] and not _WEIGHT.fullmatch("".join(fields[-size:])):
        size += 1
    if match := _WEIGHT.fullmatch("".join(fields[-size:])):
        return fields[:-size], parse_number(match[1])
    last = fields[-1]
    if (last[0] == "[" and last[-1] == "]") or _HALF_WEIGHT.fullmatch(last):
        raise ValueError(
            f"{quote(last)} is not a weight like [0.5] (if it is a symbol, put a weight after it)"
        )
    return fields, None
