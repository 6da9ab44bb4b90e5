"""The route for dense binary grammars, on which the rules are one matrix for BLAS.

A batch of sentences lies end to end in one chart, indexed [width - 1, start, symbol]. For each
span, C sums the outer products of its left and right parts into a row of *pairs*; a matrix
product then applies every rule to many spans at once.
"""

from collections.abc import Iterator

import numpy as np

from .._arrays import Floats, Ints, Records, ranges
from .._rule_table import RuleTable
from .._sentences import Sentences
from .._unary import closure, from_wide
from ._kernels import LANES, Cancellation, PairKernel, subnormals_flushed

# Measured: at about this share of all possible binary rules, the two routes are equally fast.
_MIN_DENSITY = 0.05
# Bounds the pairs of one product, so that they stay in cache and Ctrl-C is seen soon.
_TILE_BYTES = 2**20
_MIN_TILE_SPANS = 64


def suits_dense_route(table: RuleTable) -> bool:
    binary = table.lengths == 2
    n = table.n_nonterminals
    if table.lengths.max() != 2 or table.is_inner_terminal.any():
        return False
    n_parents = int(np.count_nonzero(np.bincount(table.lhs[~table.is_lexical])))
    return bool(np.count_nonzero(binary) >= _MIN_DENSITY * max(n_parents, LANES) * _padded(n) ** 2)


class DenseRoute:
    def __init__(
        self, table: RuleTable, steps: Records, instruction_set: str, safe_log_probability: float
    ) -> None:
        self._table = table
        self._kernel = PairKernel(instruction_set)
        self._safe_log_probability = safe_log_probability
        self._n = n = _padded(table.n_nonterminals)
        self._tile_spans = max(_MIN_TILE_SPANS, _TILE_BYTES // (8 * n * n))
        first, last = table.first_child, table.last_child

        self._unary = np.flatnonzero(table.is_unary)
        self._unary_places = table.lhs[self._unary], first[self._unary]
        self._closure = from_wide(closure(steps, np.arange(n)))

        # The matrix has the unary rules folded in, and no row for a mere preterminal.
        self._binary = np.flatnonzero(table.lengths == 2)
        binary_parents, rows = np.unique(table.lhs[self._binary], return_inverse=True)
        self._binary_places = rows * n * n + (first * n + last)[self._binary]
        weights = np.zeros((len(binary_parents), n * n))
        weights.ravel()[self._binary_places] = table.weights[self._binary]
        self._parents = np.flatnonzero(self._closure[:, binary_parents].any(axis=1))
        self._folding = self._closure[np.ix_(self._parents, binary_parents)]
        with np.errstate(all="ignore"):
            self._weights = self._folding @ weights
        self._transposed_weights = self._weights.T.copy()

        lexical = np.flatnonzero(table.is_lexical)
        self._lexical = lexical[np.argsort(first[lexical], kind="stable")]
        self._lexical_offsets = np.searchsorted(
            first[self._lexical], np.arange(table.n_symbols + 1)
        )

    def count(self, sentences: Sentences, cancellation: Cancellation) -> tuple[Floats, Floats]:
        """Return the sentences' log probabilities, and their summed counts.

        Nothing is scaled here. A sentence that underflow may have touched adds no counts, and
        its log probability is NaN.
        """
        lengths = sentences.lengths
        chart = np.zeros((lengths.max(), len(sentences.tokens), self._n))
        roots = lengths - 1, sentences.offsets[:-1], self._table.start
        tiles = list(self._tiles(sentences))
        positions, word_rules = self._word_rules(sentences)
        words = positions, self._table.lhs[word_rules]

        with subnormals_flushed(), np.errstate(all="ignore"):
            chart[0][words] = self._table.weights[word_rules]
            self._inside(chart, tiles, cancellation)
            log_probabilities = np.log(chart[roots])
            exact = log_probabilities > self._safe_log_probability
            adjoints = np.zeros(chart.shape)
            adjoints[roots] = np.where(exact, 1 / chart[roots], 0)
            matrix_derivatives = self._outside(chart, adjoints, tiles, cancellation)
            derivatives = self._unfold(matrix_derivatives, chart, adjoints)
            np.add.at(derivatives, word_rules, (adjoints[0] @ self._closure)[words])
            counts = derivatives * self._table.weights
        if not np.isfinite(counts).all():
            exact[:], counts[:] = False, 0
        return np.where(exact, log_probabilities, np.nan), counts

    def _tiles(self, sentences: Sentences) -> Iterator[tuple[int, Ints]]:
        """Yield each width from 2 up, with the starts of its spans, a tile at a time."""
        lengths = sentences.lengths
        room = np.repeat(sentences.offsets[1:], lengths) - np.arange(len(sentences.tokens))
        for width in range(2, lengths.max() + 1):
            starts = np.flatnonzero(room >= width)
            for begin in range(0, len(starts), self._tile_spans):
                yield width, starts[begin : begin + self._tile_spans]

    def _word_rules(self, sentences: Sentences) -> tuple[Ints, Ints]:
        """Pair each position with each lexical rule for its word."""
        begins = self._lexical_offsets[sentences.tokens]
        sizes = self._lexical_offsets[sentences.tokens + 1] - begins
        return np.repeat(np.arange(len(sizes)), sizes), self._lexical[ranges(begins, sizes)]

    def _inside(
        self, chart: Floats, tiles: list[tuple[int, Ints]], cancellation: Cancellation
    ) -> None:
        buffer = np.empty((self._tile_spans, self._n**2))
        chart[0] = chart[0] @ self._closure.T
        for width, starts in tiles:
            if cancellation.is_set():
                return
            pairs = buffer[: len(starts)]
            self._kernel.multiply(chart, width, starts, pairs)
            chart[width - 1, starts[:, None], self._parents] = pairs @ self._transposed_weights

    def _outside(
        self,
        chart: Floats,
        adjoints: Floats,
        tiles: list[tuple[int, Ints]],
        cancellation: Cancellation,
    ) -> Floats:
        """Fill in the adjoints, and return the derivatives for the matrix of weights."""
        buffer = np.empty((self._tile_spans, self._n**2))
        derivatives = np.zeros_like(self._weights)
        for width, starts in reversed(tiles):
            if cancellation.is_set():
                break
            outside = adjoints[width - 1, starts[:, None], self._parents]
            pairs = buffer[: len(starts)]
            self._kernel.multiply(chart, width, starts, pairs)
            derivatives += outside.T @ pairs
            pair_adjoints = np.matmul(outside, self._weights, out=pairs)
            self._kernel.divide(chart, width, starts, pair_adjoints, adjoints)
        return derivatives

    def _unfold(self, matrix_derivatives: Floats, chart: Floats, adjoints: Floats) -> Floats:
        """Return the derivatives for the binary and unary rules' own weights."""
        derivatives = np.zeros(len(self._table))
        binary = self._folding.T @ matrix_derivatives
        derivatives[self._binary] = binary.ravel()[self._binary_places]
        if len(self._unary):
            unary = self._closure.T @ np.tensordot(adjoints, chart, axes=((0, 1), (0, 1)))
            derivatives[self._unary] = unary[self._unary_places]
        return derivatives


def _padded(n_symbols: int) -> int:
    return -(-n_symbols // LANES) * LANES
