"""Rules as they were written, on their way into a rule table."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._model.rule_table import RuleTable
from ..._model.signature import Signature
from ..._util.arrays import Ints, int_range, offsets_of
from ..._util.defaults import MAX_PSEUDOCOUNT
from ..._util.errors import InputError, count_of, list_some, locate, quote
from ..._util.log import is_verbose, logger, verbose
from .checks import Origin, Unchecked
from .scanner import Columns, hash_rules

MAX_RULE_LENGTH = 1000


class Row(NamedTuple):
    """A rule in its source's spelling. NaN is a number that was not given."""

    lhs: str
    rhs: tuple[str, ...]
    weight: float
    pseudocount: float
    line: int


class Draft:
    """Collects rules from any source, each with the line that it came from.

    A spelling with no rule is a terminal, even if its name is that of a nonterminal.
    """

    def __init__(self, source: str, lexicon: str = "", *, has_counts: bool = False) -> None:
        self.origin = Origin(source, lexicon)
        self.has_counts = has_counts  # as its weights, which are then not meant to sum to 1
        self.start: str | None = None
        self.start_line: int | None = None
        self.next_pseudocount: float | None = None  # for the rule that is added next
        self.name_of: Callable[[str], str] = str  # from a symbol's spelling in the source
        self.conventions: set[str] = set()
        self.columns = Columns()
        self._undefined = 0, ""

    @property
    def is_settled(self) -> bool:
        """Whether a rule that needs no checks can go straight into the columns."""
        return self.start is not None and self.next_pseudocount is None

    def add(self, lhs: str, rhs: Sequence[str], weight: float | None, line: int) -> None:
        """Add a rule. A missing weight is 1, and the first rule's `lhs` is the default start."""
        if len(rhs) > MAX_RULE_LENGTH:
            cause = f"the rule has {len(rhs):,} children; the limit is {MAX_RULE_LENGTH:,}"
            raise InputError(cause, *self.origin.of(line))
        if weight is not None and not 0 <= weight < math.inf:
            fault = "negative" if weight < 0 else "not finite"
            raise InputError(f"the weight {weight} is {fault}", *self.origin.of(line))
        pseudocount, self.next_pseudocount = self.next_pseudocount, None
        if pseudocount is not None and not abs(pseudocount) <= MAX_PSEUDOCOUNT:
            limit = f"{MAX_PSEUDOCOUNT:g}"
            cause = f"the pseudocount {pseudocount} is not between -{limit} and {limit}"
            raise InputError(cause, *self.origin.of(line))
        if self.start is None:
            self.start, self.start_line = lhs, line
        self.columns.append(lhs, rhs, _or_nan(weight), _or_nan(pseudocount), line)

    def rows(self) -> Iterator[Row]:
        """Yield the rules as they were added."""
        columns, spellings = self.columns, list(self.columns.ids)
        children = map(spellings.__getitem__, columns.rhs)
        for lhs, length, weight, pseudocount, line in zip(
            columns.lhs,
            columns.lengths,
            columns.weights,
            columns.pseudocounts,
            columns.lines,
            strict=True,
        ):
            yield Row(spellings[lhs], tuple(islice(children, length)), weight, pseudocount, line)

    def rows_with(self, children: Iterable[str]) -> list[Row]:
        """Find the rules that have any of these children, with no Python step for the others."""
        columns = self.columns
        wanted = [columns.ids[child] for child in children if child in columns.ids]
        if not wanted:
            return []
        spellings, offsets = list(columns.ids), offsets_of(np.asarray(columns.lengths))
        places = np.flatnonzero(np.isin(columns.rhs, wanted))
        return [
            Row(
                spellings[columns.lhs[rule]],
                tuple(spellings[child] for child in columns.rhs[offsets[rule] : offsets[rule + 1]]),
                columns.weights[rule],
                columns.pseudocounts[rule],
                columns.lines[rule],
            )
            for rule in np.unique(np.searchsorted(offsets, places, "right") - 1).tolist()
        ]

    def rewrite(self, rows: Iterable[Row]) -> None:
        """Put these rules in the place of all that were added."""
        columns = Columns()
        for row in rows:
            columns.append(*row)
        self.columns = columns

    def close_undefined(self, is_terminal: Callable[[str], object], remedy: str) -> None:
        """For sources that mark every terminal, so that any other symbol is a nonterminal.

        One with no rule gets the rule ``A -> A``, which derives nothing, and which keeps it a
        nonterminal in any format.
        """
        columns = self.columns
        has_rule = np.bincount(columns.lhs, minlength=len(columns.ids)).tolist()
        undefined = [s for s, i in columns.ids.items() if not has_rule[i] and not is_terminal(s)]
        if undefined:
            symbols, places = np.unique(columns.rhs, return_index=True)
            lines = np.repeat(columns.lines, columns.lengths)[places]
            first_use = dict(zip(symbols.tolist(), lines.tolist(), strict=True))
            for name in undefined:
                columns.append(name, [name], math.nan, math.nan, first_use[columns.ids[name]])
        self._undefined = len(undefined), remedy

    def warn(self, doubt: str, lines: Sequence[int]) -> None:
        """Say once that the rules on these lines may not mean what was read."""
        if lines:
            message = f"in {count_of(len(lines), 'rule')}, {doubt}"
            logger.warning(locate(message, *self.origin.of(lines[0])))

    def finish(self) -> RuleTable:
        """Check the grammar as a whole, and normalise it."""
        table = self._tabulate()
        _trace(table)
        is_given = np.isfinite(self.columns.weights) & (not self.has_counts)
        has_given_weight = table.sum_by_lhs(is_given.astype(np.float64)) > 0
        table, lines = self._merge_duplicates(table, np.asarray(self.columns.lines))
        return Unchecked(table, self.origin, lines, has_given_weight, *self._undefined).checked()

    def _tabulate(self) -> RuleTable:
        if self.start is None:
            raise InputError("the grammar is empty: it has no rules", self.origin.source, 1)
        columns = self.columns
        parents = dict.fromkeys(columns.lhs)
        if columns.ids.get(self.start) not in parents:
            hint = "; an arrow needs a blank on each side" if "->" in self.start else ""
            cause = f"the start symbol {quote(self.start)} has no rule{hint}"
            raise InputError(cause, self.origin.source, self.start_line)

        names = list(map(self.name_of, columns.ids))
        words = [symbol for symbol in range(len(names)) if symbol not in parents]
        nonterminals, parent_ids = _number_names(names[symbol] for symbol in parents)
        terminals, word_ids = _number_names(names[symbol] for symbol in words)
        new_id = np.empty(len(names), np.int64)
        new_id[list(parents)], new_id[words] = parent_ids, word_ids + len(nonterminals)
        return RuleTable(
            Signature(nonterminals, terminals),
            int(new_id[columns.ids[self.start]]),
            new_id[np.asarray(columns.lhs)],
            offsets_of(np.asarray(columns.lengths)),
            new_id[np.asarray(columns.rhs)],
            np.nan_to_num(np.asarray(columns.weights), nan=1.0),
            np.array(columns.pseudocounts),
            frozenset(self.conventions),
        )

    def _merge_duplicates(self, table: RuleTable, lines: Ints) -> tuple[RuleTable, Ints]:
        # Most grammars have none, which hashes show in a fraction of the time.
        if np.diff(np.sort(hash_rules(table.lhs, table.offsets, table.rhs))).all():
            return table, lines
        keys = table.rule_trie().node_of
        _, firsts, distinct = np.unique(keys, return_index=True, return_inverse=True)
        if len(firsts) == len(table):
            return table, lines
        first = firsts[distinct]
        is_first = first == int_range(len(table))
        repeats = [
            f"line {abs(lines[r])} repeats line {abs(lines[first[r]])}"
            for r in np.flatnonzero(~is_first)
        ]
        message = f"summed the weights of {count_of(len(repeats), 'duplicate rule')}"
        source, _ = self.origin.of(lines[np.argmin(is_first)])
        logger.warning(locate(f"{message}: {list_some(repeats)}", source))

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
            raise InputError(cause, *self.origin.of(lines[np.argmax(overflows)]))
        pseudocounts[n_pseudocounts == 0] = math.nan
        merged = replace(table, weights=weights, pseudocounts=pseudocounts)
        return merged.select(is_first), lines[is_first]


def _or_nan(number: float | None) -> float:
    return math.nan if number is None else number


def _number_names(names: Iterable[str]) -> tuple[tuple[str, ...], Ints]:
    """Return the distinct names and each name's id, as two spellings may stand for one symbol."""
    ids: dict[str, int] = {}
    numbers = np.array([ids.setdefault(name, len(ids)) for name in names], np.int64)
    return tuple(ids), numbers


def _trace(table: RuleTable) -> None:
    verbose(5, "Grammar: the start symbol is %s", table.signature.name(table.start))
    if is_verbose(9):
        for symbol in range(table.n_symbols):
            verbose(9, "Signature: %s has index %d", table.signature.name(symbol), symbol)
        for rule in table.rules():
            verbose(9, "Rule: created %s", rule)
