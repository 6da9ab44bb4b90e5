"""A Dyna program, checked and compiled."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from .._util.reading import StrPath, open_text, string_text
from ._planning import Functor, Planner, unbound
from ._semirings import SEMIRINGS, Semiring, semiring_named
from ._syntax import Declaration, Statement, parse_statements
from ._terms import Term


class Program:
    """Rules and facts, compiled once. It never changes, and any number of charts may run it.

    Parameters
    ----------
    text : str
        The program, in the Dyna language.

    Raises
    ------
    InputError
        With the line and the column of the first fault.

    References
    ----------
    Eisner, Goldlust and Smith (2004). Dyna: A Declarative Language for Implementing Dynamic
    Programs. ACL, companion volume.

    Examples
    --------
    >>> from pcfgem.dyna import Chart, Program
    >>> program = Program("x += 1.  x += 0.5 * x.")
    >>> round(Chart(program)["x"], 9), Chart(program, semiring="viterbi")["x"]
    (2.0, 1.0)
    """

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise TypeError(f"a program is text, not {text!r}; Program.load reads a file")
        self._compiled = CompiledProgram(parse_statements(string_text(text)))

    @classmethod
    def load(cls, *paths: StrPath, encoding: str | None = None) -> Program:
        """Read one program from one file or several.

        Parameters
        ----------
        *paths : str or path
            The files; ``-`` is standard input. A fact that stands twice is summed.
        encoding : str, optional
            For files that are not Unicode, such as ``"cp1252"``.

        Returns
        -------
        Program
            The rules and facts of all the files.
        """
        statements: list[Statement | Declaration] = []
        for path in paths:
            with open_text(path, encoding) as text:
                statements += parse_statements(text)
        program = cls.__new__(cls)
        program._compiled = CompiledProgram(statements)
        return program

    def __repr__(self) -> str:
        return f"<Program rules={len(self._compiled.rules)} facts={len(self._compiled.facts)}>"


def compiled(program: Program | str) -> CompiledProgram:
    """Return the form that the rest of the package works on."""
    return (program if isinstance(program, Program) else Program(program))._compiled


class CompiledProgram:
    """A program's rules with their join plans, its facts, and the value type that it declares."""

    def __init__(self, statements: Iterable[Statement | Declaration]) -> None:
        self.semiring: str | None = None
        self.rules: list[Statement] = []
        self.facts: list[Statement] = []
        self._values_by_type: dict[str, dict[Term, float]] = {}
        for statement in statements:
            if isinstance(statement, Declaration):
                self._declare(statement)
            elif statement.items or statement.sides:
                self.rules.append(statement)
            else:
                self.facts.append(_checked_fact(statement))
        self.planner = Planner(Functor.of(rule.head) for rule in self.rules)
        for number, rule in enumerate(self.rules):
            self.planner.add_rule(rule, number)

    def _declare(self, declaration: Declaration) -> None:
        place, given = declaration
        try:
            name = semiring_named(given).name
        except ValueError:
            known = ", ".join(SEMIRINGS)
            raise place.error(f"unknown value type {given!r}; it is one of {known}") from None
        if self.semiring not in (None, name):
            raise place.error(f"the value type is already declared as {self.semiring}")
        self.semiring = name

    def values(self, semiring: Semiring) -> Mapping[Term, float]:
        """Return the facts' values, which depend on the value type."""
        if semiring.name not in self._values_by_type:
            sums: dict[Term, float] = {}
            for fact in self.facts:
                with fact.place.blamed():
                    value, earlier = semiring.product(fact.numbers), sums.get(fact.head)
                    sums[fact.head] = value if earlier is None else semiring.sum(earlier, value)
            self._values_by_type[semiring.name] = {
                t: v for t, v in sums.items() if v != semiring.zero
            }
        return self._values_by_type[semiring.name]

    def reads(self, term: Term) -> bool:
        """Say whether some rule's body has an item with this functor."""
        functor = Functor.of(term)
        return any(plan.functor == functor for plan in self.planner.triggers)


def _checked_fact(fact: Statement) -> Statement:
    for variable, place in fact.variables.items():
        raise place.error(unbound(variable))
    if fact.conditions:
        raise fact.place.error("a rule with a comparison needs an item too")
    return fact
