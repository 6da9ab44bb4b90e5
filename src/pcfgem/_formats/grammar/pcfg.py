"""PCFG-EM's grammar format: the start symbol, and then ``A --> B C [0.5]`` on each line."""

import re
from collections import defaultdict
from collections.abc import Iterator

from ..._model.rule_table import RuleTable
from ..._util.errors import quote
from ..._util.reading import Text
from ..numbers import COUNT, FINITE, NUMBER, parse_count
from . import loose_weights
from .arrows import ARROWS, OTHER_ARROWS, with_arrow_apart
from .builder import Draft
from .rule_lines import read_lines, sift
from .scanner import PcfgScanner
from .syntax import MARK, pseudocount_directive, read_directive, spell

SYMBOL = re.compile(r"\S+")

_NONTERMINAL = re.compile(r"(?!#.|(?:--?>|→)\Z)\S+")
_WEIGHT = re.compile(rf"\[({COUNT.pattern}|{NUMBER.pattern})\]")
_HALF_WEIGHT = re.compile(rf"\[{FINITE}|(?:.*\[)?{FINITE}\]")
_JOINED_WEIGHT = re.compile(rf"(.+)(\[(?:{COUNT.pattern})\])")
_LAST_WEIGHT = re.compile(rf"\s\[(?:{NUMBER.pattern})\]\s*\Z")
_AFTER_WEIGHT = re.compile(
    rf"(\[ ?(?:{COUNT.pattern}) ?\])\s*(?:[;,.]|[;,.]?\s*(?:[#%;]|//).*)\s*\Z"
)
# With no weight in brackets before it, only the gap or a decimal tells a comment from symbols.
_COMMENT = re.compile(
    r"(?:(?<=\S)(?:\s\s+|\t)|(?<=[0-9][)>}])\s|(?<=\.[0-9])[0-9]*;?\s)(?=(?:#|//) ?\S)"
)

_AS_SYMBOL = (
    "a weight among the children was read as a symbol; "
    "if these are alternatives, give each its own line"
)
_AS_WEIGHT = (
    "a whole number in spaced brackets was read as the weight; "
    "if these are symbols, put a weight after them"
)
_AS_OWN_WEIGHT = (
    "a whole number in brackets at the end of a symbol was read as the weight; "
    "if it is part of the symbol, put a weight after it"
)


def read(text: Text) -> Draft:
    draft = Draft(text.name)
    doubts: dict[str, list[int]] = defaultdict(list)

    def read_line(line: str, number: int) -> None:
        fields = line.split()
        if not fields or _is_comment(fields):
            if fields[:1] == [MARK]:
                read_directive(fields[1:], draft)
        elif draft.start is None and (len(fields) == 1 or fields[1][0] == "#"):
            draft.start, draft.start_line = fields[0], number
        else:
            fields = with_arrow_apart(_without_comment(line).split())
            rhs, weight = _parse_children(fields)
            if doubt := _doubt(fields, rhs, weight):
                doubts[doubt].append(number)
            draft.add(fields[0], rhs, weight, number)

    read_lines(sift(text.lines, draft, PcfgScanner), draft, read_line)
    for doubt, lines in doubts.items():
        draft.warn(doubt, lines)
    loose_weights.settle(draft)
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
    return fields[0][0] == "#" and (fields[0] != "#" or ARROWS.isdisjoint(fields[1:2]))


def _without_comment(line: str) -> str:
    """A line that ends in a weight has none, so any symbol can be written."""
    if _LAST_WEIGHT.search(line):
        return line
    if match := _AFTER_WEIGHT.search(line):
        return line[: match.end(1)]
    for match in _COMMENT.finditer(line):
        rule, comment = line[: match.end()], line[match.end() :]
        if len(rule.split()) > 2 and not COUNT.fullmatch(comment.lstrip("#/").strip()):
            return rule
    return line


def _doubt(fields: list[str], rhs: list[str], weight: float | None) -> str | None:
    if weight is None:
        return None
    if fields[-1] == "]" and fields[-2].isdecimal():
        return _AS_WEIGHT
    if joined := _JOINED_WEIGHT.fullmatch(fields[-1]):
        if any(map(_JOINED_WEIGHT.fullmatch, rhs)):
            return _AS_SYMBOL
        if joined[2][1:-1].isdecimal():
            return _AS_OWN_WEIGHT
    return _AS_SYMBOL if len(rhs) > 1 and any(map(_WEIGHT.fullmatch, rhs)) else None


def _parse_children(fields: list[str]) -> tuple[list[str], float | None]:
    if fields[0] in ARROWS:
        raise ValueError("no left-hand side")
    if (ARROWS | OTHER_ARROWS).isdisjoint(fields[1:2]):
        if not ARROWS.isdisjoint(fields):
            raise ValueError("more than one symbol before the arrow")
        raise ValueError("no arrow ('->')")
    rhs, weight = _split_weight(fields[2:])
    if weight is None and any(map(_WEIGHT.fullmatch, rhs)):
        raise ValueError("text after the weight (a comment starts with '#')")
    return rhs, weight


def _split_weight(fields: list[str]) -> tuple[list[str], float | None]:
    if not fields:
        return fields, None
    if match := _WEIGHT.fullmatch(fields[-1]):
        return fields[:-1], parse_count(match[1])
    if match := _JOINED_WEIGHT.fullmatch(fields[-1]):
        return [*fields[:-1], match[1]], parse_count(match[2][1:-1])
    # People type [ 0.5], [0.5 ] and [ 0.5 ] too.
    size = 2 if fields[-1] == "]" else 1
    if fields[-size - 1 : -size] == ["["] and not _WEIGHT.fullmatch("".join(fields[-size:])):
        size += 1
    if match := _WEIGHT.fullmatch("".join(fields[-size:])):
        return fields[:-size], parse_count(match[1])
    last = fields[-1]
    if (last[0] == "[" and last[-1] == "]") or _HALF_WEIGHT.fullmatch(last):
        raise ValueError(
            f"{quote(last)} is not a weight like [0.5] (if it is a symbol, put a weight after it)"
        )
    return fields, None
