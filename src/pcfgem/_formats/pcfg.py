"""PCFG-EM's grammar format: the start symbol, and then ``A --> B C [0.5]`` on each line."""

import re
from collections.abc import Iterable

from .._draft import Draft
from .._errors import InputError, count_of, locate, quote
from .._log import logger
from .._rule import Rule
from .reading import NOT_TEXT, Text, clean

_ARROWS = frozenset({"->", "-->", "→"})

_NUMBER = r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[-+]?[0-9]+)?"
_WEIGHT = re.compile(rf"\[({_NUMBER}|[-+]?(?:nan|inf|infinity))\]", re.IGNORECASE)
_HALF_WEIGHT = re.compile(rf"\[{_NUMBER}|(?:.*\[)?{_NUMBER}\]", re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_NOT_ZERO = re.compile(r"[^eE]*[1-9]")


def read(text: Text) -> Draft:
    draft = Draft(text.name)
    doubtful, indices = [], []
    for number, line in text.lines:
        fields = line.split()
        if not fields or _is_comment(fields):
            continue
        if draft.start is None and len(fields) == 1:
            draft.start, draft.start_line = fields[0], number
            continue
        try:
            lhs, rhs, weight = _parse_rule(fields)
        except ValueError as error:
            raise InputError(f"{error} in {quote(line.strip())}", text.name, number) from None
        if fields[-1] == "]" and fields[-2].isdecimal() and weight is not None:
            indices.append(number)
        if len(rhs) > 1 and line.count("[") > 1 and any(map(_WEIGHT.fullmatch, rhs)):
            doubtful.append(number)
        draft.add(lhs, rhs, weight, number)
    if doubtful:
        message = (
            f"in {count_of(len(doubtful), 'rule')}, a weight among the children was read as a "
            "symbol; if these are alternatives, give each its own line"
        )
        logger.warning(locate(message, text.name, doubtful[0]))
    if indices:
        message = (
            f"in {count_of(len(indices), 'rule')}, a whole number in spaced brackets was read as "
            "the weight; if these are symbols, put a weight after them"
        )
        logger.warning(locate(message, text.name, indices[0]))
    return draft


def write(start: str, rules: Iterable[Rule]) -> str:
    lines = [start]
    if start == "#":
        # Alone on a line it is a comment, so its rules come first to name it.
        lines, rules = [], sorted(rules, key=lambda rule: rule.lhs != start)
    lines.extend(str(rule) for rule in rules if rule.weight > 0)
    return "\n".join(lines) + "\n"


def check_symbol(name: str, source: str, line: int | None = None) -> str:
    """Return the name as it would read back from a file, or refuse one that would not."""
    name = clean(name)
    if name.split() != [name] or NOT_TEXT.search(name):
        raise InputError(f"the symbol {quote(name)} is not text without blanks", source, line)
    return name


def check_lhs(name: str, source: str, line: int) -> str:
    name = check_symbol(name, source, line)
    if name in _ARROWS or _is_comment([name, "->"]):
        raise InputError(f"a grammar file cannot hold a rule for {quote(name)}", source, line)
    return name


def _is_comment(fields: list[str]) -> bool:
    return fields[0][0] == "#" and not (fields[0] == "#" and _has_arrow(fields))


def _has_arrow(fields: list[str]) -> bool:
    return len(fields) > 1 and fields[1] in _ARROWS


def _parse_rule(fields: list[str]) -> tuple[str, tuple[str, ...], float | None]:
    if fields[0] in _ARROWS:
        raise ValueError("no left-hand side")
    if not _has_arrow(fields):
        if not _ARROWS.isdisjoint(fields):
            raise ValueError("more than one symbol before the arrow")
        raise ValueError("no arrow ('->', with a blank on each side)")
    rhs, weight = _split_weight(fields[2:])
    if weight is None and any(map(_WEIGHT.fullmatch, rhs)):
        raise ValueError("text after the weight")
    return fields[0], tuple(rhs), weight


def _split_weight(fields: list[str]) -> tuple[list[str], float | None]:
    if not fields:
        return fields, None
    # People type [0.5], and also [ 0.5], [0.5 ] and [ 0.5 ].
    size = 2 if fields[-1] == "]" else 1
    if fields[-size - 1 : -size] == ["["] and not _WEIGHT.fullmatch("".join(fields[-size:])):
        size += 1
    if match := _WEIGHT.fullmatch("".join(fields[-size:])):
        return fields[:-size], _parse_weight(match[1])
    last = fields[-1]
    if (last[0] == "[" and last[-1] == "]") or _HALF_WEIGHT.fullmatch(last):
        raise ValueError(
            f"{quote(last)} is not a weight like [0.5] (if it is a symbol, put a weight after it)"
        )
    return fields, None


def _parse_weight(text: str) -> float:
    if _MAYBE_THOUSANDS.fullmatch(text):
        raise ValueError(f"the comma of {text} may mark decimals or thousands")
    weight = float(text.replace(",", "."))
    if weight == 0 and _NOT_ZERO.match(text):
        raise ValueError(f"the weight {quote(text)} is too small for double precision")
    return weight
