"""Reads a program's statements: its rules, facts and declarations."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from .._util.reading import Text
from ._terms import Argument, Term, TermParser, Variable, checked_item
from ._tokens import Place

COMPARISONS = ("=", "==", "!=", "<", "<=", ">", ">=")
_CONSTANTS = {"true": True, "false": False}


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


class _Parser(TermParser):
    _is_after_comparison = False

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
        self.variables, self._is_after_comparison = {}, False
        statement = Statement(self.token.place, self.item(), variables=self.variables)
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
        left = self.expression(times=enclosed)
        if self.token.kind in COMPARISONS:
            sign = self.take().kind
            right = self.expression(times=enclosed)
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
            statement.items.append(checked_item(left, place))
        if enclosed:
            self.expect(")")
