"""Terms as Python values. Nothing here recurses, so they may be of any depth."""

from __future__ import annotations

import itertools
import json
import math
import operator
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from .._util.errors import InputError

MAX_INTEGER = 2**62
# Shared subterms can make a term's text exponentially long.
MAX_TEXT_PIECES = 10_000_000

_PLAIN_NAME = re.compile(r"[^\W\d_]\w*")


@dataclass(frozen=True)
class Variable:
    name: str  # Each `_` has a blank and a number after it.

    def __str__(self) -> str:
        return self.name.split()[0]


class Term:
    """A functor with arguments, which are terms, strings or numbers. With none, it is an atom.

    It never changes. `str` gives it as a program would, and ``Term.parse`` reads that.

    Attributes
    ----------
    functor : str
    args : tuple
    """

    __slots__ = ("_args", "_functor", "_hash", "_is_ground")

    def __init__(self, functor: str, *args: Argument | list[Argument]) -> None:
        if not isinstance(functor, str):
            raise TypeError(f"the functor {functor!r} is not a string")
        self._functor = str(functor)
        self._args = tuple(map(_checked, args))
        self._hash = hash((self._functor, self._args))
        self._is_ground: bool = type(self) is Term and all(map(is_ground, self._args))

    @staticmethod
    def parse(text: str) -> Term:
        """Read a term that has no variable."""
        from ._syntax import as_item

        return as_item(text)

    @property
    def functor(self) -> str:
        return self._functor

    @property
    def args(self) -> tuple[Argument, ...]:
        return self._args

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Term):
            return NotImplemented
        pending, seen = [(self, other)], set()
        while pending:
            a, b = pending.pop()
            if a is b or (id(a), id(b)) in seen:
                continue
            if (a._hash, a._functor, len(a._args)) != (b._hash, b._functor, len(b._args)):
                return False
            seen.add((id(a), id(b)))
            for x, y in zip(a._args, b._args, strict=True):
                if isinstance(x, Term) and isinstance(y, Term):
                    pending.append((x, y))
                elif x != y:
                    return False
        return True

    def __reduce__(self) -> tuple[object, tuple[list[_Row]]]:
        return _from_rows, (_rows_of(self),)  # Pickle would recurse.

    def __str__(self) -> str:
        pieces = list(itertools.islice(_pieces(self), MAX_TEXT_PIECES + 1))
        if len(pieces) > MAX_TEXT_PIECES:
            raise InputError(f"{abbreviated(self)} is too large to be written out")
        return "".join(pieces)

    def __repr__(self) -> str:
        return f"<Term {abbreviated(self, 1000)}>"


class Arithmetic(Term):
    """``+``, ``-`` or ``*`` in a rule, which is worked out once its variables have values."""

    __slots__ = ()


Argument: TypeAlias = Term | Variable | str | int | float
_Part: TypeAlias = Argument | tuple[str]  # of a text, whose punctuation is in a tuple
# A term's class, functor and arguments. An argument in a tuple is the number of an earlier row.
_Row: TypeAlias = tuple[type[Term], str, Sequence[Argument | tuple[int]]]


def _rows_of(term: Term) -> list[_Row]:
    rows: list[_Row] = []
    numbers: dict[int, int] = {}  # by identity, so that what is shared stays so
    pending = [term]
    while pending:
        top = pending[-1]
        if missing := [a for a in top.args if isinstance(a, Term) and id(a) not in numbers]:
            pending += missing
        elif id(pending.pop()) not in numbers:
            numbers[id(top)] = len(rows)
            args = [(numbers[id(a)],) if isinstance(a, Term) else a for a in top.args]
            rows.append((type(top), top.functor, args))
    return rows


def _from_rows(rows: list[_Row]) -> Term:
    terms: list[Term] = []
    for kind, functor, args in rows:
        terms.append(kind(functor, *(terms[a[0]] if isinstance(a, tuple) else a for a in args)))
    return terms[-1]


def is_ground(argument: Argument) -> bool:
    return argument._is_ground if isinstance(argument, Term) else not isinstance(argument, Variable)


def list_of(elements: Iterable[Argument], tail: Argument) -> Argument:
    for element in reversed(list(elements)):
        tail = Term("cons", element, tail)
    return tail


def _checked(argument: Argument | list[Argument]) -> Argument:
    if isinstance(argument, Term | Variable):
        return argument
    if isinstance(argument, str):
        return str(argument)
    if isinstance(argument, list):
        return list_of(argument, NIL)
    if isinstance(argument, float):
        if not math.isfinite(argument):
            raise ValueError(f"the number {argument} cannot be part of a term")
        # Python holds 1.0 and 1 equal, so they are one term.
        is_whole = argument.is_integer() and abs(argument) <= MAX_INTEGER
        return int(argument) if is_whole else float(argument)
    if abs(number := int(operator.index(argument))) > MAX_INTEGER:
        raise ValueError("an integer in a term is beyond the limit of 2^62")
    return number


NIL = Term("nil")


def abbreviated(term: Argument, limit: int = 80) -> str:
    text = "".join(itertools.islice(_pieces(term), limit + 1))
    return text if len(text) <= limit else text[:limit] + "..."


def sort_key(term: Term) -> list[tuple[int, float | str]]:
    """Order terms as their texts, but numbers by size."""
    return [
        (0, float(piece)) if piece.lstrip("-")[:1].isdigit() else (1, piece)
        for piece in itertools.islice(_pieces(term), MAX_TEXT_PIECES)
    ]


def _pieces(term: Argument) -> Iterator[str]:
    pending: list[Iterator[_Part]] = [iter([term])]
    while pending:
        part = next(pending[-1], None)
        if part is None:
            pending.pop()
        elif isinstance(part, tuple):
            yield part[0]
        elif isinstance(part, Variable):
            yield str(part)
        elif isinstance(part, Term):
            pending.append(_parts(part))
        else:
            yield json.dumps(part, ensure_ascii=False)


def _parts(term: Term) -> Iterator[_Part]:
    if _is(term, "slash"):
        left, right = term.args
        yield from [left, ("/(",), right, (")",)] if _is(right, "slash") else [left, ("/",), right]
    elif _is(term, "cons"):
        rest: Argument = term
        while isinstance(rest, Term) and _is(rest, "cons"):
            yield from [("[" if rest is term else ",",), rest.args[0]]
            rest = rest.args[1]
        yield from [("]",)] if rest == NIL else [("|",), rest, ("]",)]
    else:
        yield (_spelling(term.functor),)
        for place, argument in enumerate(term.args):
            yield from [("," if place else "(",), argument]
        yield from [(")",)] * bool(term.args)


def _spelling(name: str) -> str:
    if _PLAIN_NAME.fullmatch(name) and not name[0].isupper():
        return name
    return "'" + json.dumps(name, ensure_ascii=False)[1:-1].replace("'", "\\'") + "'"


def _is(argument: Argument, functor: str) -> bool:
    return isinstance(argument, Term) and argument.functor == functor and len(argument.args) == 2
