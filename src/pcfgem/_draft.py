"""Rules as they were written, and the checks that turn them into a rule table."""

import itertools
import math

import numpy as np

from ._arrays import Bools, Floats, offsets_of
from ._errors import InputError, count_of, list_some, locate, quote
from ._graph import spread_bits
from ._log import is_verbose, logger, verbose
from ._rule import Rule
from ._rule_table import RuleTable
from ._signature import Signature
from ._unary import MAX_CYCLE_SIZE, unary_groups

MAX_RULE_LENGTH = 1000

# PCFG-EM saves six digits, and its files should load without a warning.
_NOTICEABLY_OFF = 1e-5


class Draft:
    """Collects rules from any source, each with the line that it came from."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.start: str | None = None
        self.start_line: int | None = None
        self._places: dict[tuple[str, tuple[str, ...]], int] = {}
        self._weights: list[float] = []
        self._lines: list[int] = []
        self._weighted_lhs: set[str] = set()
        self._duplicates: list[str] = []

    def add(self, lhs: str, rhs: tuple[str, ...], weight: float | None, line: int) -> None:
        """Add a rule. A missing weight is 1, and the first rule's `lhs` is the default start."""
        if not rhs:
            raise InputError(
                f"the rule for {quote(lhs)} has nothing on its right-hand side; "
                "empty rules are not supported",
                self.source,
                line,
            )
        if len(rhs) > MAX_RULE_LENGTH:
            raise InputError(
                f"the rule has {len(rhs):,} children; the limit is {MAX_RULE_LENGTH:,}",
                self.source,
                line,
            )
        if weight is None:
            weight = 1.0
        elif 0 <= weight < math.inf:
            self._weighted_lhs.add(lhs)
        else:
            fault = "negative" if weight < 0 else "not finite"
            raise InputError(f"the weight {weight} is {fault}", self.source, line)
        if self.start is None:
            self.start, self.start_line = lhs, line

        place = self._places.setdefault((lhs, rhs), len(self._weights))
        if place == len(self._weights):
            self._weights.append(weight)
            self._lines.append(line)
        else:
            self._weights[place] += weight
            self._duplicates.append(f"line {line} repeats line {self._lines[place]}")
            if self._weights[place] == math.inf:
                raise InputError("the sum of this rule's weights is not finite", self.source, line)

    def finish(self) -> RuleTable:
        """Check the grammar as a whole, and normalise it."""
        table = self._tabulate()
        self._trace(table)
        self._refuse_weightless_symbols(table)
        self._refuse_large_cycles(table)
        self._check_productive(table)
        self._check_reachable(table)
        if self._duplicates:
            self._warn(
                f"summed the weights of {count_of(len(self._duplicates), 'duplicate rule')}: "
                + list_some(self._duplicates)
            )
        return table.reweighted(self._normalised_weights(table))

    def _tabulate(self) -> RuleTable:
        if self.start is None:
            raise InputError("the grammar is empty: it has no rules", self.source, 1)
        parents = [lhs for lhs, _ in self._places]
        children = list(itertools.chain.from_iterable(rhs for _, rhs in self._places))
        nonterminals = dict.fromkeys(parents)
        if self.start not in nonterminals:
            hint = "; an arrow needs a blank on each side" if "->" in self.start else ""
            cause = f"the start symbol {quote(self.start)} has no rule{hint}"
            raise InputError(cause, self.source, self.start_line)
        terminals = [name for name in dict.fromkeys(children) if name not in nonterminals]
        ids = {name: i for i, name in enumerate([*nonterminals, *terminals])}
        return RuleTable(
            Signature(tuple(nonterminals), tuple(terminals)),
            ids[self.start],
            np.fromiter(map(ids.__getitem__, parents), np.int64),
            offsets_of(np.fromiter((len(rhs) for _, rhs in self._places), np.int64)),
            np.fromiter(map(ids.__getitem__, children), np.int64),
            np.array(self._weights, np.float64),
        )

    def _trace(self, table: RuleTable) -> None:
        verbose(5, "Grammar: the start symbol is %s", self.start)
        if is_verbose(9):
            for symbol in range(table.n_symbols):
                verbose(9, "Signature: %s has index %d", table.signature.name(symbol), symbol)
            for (lhs, rhs), weight in zip(self._places, self._weights, strict=True):
                verbose(9, "Rule: created %s", Rule(lhs, rhs, weight))

    def _refuse_weightless_symbols(self, table: RuleTable) -> None:
        # Rules of weight zero are never written, so such a symbol would load as a terminal.
        needed = np.zeros(table.n_symbols, np.bool_)
        needed[table.start] = True
        needed[table.rhs[np.repeat(table.weights > 0, table.lengths)]] = True
        weightless = needed[: table.n_nonterminals] & (table.sum_by_lhs(table.weights) == 0)
        if weightless.any():
            names, line = self._name(table, weightless)
            raise InputError(f"every rule for {names} has weight 0", self.source, line)

    def _refuse_large_cycles(self, table: RuleTable) -> None:
        groups = unary_groups(table)
        too_large = np.bincount(groups)[groups] > MAX_CYCLE_SIZE
        if too_large.any():
            names, line = self._name(table, too_large)
            raise InputError(
                f"unary rules join {names} in a cycle; the limit is {MAX_CYCLE_SIZE:,} symbols",
                self.source,
                line,
            )

    def _check_productive(self, table: RuleTable) -> None:
        barren = table.sum_by_lhs(table.weights) > 0
        barren[table.lhs[table.is_productive]] = False
        if barren[table.start]:
            name, line = self._name(table, np.arange(table.n_nonterminals) == table.start)
            names, _ = self._name(table, barren)
            raise InputError(
                f"the start symbol {name} derives no sentence: the rules for {names} never end in "
                "terminals",
                self.source,
                line,
            )
        if barren.any():
            names, line = self._name(table, barren)
            self._warn(f"the rules for {names} never end in terminals", line)

    def _check_reachable(self, table: RuleTable) -> None:
        reached = np.zeros(table.n_symbols, np.uint64)
        reached[table.start] = 1
        spread_bits(reached, np.repeat(table.lhs, table.lengths), table.rhs)
        unreached = reached[: table.n_nonterminals] == 0
        if unreached.any():
            names, line = self._name(table, unreached)
            start = quote(table.signature.name(table.start))
            self._warn(f"{names} cannot be reached from the start symbol {start}", line)

    def _normalised_weights(self, table: RuleTable) -> Floats:
        sums = table.sum_by_lhs(table.weights)
        names = table.signature.nonterminals
        off = [
            f"{quote(names[symbol])} (sum {sums[symbol]:g})"
            for symbol in np.flatnonzero((abs(sums - 1) > _NOTICEABLY_OFF) & (sums > 0))
            if names[symbol] in self._weighted_lhs
        ]
        if off:
            self._warn(f"normalised the weights that did not sum to 1: {list_some(off)}")

        # Sums that are off by rounding alone stay, so that a saved grammar loads bit for bit.
        rounding = 2 * np.finfo(np.float64).eps * np.bincount(table.lhs)
        stays = ((abs(sums - 1) <= rounding) | (sums == 0))[table.lhs]
        # Scaling by a power of two is exact, and keeps the sum of huge weights finite.
        scaled = np.where(np.isinf(sums)[table.lhs], table.weights * 2.0**-64, table.weights)
        weights: Floats = scaled / np.where(stays, 1.0, table.sum_by_lhs(scaled)[table.lhs])
        if (lost := (weights == 0) & (table.weights > 0)).any():
            cause = "once normalised, the weight is too small for double precision"
            raise InputError(cause, self.source, self._lines[np.argmax(lost)])
        return weights

    def _name(self, table: RuleTable, nonterminals: Bools) -> tuple[str, int]:
        """List some of these nonterminals, and find the first line with a rule for one."""
        names = [quote(table.signature.nonterminals[i]) for i in np.flatnonzero(nonterminals)]
        return list_some(names), self._lines[np.argmax(nonterminals[table.lhs])]

    def _warn(self, message: str, line: int | None = None) -> None:
        logger.warning(locate(message, self.source, line))
