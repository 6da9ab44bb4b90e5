"""Terms, and how their text is written and read. Nothing recurses, so any depth will do."""

from __future__ import annotations

import itertools
import json
import math
import operator
import re
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from .._util.errors import InputError
from .._util.reading import Text, string_text
from ._limits import MAX_INTEGER
from ._tokens import Place, Token, tokens_of

# Shared subterms can make a term's text exponentially long.
MAX_TEXT_PIECES = 10_000_000

_PLAIN_NAME = re.compile(r"[^\W\d_]\w*")
_CALCULATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2}  # higher binds tighter
_LEAVES = ("number", "string", "atom", "variable")


@dataclass(frozen=True)
class Variable:
    name: str  # Each `_` is a variable of its own, so they are named "_ 0", "_ 1" and so on.

    def __str__(self) -> str:
        return self.name.split()[0]


class Term:
    """A functor with arguments, such as ``word("Ada",0,1)``. With none, it is an atom.

    It never changes. `str` gives it as a program would, and `Term.parse` reads that.

    Parameters
    ----------
    functor : str
        The term's name.
    *args : Term, str, int, float or list
        Its arguments. A string stays a string, and is no atom. A list becomes a Dyna list.

    Examples
    --------
    >>> from pcfgem.dyna import Term
    >>> print(Term("rewrite", Term("np"), ["the", Term("noun")]))
    rewrite(np,["the",noun])
    >>> Term.parse('word("Ada",0,1)').args
    ('Ada', 0, 1)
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
        """Read a term that has no variable.

        Parameters
        ----------
        text : str
            The term, as a program would write it.

        Returns
        -------
        Term
            The term. Malformed text raises `InputError`.
        """
        return as_item(text)

    @property
    def functor(self) -> str:
        """The term's name."""
        return self._functor

    @property
    def args(self) -> tuple[Argument, ...]:
        """The term's arguments, which an atom has none of."""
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
Item: TypeAlias = Term | str
_Call: TypeAlias = Generator[Any, Argument, Argument]
# A piece of a term's text. Punctuation is wrapped in a tuple, to tell it from a string.
_Part: TypeAlias = Argument | tuple[str]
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


# For the codec's inner loop, where two calls of Python properties would be too slow.
functor_and_args = operator.attrgetter("_functor", "_args")


def is_ground(argument: Argument) -> bool:
    """Say whether it is free of variables and arithmetic."""
    return argument._is_ground if isinstance(argument, Term) else not isinstance(argument, Variable)


def _list_of(elements: Iterable[Argument], tail: Argument) -> Argument:
    for element in reversed(list(elements)):
        tail = Term("cons", element, tail)
    return tail


def _checked(argument: Argument | list[Argument]) -> Argument:
    if isinstance(argument, Term | Variable):
        return argument
    if isinstance(argument, str):
        return str(argument)
    if isinstance(argument, list):
        return _list_of(argument, NIL)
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


def as_pattern(pattern: Item) -> Term:
    """Return a term, or read one from its text. It may have variables."""
    if isinstance(pattern, Term):
        return pattern
    if not isinstance(pattern, str):
        raise TypeError(f"an item is a Term or its text, not {pattern!r}")
    parser = TermParser(string_text(pattern))
    term = parser.item()
    parser.accept(".")
    parser.expect("end")
    return term


def as_item(item: Item) -> Term:
    if not is_ground(term := as_pattern(item)):
        raise InputError(f"{abbreviated(term)} has a variable, as only a pattern may")
    return term


