"""The route for dense binary grammars, on which the rules are one matrix.

A batch of sentences lies end to end in one chart, indexed [start, width - 1, symbol]. For each
span, the kernel sums the outer products of its left and right parts into a row of *pairs*; a
matrix product then applies every rule to a *tile* of spans at once.
"""

import numpy as np

from .._arrays import Bools, Floats
from .._rule_table import RuleTable
from .._sentences import Sentences
from .._unary import closure, from_wide
from ._kernels import (
    LANES,
    LOG_BALANCED,
    MAX_TILE_SPANS,
    Cancellation,
    DenseBatch,
    subnormals_flushed,
)
from .chunked import Result
from .scratch import Scratch, aligned
from .setting import Setting
from .tally import Counts

# Measured: at about this share of all possible binary rules, the two routes are equally fast.
_MIN_DENSITY = 0.05
# Measured: beyond this many symbols, the rules outgrow the cache, and BLAS's copying pays.
_MOST_OWN_SYMBOLS = 64
# Bounds the pairs of one product, so that they stay in cache and Ctrl-C is seen soon.
_TILE_BYTES = 2**18
_MIN_TILE_SPANS, _MIN_BLAS_SPANS = 36, 128


def suits_dense_route(table: RuleTable) -> bool:
    binary = table.lengths == 2
    n = table.n_nonterminals
    if table.lengths.max(initial=0) != 2 or table.is_inner_terminal.any():
        return False
    # Brackets would bind helpers too.
    if table.n_helpers:
        return False
    n_parents = int(np.count_nonzero(_is_parent(table)))
    return bool(np.count_nonzero(binary) >= _MIN_DENSITY * max(n_parents, LANES) * _padded(n) ** 2)


class DenseRoute:
    def __init__(self, setting: Setting) -> None:
        table = setting.table
        self._setting = setting
        self._n = n = _padded(table.n_nonterminals)
        self._chart_memory, self._tile_memory = Scratch(), Scratch()
        self._derivative_memory = Scratch()

        # Mere preterminals go last, and get no row in the matrix.
        is_parent = _is_parent(table)
        parents = _padded(int(np.count_nonzero(is_parent)))
        order = np.argsort(~is_parent, kind="stable")
        self._table = table = table.renumbered(order)
        first, last = table.first_child, table.last_child

        self._unary = np.flatnonzero(table.is_unary)
        self._unary_places = table.lhs[self._unary], first[self._unary]
        self._closure = np.zeros((n, n))
        unpadded = from_wide(closure(setting.unary_steps, np.arange(len(order))))
        self._closure[: len(order), : len(order)] = unpadded[np.ix_(order, order)]

        # The unary rules are folded into the matrix.
        self._binary = np.flatnonzero(table.lengths == 2)
        # With rows of a power of two, a column would fall into one set of the cache.
        row = n * n + LANES
        self._binary_places = (table.lhs * row + first * n + last)[self._binary]
        self._binary_weights = table.weights[self._binary]
        self._folding = self._closure[:parents, :parents]
        self._weights, self._transposed_weights = aligned(parents, row), aligned(row, parents)
        self._weights[:] = 0
        self._weights.ravel()[self._binary_places] = self._binary_weights
        if len(self._unary):
            with np.errstate(all="ignore"):
                self._weights[:] = self._folding @ self._weights
        self._transposed_weights[:] = self._weights.T

    def count(self, sentences: Sentences, cancellation: Cancellation, with_counts: bool) -> Result:
        """A sentence whose probability underflow may have changed adds no counts, and gets NaN."""
        lengths, weights = sentences.lengths, self._table.weights
        chart, adjoints = self._chart_memory.take(2, len(sentences.tokens), lengths.max(), self._n)
        roots = sentences.offsets[:-1], lengths - 1, self._table.start
        batch = self._batch(sentences, chart, adjoints, cancellation)
        positions, word_rules = self._setting.word_rules.at(sentences.tokens)
        words = positions, self._table.lhs[word_rules]

        def inside(word_weights: Floats) -> Floats:
            chart[:] = 0
            chart[:, 0][words] = word_weights
            chart[:, 0] = chart[:, 0] @ self._closure.T
            batch.inside(self._transposed_weights)
            return np.asarray(np.log(chart[roots]))

        with subnormals_flushed(), np.errstate(all="ignore"):
            word_weights = weights[word_rules]
            log_probabilities = inside(word_weights)
            safe = self._setting.safe_log_probability + self._setting.log_growth * lengths
            exact = (safe < log_probabilities) & (log_probabilities < np.inf)
            if not with_counts:
                return Result(np.where(exact, log_probabilities, np.nan), [])
            # Small counts would underflow long before a small probability does.
            if (log_probabilities[exact] < -LOG_BALANCED).any():
                boosts = np.exp(np.where(exact, -log_probabilities / lengths, 0))
                word_weights *= np.repeat(boosts, lengths)[positions]
                inside(word_weights)
            adjoints[:] = 0
            adjoints[roots] = np.where(exact, sentences.weights / chart[roots], 0)
            counts = self._outside(batch, chart, adjoints)
            counts.append(
                Counts(word_rules, (adjoints[:, 0] @ self._closure)[words] * word_weights)
            )
        if not all(np.isfinite(part).all() for part in (chart[roots], *(c.values for c in counts))):
            exact[:], counts = False, []
        return Result(np.where(exact, log_probabilities, np.nan), counts)

    def _batch(
        self, sentences: Sentences, chart: Floats, adjoints: Floats, cancellation: Cancellation
    ) -> DenseBatch:
        n_parents, row = self._weights.shape
        instruction_set = self._setting.instruction_set
        with_blas = instruction_set == "baseline" or self._n > _MOST_OWN_SYMBOLS
        least = _MIN_BLAS_SPANS if with_blas else _MIN_TILE_SPANS
        tile = min(max(_TILE_BYTES // (8 * row), least), MAX_TILE_SPANS)
        pairs, spare = np.split(self._tile_memory.take(tile + n_parents, row), [tile])
        return DenseBatch(
            instruction_set,
            chart,
            adjoints,
            sentences.widest_spans(),
            pairs,
            aligned(tile, n_parents),
            spare,
            with_blas,
            cancellation,
        )

    def _outside(self, batch: DenseBatch, chart: Floats, adjoints: Floats) -> list[Counts]:
        """Return the counts of the binary and the unary rules."""
        derivatives = self._derivative_memory.take(*self._weights.shape)
        derivatives[:] = 0
        batch.outside(self._weights, derivatives)
        counts = []
        if len(self._unary):
            derivatives = self._folding.T @ derivatives
            unary = self._closure.T @ np.tensordot(adjoints, chart, axes=((0, 1), (0, 1)))
            values = unary[self._unary_places] * self._table.weights[self._unary]
            counts.append(Counts(self._unary, values))
        values = derivatives.ravel()[self._binary_places] * self._binary_weights
        return [*counts, Counts(self._binary, values)]


def _is_parent(table: RuleTable) -> Bools:
    """Find the nonterminals that have more than lexical rules."""
    is_parent = np.zeros(table.n_nonterminals, np.bool_)
    is_parent[table.lhs[~table.is_lexical]] = True
    return is_parent


def _padded(n_symbols: int) -> int:
    return -(-n_symbols // LANES) * LANES
