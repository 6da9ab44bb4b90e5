"""Chomsky normal form, with every sentence's probability kept."""

import math
from typing import TypeAlias

import numpy as np

from .._util.arrays import int_range, offsets_of, places_in
from .._util.defaults import MARKOVISED
from .._util.errors import InputError, list_some, quote
from .._util.log import logger
from .epsilon.reduction import Reduction
from .markov import HIDDEN
from .rule_table import MAX_GENERATED_RULES, RuleTable
from .signature import Signature
from .unary import from_wide, unary_groups, unary_steps

_LONGEST_NAME = 60
_ROUNDING = 1e-12

_Rules: TypeAlias = dict[tuple[int, ...], float]  # one nonterminal's weights, by their children


def chomsky_normal_form(table: RuleTable) -> RuleTable:
    """Return a table whose rules have two nonterminals or one terminal, and no pseudocounts.

    If the empty string has a probability, a new start symbol has it, in the one empty rule.
    """
    table = table.select(table.weights > 0)
    if MARKOVISED in table.conventions and table.is_unary.any():
        logger.warning("parses will lack the labels in unary rules; induce --cnf keeps them")
    if not table.has_empty_rules:
        return _without_unary_rules(table).table()
    table, log_empty = _never_empty(_binarised(table))
    builder = _without_unary_rules(table)
    if log_empty > -math.inf:
        builder.add_empty_start(log_empty)
    return builder.table()


def _binarised(table: RuleTable) -> RuleTable:
    builder = _Builder(table)
    for lhs, rhs, weight, _ in table.rows(range(table.n_symbols)):
        builder.rules[lhs][builder.binarised(rhs)] = weight
    return builder.table()


def _never_empty(binary: RuleTable) -> tuple[RuleTable, float]:
    """Condition each symbol on not being empty, and return the start's log chance of being so."""
    reduction = Reduction(binary)
    table, log_empty = reduction.table, reduction.log_empty
    masses = -np.expm1(log_empty)
    has_words = np.isin(int_range(table.n_nonterminals), table.lhs[table.is_productive])
    masses[np.flatnonzero(~has_words & (masses[: len(has_words)] < _ROUNDING))] = 0
    weights = table.weights / np.where(masses > 0, masses, np.inf)[table.lhs]
    np.multiply.at(weights, table.owners, masses[table.rhs])
    if (is_off := has_words & (abs(table.sum_by_lhs(weights) - 1) > _ROUNDING)).any():
        raise InputError(_beyond_precision(table.signature.name(int(np.argmax(is_off)))))
    start_log_empty = float(log_empty[table.start]) if masses[table.start] else 0.0
    return table.reweighted(weights).normalised(), start_log_empty


def _without_unary_rules(table: RuleTable) -> "_Builder":
    builder = _Builder(table)
    # A symbol that derives nothing must go on taking its share from its parents.
    productive = set(table.lhs[table.is_productive].tolist())
    rows = table.rows(range(table.n_symbols))
    for (lhs, rhs, weight, _), is_unary in zip(rows, table.is_unary, strict=True):
        if lhs in productive and weight > 0 and not is_unary:
            builder.rules[lhs][builder.binarised(rhs)] = weight
    for symbol in set(range(table.n_nonterminals)) - productive:
        builder.rules[symbol][symbol, symbol] = 1.0

    alive = table.reweighted(table.weights * np.isin(table.lhs, list(productive)), table.leaks)
    steps = unary_steps(alive, unary_groups(alive))
    for step, coefficient in zip(steps, from_wide(steps["coefficient"]).tolist(), strict=True):
        if step["target"] in productive and step["coefficient"]["mantissa"]:
            builder.inherit(int(step["target"]), coefficient, int(step["source"]))
    return builder


def _beyond_precision(name: str) -> str:
    return (
        f"in Chomsky normal form, the weights for {quote(name)} are beyond double precision; "
        "training with --prune removes rules that have all but died"
    )


