"""Reads statements.

The parser descends as usual, but yields each call for `_run` to make, so that terms of any depth
need no stack.
"""

import operator
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from .._util.errors import InputError
from .._util.reading import Text, string_text
from ._terms import (
    MAX_INTEGER,
    NIL,
    Argument,
    Arithmetic,
    Term,
    Variable,
    abbreviated,
    is_ground,
    list_of,
)
from ._tokens import Place, Token, tokens_of

COMPARISONS = ("=", "==", "!=", "<", "<=", ">", ">=")
_CALCULATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2}
_LEAVES = ("number", "string", "atom", "variable")
_CONSTANTS = {"true": True, "false": False}

Item: TypeAlias = Term | str
_Call: TypeAlias = Generator[Any, Argument, Argument]


class Condition(NamedTuple):
    sign: str
    left: Argument
    right: Argument


@dataclass
class Statement:
    """``head += numbers * items * SIDE(sides) * conditions``."""

    place: Place
    head: Term
    numbers: list[float | bool] = field(default_factory=list)
    items: list[Term] = field(default_factory=list)
    sides: list[Term] = field(default_factory=list)
    conditions: list[Condition] = field(default_factory=list)
    variables: dict[Variable, Place] = field(default_factory=dict)


class Declaration(NamedTuple):
    place: Place
    value_type: str


def parse_statements(text: Text) -> Iterator[Statement | Declaration]:
    parser = _Parser(text)
    while parser.token.kind != "end":
        if parser.token.kind == "number":  # The paper numbers its lines.
            parser.take()
            parser.expect(".")
        else:
            yield parser.declaration() if parser.token.kind == ":-" else parser.statement()


def _parse_term(text: str) -> Term:
    parser = _Parser(string_text(text))
    term = parser.item()
    parser.accept(".")
    parser.expect("end")
    return term


def as_pattern(pattern: Item) -> Term:
    if not isinstance(pattern, Term | str):
        raise TypeError(f"an item is a Term or its text, not {pattern!r}")
    return _parse_term(pattern) if isinstance(pattern, str) else pattern


def as_item(item: Item) -> Term:
    if not is_ground(term := as_pattern(item)):
        raise InputError(f"{abbreviated(term)} has a variable, as only a pattern may")
    return term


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


class _Parser:
    def __init__(self, text: Text) -> None:
        self._tokens = tokens_of(text)
        self.token = next(self._tokens)
        self._variables: dict[Variable, Place] = {}
        self._is_after_comparison = False
        self._atoms: dict[object, Term] = {}

    def take(self) -> Token:
        taken, self.token = self.token, next(self._tokens)
        return taken

    def accept(self, kind: str) -> bool:
        return self.token.kind == kind and bool(self.take())

    def expect(self, kind: str, *others: str) -> None:
        """The others could have come too, had the caller not ruled them out."""
        if not self.accept(kind):
            wanted = " or ".join("the end" if k == "end" else repr(k) for k in (*others, kind))
            raise self.token.place.error(f"expected {wanted}, not {self.token}")

    def declaration(self) -> Declaration:
        place = self.take().place
        for wanted in ("valtype", "(", "term", ","):
            if (token := self.take()).value != wanted:
                raise token.place.error("the only declaration is valtype(term, TYPE)")
        name = str(self.take().value)
        if self.accept("-"):
            name += f"-{self.take().value}"
        self.expect(")")
        self.expect(".")
        return Declaration(place, name)

    def statement(self) -> Statement:
        self._variables, self._is_after_comparison = {}, False
        statement = Statement(self.token.place, self.item(), variables=self._variables)
        if self.accept("."):
            return statement
        sign = self.take()
        if sign.kind not in ("+=", "="):
            is_operator = sign.kind.endswith("=") or sign.kind == ":-"
            found = f"unknown operator {sign}; expected" if is_operator else f"found {sign}, not"
            raise sign.place.error(f"{found} '+='")
        self._factor(statement)
        while self.accept("*"):
            self._factor(statement)
        if self.token.kind in ("+", "-"):
            raise self.token.place.error(
                f"unknown operator {self.token}; give each term its own rule"
            )
        self.expect(".", "*")
        if sign.kind == "=" and (statement.items or statement.sides):
            raise sign.place.error("'=' states a fact; a rule needs '+='")
        return statement

    def item(self) -> Term:
        place = self.token.place
        return _as_item(_run(self._expression(_BINDING["/"], times=False)), place)

    def _factor(self, statement: Statement) -> None:
        place = self.token.place
        is_after_comparison, self._is_after_comparison = self._is_after_comparison, False
        if self.token.value == "SIDE" and self.accept("variable"):
            self.expect("(")
            statement.sides.append(self.item())
            self.expect(")")
            return
        # Within parentheses, a star is arithmetic, and no longer parts the factors.
        enclosed = self.accept("(")
        left = _run(self._expression(1, times=enclosed))
        if self.token.kind in COMPARISONS:
            sign = self.take().kind
            right = _run(self._expression(1, times=enclosed))
            statement.conditions.append(Condition(sign, left, right))
            self._is_after_comparison = not enclosed
        elif isinstance(left, int) and is_after_comparison:
            raise place.error("this may be part of the comparison; put that in parentheses")
        elif isinstance(left, int | float):
            statement.numbers.append(left)
        elif isinstance(left, Term) and not left.args and left.functor in _CONSTANTS:
            statement.numbers.append(_CONSTANTS[left.functor])
        elif isinstance(left, Term) and left.functor == "slash":
            raise place.error("'/' makes a term and does not divide; an item needs a functor")
        else:
            statement.items.append(_as_item(left, place))
        if enclosed:
            self.expect(")")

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
                f"_ {len(self._variables)}" if token.value == "_" else str(token.value)
            )
            self._variables.setdefault(variable, token.place)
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
        return list_of(elements, tail)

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


def _as_item(found: Argument, place: Place) -> Term:
    if not isinstance(found, Term) or isinstance(found, Arithmetic):
        kind = "a variable" if not is_ground(found) else "a string or number"
        raise place.error(f"expected an item such as word(X,0,1), not {kind}")
    return found
