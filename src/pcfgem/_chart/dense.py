"""The route for dense binary grammars, on which the rules are one matrix for BLAS.

A batch of sentences lies end to end in one chart, indexed [width - 1, start, symbol]. For each
span, the kernel sums the outer products of its left and right parts into a row of *pairs*; a
matrix product then applies every rule to a *tile* of spans at once.
"""

import numpy as np

from .._arrays import Bools, Floats, Ints, ranges
from .._rule_table import RuleTable
from .._sentences import Sentences
from .._unary import closure, from_wide
from ._kernels import (
    LANES,
    LOG_BALANCED,
    MAX_TILE_SPANS,
    Cancellation,
    DenseBatch,
    has_blas,
    subnormals_flushed,
)
from .scratch import Scratch
from .setting import Setting

# Measured: at about this share of all possible binary rules, the two routes are equally fast.
_MIN_DENSITY = 0.05
# Bounds the pairs of one product, so that they stay in cache and Ctrl-C is seen soon.
_TILE_BYTES = 2**19
_MIN_TILE_SPANS = 64


def suits_dense_route(table: RuleTable) -> bool:
    binary = table.lengths == 2
    n = table.n_nonterminals
    if table.lengths.max(initial=0) != 2 or table.is_inner_terminal.any():
        return False
    # Brackets would bind helpers too.
    if table.n_helpers or not has_blas():
        return False
    n_parents = int(np.count_nonzero(_is_parent(table)))
    return bool(np.count_nonzero(binary) >= _MIN_DENSITY * max(n_parents, LANES) * _padded(n) ** 2)


class DenseRoute:
    def __init__(self, setting: Setting) -> None:
        table = setting.table
        self._setting = setting
        self._n = n = _padded(table.n_nonterminals)
        self._chart_memory, self._tile_memory = Scratch(), Scratch()

        # Mere preterminals go last, and get no row in the matrix.
        is_parent = _is_parent(table)
        parents = int(np.count_nonzero(is_parent))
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
        self._binary_places = ((table.lhs * n + first) * n + last)[self._binary]
        weights = np.zeros((parents, n * n))
        weights.ravel()[self._binary_places] = table.weights[self._binary]
        self._folding = self._closure[:parents, :parents]
        with np.errstate(all="ignore"):
            self._weights = self._folding @ weights
        self._transposed_weights = self._weights.T.copy()

        lexical = np.flatnonzero(table.is_lexical)
        self._lexical = lexical[np.argsort(first[lexical], kind="stable")]
        self._lexical_offsets = np.searchsorted(
            first[self._lexical], np.arange(table.n_symbols + 1)
        )

    def count(
        self, sentences: Sentences, cancellation: Cancellation, with_counts: bool
    ) -> tuple[Floats, Floats]:
        """Return the sentences' log probabilities, and their summed counts or else none.

        A sentence whose probability underflow may have changed adds no counts, and gets NaN.
        """
        lengths = sentences.lengths
        chart, adjoints = self._chart_memory.take(2, lengths.max(), len(sentences.tokens), self._n)
        roots = lengths - 1, sentences.offsets[:-1], self._table.start
        batch = self._batch(sentences, chart, adjoints, cancellation)
        positions, word_rules = self._word_rules(sentences)
        words = positions, self._table.lhs[word_rules]

        def inside(scales: Floats) -> Floats:
            chart[:] = 0
            chart[0][words] = self._table.weights[word_rules] * scales
            chart[0] = chart[0] @ self._closure.T
            batch.inside(self._transposed_weights)
            return np.asarray(np.log(chart[roots]))

        with subnormals_flushed(), np.errstate(all="ignore"):
            scales = np.ones(len(positions))
            log_probabilities = inside(scales)
            safe = self._setting.safe_log_probability + self._setting.log_growth * lengths
            exact = (safe < log_probabilities) & (log_probabilities < np.inf)
            if not with_counts:
                return np.where(exact, log_probabilities, np.nan), np.zeros(0)
            # Small counts would underflow long before a small probability does.
            if (log_probabilities[exact] < -LOG_BALANCED).any():
                boosts = np.exp(np.where(exact, -log_probabilities / lengths, 0))
                scales = np.repeat(boosts, lengths)[positions]
                inside(scales)
            adjoints[:] = 0
            adjoints[roots] = np.where(exact, sentences.weights / chart[roots], 0)
            derivatives = self._unfold(batch.outside(self._weights), chart, adjoints)
            np.add.at(derivatives, word_rules, (adjoints[0] @ self._closure)[words] * scales)
            counts = derivatives * self._table.weights
        if not (np.isfinite(counts).all() and np.isfinite(chart[roots]).all()):
            exact[:], counts[:] = False, 0
        return np.where(exact, log_probabilities, np.nan), counts

    def _batch(
        self, sentences: Sentences, chart: Floats, adjoints: Floats, cancellation: Cancellation
    ) -> DenseBatch:
        n_parents, n_pairs = self._weights.shape
        tile = min(max(_TILE_BYTES // (8 * n_pairs), _MIN_TILE_SPANS), MAX_TILE_SPANS)
        scratch = self._tile_memory.take((tile + n_parents) * n_pairs + tile * n_parents)
        return DenseBatch(
            self._setting.instruction_set,
            chart,
            adjoints,
            n_parents,
            sentences.widest_spans(),
            tile,
            scratch,
            cancellation,
        )

    def _word_rules(self, sentences: Sentences) -> tuple[Ints, Ints]:
        """Pair each position with each lexical rule for its word."""
        begins = self._lexical_offsets[sentences.tokens]
        sizes = self._lexical_offsets[sentences.tokens + 1] - begins
        return np.repeat(np.arange(len(sizes)), sizes), self._lexical[ranges(begins, sizes)]

    def _unfold(self, matrix_derivatives: Floats, chart: Floats, adjoints: Floats) -> Floats:
        """Return the derivatives for the binary and unary rules' own weights."""
        derivatives = np.zeros(len(self._table))
        binary = self._folding.T @ matrix_derivatives
        derivatives[self._binary] = binary.ravel()[self._binary_places]
        if len(self._unary):
            unary = self._closure.T @ np.tensordot(adjoints, chart, axes=((0, 1), (0, 1)))
            derivatives[self._unary] = unary[self._unary_places]
        return derivatives


def _is_parent(table: RuleTable) -> Bools:
    """Find the nonterminals that have more than lexical rules."""
    is_parent = np.zeros(table.n_nonterminals, np.bool_)
    is_parent[table.lhs[~table.is_lexical]] = True
    return is_parent


def _padded(n_symbols: int) -> int:
    return -(-n_symbols // LANES) * LANES
