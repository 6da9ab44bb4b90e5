"""Rules as they were written, on their way into a rule table."""

import itertools
import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ._arrays import Ints, offsets_of
from ._checks import Unchecked
from ._defaults import MAX_PSEUDOCOUNT
from ._errors import InputError, count_of, list_some, locate, quote
from ._log import is_verbose, logger, verbose
from ._rule_table import RuleTable
from ._signature import Signature
from ._trie import suffix_trie

MAX_RULE_LENGTH = 1000


class Draft:
    """Collects rules from any source, each with the line that it came from.

    A spelling with no rule is a terminal, even if its name is that of a nonterminal.
    """

    def __init__(self, source: str) -> None:
        self.source = source
        self.start: str | None = None
        self.start_line: int | None = None
        self.next_pseudocount: float | None = None  # for the rule that is added next
        self.name_of: Callable[[str], str] = str  # from a symbol's spelling in the source
        self._ids: defaultdict[str, int] = defaultdict(itertools.count().__next__)
        self._lhs, self._rhs, self._lengths, self._lines = (array("q") for _ in range(4))
        self._weights = array("d")  # NaN where none was given
        self._pseudocounts: dict[int, float] = {}

    def add(self, lhs: str, rhs: Sequence[str], weight: float | None, line: int) -> None:
        """Add a rule. A missing weight is 1, and the first rule's `lhs` is the default start."""
        if len(rhs) > MAX_RULE_LENGTH:
            cause = f"the rule has {len(rhs):,} children; the limit is {MAX_RULE_LENGTH:,}"
            raise InputError(cause, self.source, line)
        if weight is not None and not 0 <= weight < math.inf:
            fault = "negative" if weight < 0 else "not finite"
            raise InputError(f"the weight {weight} is {fault}", self.source, line)
        if (pseudocount := self.next_pseudocount) is not None:
            if not 0 <= pseudocount <= MAX_PSEUDOCOUNT:
                cause = f"the pseudocount {pseudocount} is not between 0 and {MAX_PSEUDOCOUNT:g}"
                raise InputError(cause, self.source, line)
            self._pseudocounts[len(self._lines)], self.next_pseudocount = pseudocount, None
        if self.start is None:
            self.start, self.start_line = lhs, line
        self._lhs.append(self._ids[lhs])
        self._rhs.extend(map(self._ids.__getitem__, rhs))
        self._lengths.append(len(rhs))
        self._weights.append(math.nan if weight is None else weight)
        self._lines.append(line)

    def add_plain(
        self,
        parents: Sequence[str],
        children: Sequence[str],
        weights: Sequence[float],
        lines: Sequence[int],
    ) -> None:
        """Add rules that need no checks. Each child comes after one blank; NaN is no weight."""
        self._lhs.extend(map(self._ids.__getitem__, parents))
        self._rhs.extend(map(self._ids.__getitem__, "".join(children).split()))
        self._lengths.extend([rhs.count(" ") for rhs in children])
        self._weights.extend(weights)
        self._lines.extend(lines)

    def refuse_unmarked_terminals(self, is_marked: Callable[[str], object]) -> None:
        """For sources that mark every terminal, where any other symbol must have a rule."""
        parents = set(self._lhs)
        for spelling, symbol in self._ids.items():
            if symbol not in parents and not is_marked(spelling):
                rule = np.searchsorted(np.cumsum(self._lengths), self._rhs.index(symbol), "right")
                cause = f"the nonterminal {quote(spelling)} has no rule; terminals need quotes"
                raise InputError(cause, self.source, self._lines[rule])

    def finish(self) -> RuleTable:
        """Check the grammar as a whole, and normalise it."""
        table = self._tabulate()
        _trace(table)
        has_given_weight = table.sum_by_lhs(np.isfinite(self._weights) * 1.0) > 0
        table, lines = self._merge_duplicates(table, np.asarray(self._lines))
        return Unchecked(table, self.source, lines, has_given_weight).checked()

    def _tabulate(self) -> RuleTable:
        if self.start is None:
            raise InputError("the grammar is empty: it has no rules", self.source, 1)
        parents = dict.fromkeys(self._lhs)
        if self._ids.get(self.start) not in parents:
            hint = "; an arrow needs a blank on each side" if "->" in self.start else ""
            cause = f"the start symbol {quote(self.start)} has no rule{hint}"
            raise InputError(cause, self.source, self.start_line)

        # Two spellings may stand for one symbol.
        names = [self.name_of(spelling) for spelling in self._ids]
        signature = Signature(
            tuple(dict.fromkeys(names[symbol] for symbol in parents)),
            tuple(dict.fromkeys(name for i, name in enumerate(names) if i not in parents)),
        )
        new_id = np.array(
            [
                signature.nonterminal_id(name) if i in parents else signature.terminal_id(name)
                for i, name in enumerate(names)
            ],
            np.int64,
        )
        pseudocounts = np.full(len(self._lines), math.nan)
        pseudocounts[list(self._pseudocounts)] = list(self._pseudocounts.values())
        return RuleTable(
            signature,
            int(new_id[self._ids[self.start]]),
            new_id[np.asarray(self._lhs)],
            offsets_of(np.asarray(self._lengths)),
            new_id[np.asarray(self._rhs)],
            np.nan_to_num(np.asarray(self._weights), nan=1.0),
            pseudocounts,
        )

    def _merge_duplicates(self, table: RuleTable, lines: Ints) -> tuple[RuleTable, Ints]:
        keys = _number_right_sides(table) * table.n_nonterminals + table.lhs
        _, firsts, distinct = np.unique(keys, return_index=True, return_inverse=True)
        if len(firsts) == len(table):
            return table, lines
        first = firsts[distinct]
        is_first = first == np.arange(len(table))
        repeats = [
            f"line {lines[r]} repeats line {lines[first[r]]}" for r in np.flatnonzero(~is_first)
        ]
        message = f"summed the weights of {count_of(len(repeats), 'duplicate rule')}"
        logger.warning(locate(f"{message}: {list_some(repeats)}", self.source))

        weights, pseudocounts, n_pseudocounts = (
            np.bincount(first, values, len(table)).astype(np.float64)
            for values in (
                table.weights,
                np.nan_to_num(table.pseudocounts),
                np.isfinite(table.pseudocounts) * 1.0,
            )
        )
        if (overflows := np.isinf(weights)[first] & ~is_first).any():
            cause = "the sum of this rule's weights is not finite"
            raise InputError(cause, self.source, int(lines[np.argmax(overflows)]))
        pseudocounts[n_pseudocounts == 0] = math.nan
        merged = replace(table, weights=weights, pseudocounts=pseudocounts)
        return merged.select(is_first), lines[is_first]


def _number_right_sides(table: RuleTable) -> Ints:
    """Give the same number to rules with the same children, and -1 to those with none."""
    filled = np.flatnonzero(table.lengths)
    trie = suffix_trie(table.rhs, table.offsets[filled], table.offsets[filled + 1], table.n_symbols)
    numbers = np.full(len(table), -1, np.int64)
    numbers[filled] = trie.node_of
    return numbers


def _trace(table: RuleTable) -> None:
    verbose(5, "Grammar: the start symbol is %s", table.signature.name(table.start))
    if is_verbose(9):
        for symbol in range(table.n_symbols):
            verbose(9, "Signature: %s has index %d", table.signature.name(symbol), symbol)
        for rule in table.rules():
            verbose(9, "Rule: created %s", rule)
