"""The checks and the normalisation that every grammar goes through."""

from dataclasses import dataclass, replace

import numpy as np

from ..._model.rule_table import RuleTable
from ..._model.unary import MAX_CYCLE_SIZE, sole_child_groups
from ..._util.arrays import Bools, Floats, Ints, int_range
from ..._util.errors import InputError, list_some, locate, quote
from ..._util.log import logger

# Leaving children out takes room cubic in their number.
MAX_NULLABLE_CHILDREN = 100

# PCFG-EM saves six digits, and its files should load without a warning.
_NOTICEABLY_OFF = 1e-5


@dataclass(frozen=True)
class Origin:
    """Where rules were written. A lexicon's lines are numbered -1, -2 and so on."""

    source: str
    lexicon: str = ""

    def of(self, line: int) -> tuple[str, int]:
        return (self.lexicon, -int(line)) if line < 0 else (self.source, int(line))


@dataclass(frozen=True, eq=False)
class Unchecked:
    """A table as it was written, and where."""

    table: RuleTable
    origin: Origin
    lines: Ints  # for each rule
    has_given_weight: Bools  # for each nonterminal
    n_undefined: int  # the last nonterminals, which the source uses but gives no rule
    undefined_remedy: str

    def checked(self) -> RuleTable:
        self._refuse_weightless_symbols()
        self._refuse_large_cycles()
        self._refuse_too_many_nullable_children()
        self._check_productive()
        self._check_reachable()
        self._check_terminals()
        written_sums = self._check_sums()
        return replace(self.table, weights=self._normalised_weights(), written_sums=written_sums)

    def _refuse_weightless_symbols(self) -> None:
        table = self.table
        # Rules of weight zero are never written, so such a symbol would load as a terminal.
        needed = np.zeros(table.n_symbols, np.bool_)
        needed[table.start] = True
        needed[table.rhs[np.repeat(table.weights > 0, table.lengths)]] = True
        weightless = needed[: table.n_nonterminals] & (table.sum_by_lhs(table.weights) == 0)
        if weightless.any():
            names, line = self._name(weightless)
            raise InputError(f"every rule for {names} has weight 0", *self.origin.of(line))

    def _refuse_large_cycles(self) -> None:
        table = self.table
        groups = sole_child_groups(table)
        too_large = np.bincount(groups)[groups] > MAX_CYCLE_SIZE
        if too_large.any():
            names, line = self._name(too_large)
            raise InputError(
                f"unary rules join {names} in a cycle; the limit is {MAX_CYCLE_SIZE:,} symbols",
                *self.origin.of(line),
            )

    def _refuse_too_many_nullable_children(self) -> None:
        table = self.table
        numbers = table.count_children(table.is_nullable[table.rhs])
        if numbers.max() > MAX_NULLABLE_CHILDREN:
            raise InputError(
                f"{numbers.max()} of the rule's children can be empty; "
                f"the limit is {MAX_NULLABLE_CHILDREN}",
                *self.origin.of(self.lines[np.argmax(numbers)]),
            )

    def _check_productive(self) -> None:
        table = self.table
        barren = table.sum_by_lhs(table.weights) > 0
        barren[table.lhs[table.is_productive]] = False
        if self.n_undefined:
            undefined = int_range(table.n_nonterminals) >= table.n_nonterminals - self.n_undefined
            names, line = self._name(undefined)
            fault = "nonterminal {} has" if self.n_undefined == 1 else "nonterminals {} have"
            cause = f"the {fault.format(names)} no rule; {self.undefined_remedy}"
            if barren[table.start]:
                raise InputError(cause, *self.origin.of(line))
            self._warn(cause, line)
            barren &= ~undefined
        if barren[table.start]:
            name, line = self._name(int_range(table.n_nonterminals) == table.start)
            names, _ = self._name(barren)
            raise InputError(
                f"the start symbol {name} derives no sentence: the rules for {names} never end in "
                "terminals",
                *self.origin.of(line),
            )
        if barren.any():
            names, line = self._name(barren)
            self._warn(f"the rules for {names} never end in terminals", line)

    def _check_reachable(self) -> None:
        table = self.table
        unreached = ~table.is_reachable[: table.n_nonterminals]
        if unreached.any():
            names, line = self._name(unreached)
            start = quote(table.signature.name(table.start))
            self._warn(f"{names} cannot be reached from the start symbol {start}", line)

    def _check_terminals(self) -> None:
        table = self.table
        words = table.signature.terminals
        if " " in "".join(words):
            phrases = [word for word in words if " " in word]
            first = table.rhs == table.n_nonterminals + words.index(phrases[0])
            self._warn(
                f"no token of a corpus can match {list_some([*map(quote, phrases)])}, since blanks "
                "part tokens; make each word a terminal of its own",
                self.lines[table.owners[np.argmax(first)]],
            )

    def _check_sums(self) -> dict[str, float]:
        sums = self.table.sum_by_lhs(self.table.weights)
        names = self.table.signature.nonterminals
        is_off = abs(sums - 1) > _NOTICEABLY_OFF
        given = np.flatnonzero(is_off & (sums > 0) & self.has_given_weight)
        if off := [f"{quote(names[symbol])} (sum {sums[symbol]:g})" for symbol in given]:
            self._warn(f"normalised the weights that did not sum to 1: {list_some(off)}")
        return {names[symbol]: float(sums[symbol]) for symbol in np.flatnonzero(is_off)}

    def _normalised_weights(self) -> Floats:
        table = self.table
        sums = table.sum_by_lhs(table.weights)
        # Sums that are off by rounding alone stay, so that a saved grammar loads bit for bit.
        rounding = 2 * np.finfo(np.float64).eps * np.bincount(table.lhs)
        stays = ((abs(sums - 1) <= rounding) | (sums == 0))[table.lhs]
        # Scaling by a power of two is exact, and keeps the sum of huge weights finite.
        scaled = np.where(np.isinf(sums)[table.lhs], table.weights * 2.0**-64, table.weights)
        weights: Floats = scaled / np.where(stays, 1.0, table.sum_by_lhs(scaled)[table.lhs])
        if (lost := (weights == 0) & (table.weights > 0)).any():
            cause = "once normalised, the weight is too small for double precision"
            raise InputError(cause, *self.origin.of(self.lines[np.argmax(lost)]))
        return weights

    def _name(self, nonterminals: Bools) -> tuple[str, int]:
        """List some of these nonterminals, and find the first line with a rule for one."""
        table = self.table
        names = [quote(table.signature.nonterminals[i]) for i in np.flatnonzero(nonterminals)]
        return list_some(names), int(self.lines[np.argmax(nonterminals[table.lhs])])

    def _warn(self, message: str, line: int | None = None) -> None:
        place = (self.origin.source, None) if line is None else self.origin.of(line)
        logger.warning(locate(message, *place))
