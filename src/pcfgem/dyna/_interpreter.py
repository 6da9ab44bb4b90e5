"""Runs a program on the compiled `Machine`, which knows terms and values only as numbers."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from .._model.unary import WIDE
from .._util.arrays import Ints, Records, Tokens, group_offsets, offsets_of
from .._util.errors import InputError
from ._codec import Codec
from ._limits import MAX_INTEGER, Excess, Limits
from ._machine import Machine, Order
from ._planning import Functor, Operand, Register, selection
from ._program import CompiledProgram
from ._proofs import Proofs, Solution
from ._semirings import Semiring
from ._terms import Term, abbreviated

Priority = Callable[[Term, float], float]


class Interpreter:
    """Loads the join plans into a machine, and translates what goes in and comes out.

    Facts can be added but not taken away, so a chart makes a new one after a retraction.
    """

    def __init__(
        self,
        program: CompiledProgram,
        semiring: Semiring,
        order: Order,
        limits: Limits,
        priority: Priority | None = None,
    ) -> None:
        self.semiring, self.limits, self._priority = semiring, limits, priority
        steps, terms = (min(limit, MAX_INTEGER) for limit in (limits.max_steps, limits.max_terms))
        self.machine = Machine(semiring.kind, order, limits.tolerance, terms, steps)
        self.codec = Codec(self.machine)
        self._load(program)

    def _load(self, program: CompiledProgram) -> None:
        products = []
        for rule in program.rules:
            with rule.place.blamed():
                products.append(self.semiring.product(rule.numbers))
        self.coefficients = self.semiring.to_wide(np.array(products, np.float64))
        self._arities = np.array([len(rule.items) for rule in program.rules], np.int32)

        inserts, triggers = list(program.planner.inserts.values()), program.planner.triggers
        # A rule with a factor of zero derives nothing.
        triggers = [plan for plan in triggers if products[plan.rule] != self.semiring.zero]
        plans = inserts + triggers
        # Each functor has two lists of plans: to index a new item, and to fire the rules on it.
        lists = np.array([2 * self.codec.functor_number(plan.functor) for plan in plans], np.int64)
        lists[len(inserts) :] += 1
        code, registers = self._assemble([operand for plan in plans for operand in plan.code])
        starts = offsets_of(np.array([len(plan.code) for plan in plans], np.int64))
        offsets = group_offsets(lists, 2 * len(self.codec.functors))
        self.machine.load(
            code, starts[np.argsort(lists, kind="stable")], offsets, registers, self.coefficients
        )

    def _assemble(self, code: list[Operand]) -> tuple[Tokens, Tokens]:
        """Turn plans into the machine's code, and give its registers their first values.

        Only one plan runs at a time, so they share all registers but those that hold constants.
        """
        places = {Register(0): 0}
        for operand in code:
            if isinstance(operand, Register):
                places.setdefault(operand, len(places))
        numbers = [
            places[x]
            if isinstance(x, Register)
            else self.codec.functor_number(x)
            if isinstance(x, Functor)
            else x
            for x in code
        ]
        values = [0 if constant is None else self.codec.encode(constant) for _, constant in places]
        return np.array(numbers, np.int32), np.array(values, np.int32)

    def copy(self) -> Interpreter:
        new = copy.copy(self)
        new.machine = self.machine.copy()
        new.codec = self.codec.copy_for(new.machine)
        return new

    def item_of(self, term: Term) -> int:
        """Return the term's number as an item, or -1 if it has not been derived."""
        return self.machine.item_of(self.codec.encode(term))

    def add_facts(self, facts: Mapping[Term, float]) -> Ints:
        """Assert the facts, and return the item number of each."""
        terms = np.array(list(map(self.codec.encode, facts)), np.int32)
        values = self.semiring.to_wide(np.array(list(facts.values()), np.float64))
        with self.explaining():
            return self.machine.add_facts(terms, values, self._priority and self._key)

    def run(self, until: Term | None = None, max_pops: int | None = None) -> None:
        goal = -1 if until is None else self.codec.encode(until)
        pops = -1 if max_pops is None else min(max_pops, MAX_INTEGER)
        with self.explaining():
            self.machine.run(goal, pops, self._priority and self._key)

    def _key(self, term: int, mantissa: float, exponent: int) -> float:
        assert self._priority is not None
        (update,) = self.semiring.from_wide(np.array([(mantissa, exponent)], WIDE))
        if math.isnan(key := self._priority(self.codec.decode(term), update)):
            raise ValueError(f"the priority of {abbreviated(self.codec.decode(term))} is NaN")
        return key

    def select(self, pattern: Term) -> list[int]:
        try:
            code = selection(pattern)
        except ValueError as error:
            raise InputError(f"the pattern {abbreviated(pattern)} is refused: {error}") from None
        with self.explaining():
            return self.machine.select(*self._assemble(code))

    def proofs(self, roots: Ints) -> Proofs:
        return Proofs(self.machine, self._arities, roots)

    def solve(self, proofs: Proofs, facts: Records, kind: int) -> Solution:
        limits = self.limits.tolerance, min(self.limits.max_steps, MAX_INTEGER)
        return Solution(proofs, kind, facts, self.coefficients, *limits)

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turn an `Excess` from the compiled code into an `InputError` that names the term."""
        try:
            yield
        except Excess as excess:
            raise self.limits.error(excess.limit, self.codec.describe(excess.term)) from None
