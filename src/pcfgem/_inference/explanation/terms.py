"""Finds the largest terms of the sum that gives an inside or an outside probability.

A term is one rule, with a span for each child. For an inside probability it is the rule's weight
times all the children's inside probabilities. For an outside probability it is the rule's weight
times the parent's outside probability and the siblings' inside ones. Either way, a row of children
is laid out from a known position, one child after another. A long rule can be laid out in very many
ways, so only the best few ways to reach each position are followed, which loses no large term.
"""

from typing import NamedTuple

import numpy as np

from ..._model.rule_table import RuleTable
from ..._util.arrays import Floats, Ints, int_range, logs_of, ranges


class Values(NamedTuple):
    """A chart of logarithms, by row, start and end. A span may be empty."""

    inside: Floats
    outside: Floats
    row_of: Ints  # for each symbol; the terminals that the sentence lacks share a row


class Term(NamedTuple):
    rule: int
    bounds: list[int]  # child c is over the words from bounds[c] to bounds[c + 1]
    log_value: float
    place: int | None = None  # of the child whose outside probability this adds to


class _Layouts(NamedTuple):
    """Ways to lay out rows of children. `bounds` is padded with the last position reached."""

    owners: Ints  # which row of children
    bounds: Ints
    scores: Floats

    def take(self, chosen: Ints) -> "_Layouts":
        return _Layouts(self.owners[chosen], self.bounds[chosen], self.scores[chosen])


class TermFinder:
    """Each method returns the `most` largest terms, the largest first."""

    def __init__(self, table: RuleTable, values: Values, most: int) -> None:
        self._table, self._values, self._most = table, values, most
        self._log_weights = logs_of(table.weights)
        self._rows = values.row_of[table.rhs]
        is_absent = values.inside.max(axis=(1, 2)) == -np.inf
        is_usable = (table.weights > 0) & (table.count_children(is_absent[self._rows]) == 0)
        self._rules = np.flatnonzero(is_usable)
        self._places = np.flatnonzero(is_usable[table.owners])

    def of_inside(self, symbol: int, start: int, end: int) -> list[Term]:
        table = self._table
        rules = self._rules[table.lhs[self._rules] == symbol]
        within = self._values.inside[:, : end + 1, : end + 1]
        found = self._lay_out(within, start, table.offsets[rules], table.lengths[rules], 1, end)
        scores = found.scores + self._log_weights[rules[found.owners]]
        terms = []
        for i in self._largest(np.where(found.bounds[:, -1] == end, scores, -np.inf)):
            rule = int(rules[found.owners[i]])
            terms.append(Term(rule, found.bounds[i, : table.lengths[rule] + 1].tolist(), scores[i]))
        return terms

    def of_outside(self, symbol: int, start: int, end: int) -> list[Term]:
        table, values = self._table, self._values
        places = self._places[table.rhs[self._places] == symbol]
        rules = table.owners[places]
        n_before, n_after = places - table.offsets[rules], table.offsets[rules + 1] - places - 1
        left = self._lay_out(values.inside.swapaxes(1, 2), start, places - 1, n_before, -1)
        right = self._lay_out(values.inside, end, places + 1, n_after, 1)

        # Pair each layout of a rule's left siblings with each one of its right siblings.
        firsts = np.searchsorted(right.owners, left.owners)
        sizes = np.searchsorted(right.owners, left.owners, side="right") - firsts
        lefts, rights = np.repeat(int_range(len(sizes)), sizes), ranges(firsts, sizes)
        paired = rules[left.owners[lefts]]
        scores = left.scores[lefts] + right.scores[rights] + self._log_weights[paired]
        scores += values.outside[
            table.lhs[paired], left.bounds[lefts, -1], right.bounds[rights, -1]
        ]
        terms = []
        for i in self._largest(scores):
            owner = left.owners[lefts[i]]
            bounds = left.bounds[lefts[i], n_before[owner] :: -1].tolist()
            bounds += right.bounds[rights[i], : n_after[owner] + 1].tolist()
            terms.append(Term(int(paired[i]), bounds, scores[i], int(n_before[owner])))
        return terms

    def _lay_out(
        self, inside: Floats, origin: int, firsts: Ints, sizes: Ints, step: int, goal: int = -1
    ) -> _Layouts:
        """Lay out each row of children from `origin`, and return the layouts sorted by row.

        Row r has `sizes[r]` children, which begin at `firsts[r]` in the table and go on by `step`.
        If there is a `goal`, the last child must end there.
        """
        bounds = np.full((len(sizes), sizes.max(initial=0) + 1), origin)
        under_way = _Layouts(int_range(len(sizes)), bounds, np.zeros(len(sizes)))
        finished = []
        for n_done in range(bounds.shape[1]):
            is_done = sizes[under_way.owners] == n_done
            finished.append(under_way.take(np.flatnonzero(is_done)))
            owners, bounds, scores = under_way.take(np.flatnonzero(~is_done))
            child = inside[self._rows[firsts[owners] + step * n_done], bounds[:, -1]]
            if goal >= 0:
                child[sizes[owners] == n_done + 1, :goal] = -np.inf
            ways, ends = np.nonzero(child > -np.inf)
            longer = _Layouts(owners[ways], bounds[ways], scores[ways] + child[ways, ends])
            longer.bounds[:, n_done + 1 :] = ends[:, np.newaxis]
            under_way = self._thinned(longer, longer.owners * inside.shape[2] + ends)
        every = _Layouts(*map(np.concatenate, zip(*finished, strict=True)))
        return every.take(np.argsort(every.owners, kind="stable"))

    def _thinned(self, layouts: _Layouts, keys: Ints) -> _Layouts:
        """Keep the best few of the layouts with each key."""
        order = np.lexsort((-layouts.scores, keys))
        ranks = int_range(len(order)) - np.searchsorted(keys[order], keys[order])
        return layouts.take(order[ranks < self._most])

    def _largest(self, scores: Floats) -> list[int]:
        least = (
            np.partition(scores, -self._most)[-self._most] if len(scores) > self._most else -np.inf
        )
        found = np.flatnonzero((scores >= least) & (scores > -np.inf))
        return list(found[np.argsort(-scores[found], kind="stable")][: self._most].tolist())
