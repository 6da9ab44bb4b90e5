"""Sums over all trees, by the matrix-tree theorem.

The Laplacian's determinant is taken by eliminating one word after another, on logarithms. A word's
pivot is the sum of the arcs into it, so nothing is subtracted, and large scores lose no precision.
For one root, the arcs from the root count as infinitely light, and enter only the last pivot.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._util.arrays import Floats, Ints, int_range, logs_of, places_in
from ._scores import LARGEST_SCORE, Scores, batch_of, no_tree, refuse_bad_values

_ROWS_AT_ONCE = 256  # in one call of NumPy, which Ctrl-C cannot interrupt


def log_partition(
    scores: Scores,
    single_root: bool = True,
    *,
    lengths: ArrayLike | None = None,
    words: Sequence[str] | None = None,
) -> Any:
    """Sum over all dependency trees, with crossing arcs or not, in time n³.

    Parameters
    ----------
    scores : array_like, or mapping from (head, dependent) to float
        ``scores[head, dependent]`` is (n + 1) by (n + 1), with the root at 0 and ``-inf`` for no
        arc. With a first axis more, it is a padded batch. It is left unchanged.
    single_root : bool
        Allow only the trees in which the root has exactly one dependent.
    lengths : sequence of int, optional
        The number of words in each sentence of a batch. By default, there is no padding.
    words : sequence of str, optional
        The sentence, if the mapping's keys are words and ``"ROOT"`` in place of positions.

    Returns
    -------
    float or numpy.ndarray
        The log of the sum of exp(a tree's score); for a batch, an array of them.

    Raises
    ------
    InputError
        If a score is NaN or above 1e300, the shape is wrong, or the arcs make no tree.

    References
    ----------
    Koo, Globerson, Carreras and Collins (2007). Structured Prediction Models via the Matrix-Tree
    Theorem. EMNLP-CoNLL.

    Examples
    --------
    >>> import numpy as np
    >>> from pcfgem.dependency import log_partition
    >>> round(np.exp(log_partition(np.zeros((4, 4)))).item())  # the trees over three words
    9
    """
    batch = batch_of(scores, single_root, lengths, words)
    results = batch.padded(0, 0, "f8")
    for number, matrix in enumerate(batch.matrices()):
        results[number] = _Elimination(matrix, single_root, batch.name_of(number)).log_total
    return batch.unwrapped(results)


def marginals(
    scores: Scores,
    single_root: bool = True,
    *,
    lengths: ArrayLike | None = None,
    words: Sequence[str] | None = None,
) -> Floats:
    """Find each arc's probability, if a tree's is proportional to exp(its score), in time n³.

    Parameters
    ----------
    scores : array_like, or mapping from (head, dependent) to float
        ``scores[head, dependent]`` is (n + 1) by (n + 1), with the root at 0 and ``-inf`` for no
        arc. With a first axis more, it is a padded batch. It is left unchanged.
    single_root : bool
        Allow only the trees in which the root has exactly one dependent.
    lengths : sequence of int, optional
        The number of words in each sentence of a batch. By default, there is no padding.
    words : sequence of str, optional
        The sentence, if the mapping's keys are words and ``"ROOT"`` in place of positions.

    Returns
    -------
    numpy.ndarray
        The probabilities, in the shape of the scores. Padding gets 0.

    Raises
    ------
    InputError
        If a score is NaN or above 1e300, the shape is wrong, or the arcs make no tree.

    References
    ----------
    Koo, Globerson, Carreras and Collins (2007). Structured Prediction Models via the Matrix-Tree
    Theorem. EMNLP-CoNLL.

    Examples
    --------
    >>> from pcfgem.dependency import marginals
    >>> marginals([[0, 10, 9], [0, 0, 1], [0, 3, 0]])[0].round(3).tolist()
    [0.0, 0.269, 0.731]
    """
    batch = batch_of(scores, single_root, lengths, words)
    results = batch.padded(2, 0, "f8")
    for number, matrix in enumerate(batch.matrices()):
        found = _Elimination(matrix, single_root, batch.name_of(number)).marginals()
        results[number, : len(found), : len(found)] = found
    unwrapped: Floats = batch.unwrapped(results)
    return unwrapped


class _Elimination:
    """Eliminates the words from the matrix, the last place first, and so finds `log_total`.

    An eliminated word's row and column are kept as they were then, for `marginals` to undo.
    """

    def __init__(self, matrix: NDArray[Any], single_root: bool, name: str | None) -> None:
        refuse_bad_values(matrix, name)
        self._single_root = single_root
        self._arcs = arcs = matrix.astype(np.float64)
        arcs[arcs < -LARGEST_SCORE] = arcs[:, 0] = -np.inf
        np.fill_diagonal(arcs, -np.inf)
        # Every tree has one arc from each column, so shifting a column shifts all trees alike.
        shifts = np.nan_to_num(arcs.max(axis=0), neginf=0)
        arcs -= shifts
        self._given = arcs.copy()
        self._order: Ints = int_range(len(arcs))
        self._pivots = np.zeros(len(arcs))
        for last in range(len(arcs) - 1, 0, -1):
            if not self._choose_pivot(last):
                raise no_tree(single_root, False, name)
            rest, detours = arcs[:last, :last], self._detours(last)
            for first in range(0, last, _ROWS_AT_ONCE):
                rows = slice(first, first + _ROWS_AT_ONCE)
                np.logaddexp(rest[rows], detours[rows], out=rest[rows])
            np.fill_diagonal(arcs, -np.inf)
        self.log_total = math.fsum([*shifts.tolist(), *self._pivots.tolist()])

    def _first_head(self, last: int) -> int:
        return int(self._single_root and last > 1)

    def _choose_pivot(self, last: int) -> bool:
        """Put the word with the best head in the last place, and say whether any has a head.

        A small pivot, as a mask of -1e30 gives, would make detours that swallow all other scores.
        """
        arcs, first = self._arcs, self._first_head(last)
        other = int(np.argmax(arcs[first : last + 1, : last + 1].max(axis=0)))
        if not other:
            return False
        for array in (arcs, arcs.T, self._order):
            array[[other, last]] = array[[last, other]]
        self._pivots[last] = np.logaddexp.reduce(arcs[first:last, last])
        return True

    def _detours(self, last: int) -> Floats:
        """Return the weight of going from each head to each dependent by way of the last word."""
        into = self._arcs[:last, last] - self._pivots[last]
        detours: Floats = into[:, np.newaxis] + self._arcs[last, :last]
        return detours

    def marginals(self) -> Floats:
        """Undo the elimination. An arc's *slope* is the log total's derivative for its weight."""
        arcs = self._arcs
        log_slopes = np.full(arcs.shape, -np.inf)
        for last in range(1, len(arcs)):
            uses = np.exp(log_slopes[:last, :last] + self._detours(last))
            into, first = uses.sum(axis=1), self._first_head(last)
            into[first:] += (1 - uses.sum()) * np.exp(arcs[first:last, last] - self._pivots[last])
            log_slopes[:last, last] = _log_slopes(into, arcs[:last, last])
            log_slopes[last, :last] = _log_slopes(uses.sum(axis=0), arcs[last, :last])
        places = places_in(self._order)
        found: Floats = np.exp(log_slopes[np.ix_(places, places)] + self._given).clip(max=1)
        return found


def _log_slopes(probabilities: Floats, log_weights: Floats) -> Floats:
    return logs_of(probabilities.clip(0)) - np.nan_to_num(log_weights, neginf=0)