class _Builder:
    """Holds the rules by symbol id. New nonterminals get the ids after the table's terminals."""

    def __init__(self, table: RuleTable) -> None:
        self._table = table
        self._names = [table.signature.name(symbol) for symbol in range(table.n_symbols)]
        self._taken = set(self._names)
        self._helpers: dict[tuple[int, ...], int] = {}
        self._size = len(table)
        self._start = table.start
        self._underflows: set[int] = set()
        self.rules: dict[int, _Rules] = {symbol: {} for symbol in range(table.n_nonterminals)}

    def binarised(self, rhs: tuple[int, ...]) -> tuple[int, ...]:
        if len(rhs) < 2:
            return rhs
        first, *middle, last = (s if s in self.rules else self._helper(s) for s in rhs)
        for symbol in reversed(middle):
            last = self._helper(symbol, last)
        return first, last

    def _helper(self, *children: int) -> int:
        """Return the nonterminal whose only rule has these children."""
        if children not in self._helpers:
            self._helpers[children] = self._new_symbol(children, {children: 1.0})
        return self._helpers[children]

    def _new_symbol(self, namesakes: tuple[int, ...], rules: _Rules) -> int:
        parts = ("_".join(self._names[symbol].split()).removeprefix("_") for symbol in namesakes)
        mark = HIDDEN if MARKOVISED in self._table.conventions else "_"
        name = stem = mark + "^".join(parts)[:_LONGEST_NAME]
        while name in self._taken:
            name = f"{stem}-{len(self._names)}" if name == stem else name + "-"
        self.rules[len(self._names)] = rules
        self._names.append(name)
        self._taken.add(name)
        return len(self._names) - 1

    def add_empty_start(self, log_empty: float) -> None:
        """Put a start symbol on top, which is empty with this log probability."""
        old, self._start = self._start, self._new_symbol((self._start,), {(): math.exp(log_empty)})
        if log_empty < 0:
            self.inherit(self._start, -math.expm1(log_empty), old)

    def inherit(self, parent: int, factor: float, child: int) -> None:
        """Give the parent a weighted copy of the child's rules, in place of a unary rule."""
        rules = self.rules[parent]
        self._size -= len(rules)
        for rhs, weight in list(self.rules[child].items()):
            total = rules.get(rhs, 0.0) + factor * weight
            if total == math.inf:
                raise InputError(_beyond_precision(self._names[parent]))
            if total:
                rules[rhs] = total
            else:
                self._underflows.add(parent)
        self._size += len(rules)
        if self._size > MAX_GENERATED_RULES:
            raise InputError(f"Chomsky normal form would take over {MAX_GENERATED_RULES:,} rules")

    def table(self) -> RuleTable:
        """Return the rules that can still be reached."""
        if names := [quote(self._names[symbol]) for symbol in sorted(self._underflows)]:
            logger.warning(
                "left out rules for %s that are too unlikely for a double", list_some(names)
            )
        words = self._table.signature.terminals
        order = [*self.rules, *range(self._table.n_nonterminals, self._table.n_symbols)]
        new_id = places_in(np.array(order, np.int64))
        children = [rhs for rules in self.rules.values() for rhs in rules]
        table = RuleTable(
            Signature(tuple(self._names[symbol] for symbol in self.rules), words),
            int(new_id[self._start]),
            np.repeat(int_range(len(self.rules)), [len(rules) for rules in self.rules.values()]),
            offsets_of(np.array([len(rhs) for rhs in children])),
            new_id[[symbol for rhs in children for symbol in rhs]],
            np.array([weight for rules in self.rules.values() for weight in rules.values()]),
            np.full(len(children), np.nan),
            self._table.conventions,
        )
        table = table.select(table.is_reachable[table.lhs])
        # The sums are 1 but for rounding, which a saved grammar should not carry.
        return table.normalised()