class TermParser:
    """Reads terms by recursive descent.

    Each recursive call is yielded for `_run` to make, so that a term's depth needs no stack.
    """

    def __init__(self, text: Text) -> None:
        self._tokens = tokens_of(text)
        self.token = next(self._tokens)
        self.variables: dict[Variable, Place] = {}
        self._atoms: dict[object, Term] = {}

    def take(self) -> Token:
        taken, self.token = self.token, next(self._tokens)
        return taken

    def accept(self, kind: str) -> bool:
        return self.token.kind == kind and bool(self.take())

    def expect(self, kind: str, *others: str) -> None:
        """Take a token of this kind, or raise an error that lists the `others` as allowed too."""
        if not self.accept(kind):
            wanted = " or ".join("the end" if k == "end" else repr(k) for k in (*others, kind))
            raise self.token.place.error(f"expected {wanted}, not {self.token}")

    def item(self) -> Term:
        place = self.token.place
        return checked_item(_run(self._expression(_BINDING["/"], times=False)), place)

    def expression(self, *, times: bool) -> Argument:
        """Read a term or arithmetic. Without `times`, a star ends it and does not multiply."""
        return _run(self._expression(times=times))

    def _expression(
        self, binding: int = 1, *, times: bool = True, first: Token | None = None
    ) -> _Call:
        left = yield self._primary(first or self.take())
        while _BINDING.get(self.token.kind, 0) >= binding and (times or self.token.kind != "*"):
            sign = self.take()
            right = yield self._expression(_BINDING[sign.kind] + 1, times=times)
            left = _combined(sign, left, right)
        return left

    def _leaf(self, token: Token) -> Argument:
        if token.kind == "variable":
            variable = Variable(
                f"_ {len(self.variables)}" if token.value == "_" else str(token.value)
            )
            self.variables.setdefault(variable, token.place)
            return variable
        if token.kind == "atom" and token.value not in self._atoms:
            self._atoms[token.value] = Term(str(token.value))
        return self._atoms[token.value] if token.kind == "atom" else token.value

    def _primary(self, token: Token) -> _Call:
        if token.kind in _LEAVES and self.token.kind != "(":
            return self._leaf(token)
        if token.kind == "+" and self.token.kind == "number":
            return self.take().value
        if token.kind == "-":
            operand = yield self._primary(self.take())
            return -operand if isinstance(operand, float) else _combined(token, 0, operand)
        if token.kind == "variable":
            raise token.place.error(f"{token} is a variable; a functor is lower case, or quoted")
        if token.kind == "(":
            inner = yield self._expression()
            self.expect(")")
            return inner
        if token.kind == "[":
            return NIL if self.accept("]") else (yield from self._list())
        if token.kind != "atom":
            raise token.place.error(f"expected a term, not {token}")
        self.expect("(")
        arguments = yield from self._sequence()
        self.expect(")", ",")
        return Term(str(token.value), *arguments)

    def _list(self) -> _Call:
        elements = yield from self._sequence()
        tail = (yield self._expression()) if self.accept("|") else NIL
        self.expect("]", ",")
        return _list_of(elements, tail)

    def _sequence(self) -> Generator[Any, Argument, list[Argument]]:
        found: list[Argument] = []
        while not found or self.accept(","):
            token = self.take()
            is_alone = token.kind in _LEAVES and self.token.kind in (",", ")")
            found.append(self._leaf(token) if is_alone else (yield self._expression(first=token)))
        return found


def _combined(sign: Token, left: Argument, right: Argument) -> Argument:
    if sign.kind == "/":
        return Term("slash", left, right)
    if isinstance(left, int) and isinstance(right, int):
        if abs(result := _CALCULATIONS[sign.kind](left, right)) > MAX_INTEGER:
            raise sign.place.error("this goes beyond the limit of 2^62")
        return int(result)
    if not all(isinstance(operand, int | Variable | Arithmetic) for operand in (left, right)):
        raise sign.place.error(
            f"unknown operator {sign} for these: it takes integers and variables, and a sum of "
            "items takes a rule for each"
        )
    return Arithmetic(sign.kind, left, right)


def checked_item(found: Argument, place: Place) -> Term:
    if not isinstance(found, Term) or isinstance(found, Arithmetic):
        kind = "a variable" if not is_ground(found) else "a string or number"
        raise place.error(f"expected an item such as word(X,0,1), not {kind}")
    return found


def _run(call: _Call) -> Argument:
    calls, result = [call], None
    while True:
        try:
            calls.append(calls[-1].send(result))  # type: ignore[arg-type]
            result = None
        except StopIteration as stop:
            calls.pop()
            result = stop.value
            if not calls:
                return result  # type: ignore[no-any-return]
