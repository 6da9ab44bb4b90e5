"""Arc scores in all the forms that callers have them, as a batch of matrices."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._util.errors import InputError, quote
from .._util.validation import check_sentence

Scores: TypeAlias = ArrayLike | Mapping[tuple[Any, Any], float]

# A sum of scores up to this cannot overflow. One below minus this counts as no arc, since some
# callers mask arcs with the least float64.
LARGEST_SCORE = 1e300
MAX_WORDS = 20_000
ROOT = "ROOT"


@dataclass(frozen=True)
class Batch:
    scores: NDArray[Any]
    lengths: list[int]
    is_single: bool  # It was given as one matrix.

    def matrices(self) -> Iterator[NDArray[Any]]:
        return (self.scores[i, : n + 1, : n + 1] for i, n in enumerate(self.lengths))

    def name_of(self, number: int) -> str | None:
        return None if self.is_single else f"scores[{number}]"

    def padded(self, n_axes: int, fill: float, dtype: str) -> NDArray[Any]:
        """Return an array for results: by sentence, word or arc, for 0, 1 or 2 `n_axes`."""
        count, size, _ = self.scores.shape
        return np.full((count, *[(), (size - 1,), (size, size)][n_axes]), fill, dtype)

    def unwrapped(self, results: NDArray[Any]) -> Any:
        return results[0] if self.is_single else results


def batch_of(
    scores: Scores, single_root: bool, lengths: ArrayLike | None, words: Sequence[str] | None
) -> Batch:
    if not isinstance(single_root, int | np.bool_):
        raise TypeError("single_root must be True or False; lengths and words are given by name")
    if isinstance(scores, Mapping):
        scores = _matrix_of(scores, words)
    elif words is not None:
        raise TypeError("words go with a mapping from (head, dependent) to a score")
    try:
        array = np.asarray(scores)
    except ValueError:
        raise InputError(
            "the scores' rows differ in length; pad a batch, and give lengths"
        ) from None
    if array.dtype.kind not in "fiub":
        raise InputError(f"the scores must be real numbers, not {array.dtype}")
    if array.ndim not in (2, 3) or not 0 < array.shape[-1] == array.shape[-2]:
        raise InputError(
            f"the scores must be (n + 1) by (n + 1), or a batch of such, not of shape {array.shape}"
        )
    _refuse_too_many(array.shape[-1] - 1)
    if array.dtype not in (np.float32, np.float64):
        array = array.astype(np.float64)
    if isinstance(scores, np.ma.MaskedArray):
        array = np.where(scores.mask, -np.inf, array)
    if array.ndim == 2:
        if lengths is not None:
            raise InputError("lengths go with a batch, which has three axes")
        return Batch(array[np.newaxis], [len(array) - 1], is_single=True)

    most = array.shape[1] - 1
    given = np.full(len(array), most) if lengths is None else np.asarray(lengths)
    is_whole = given.dtype.kind in "iu" or not given.size
    if not (is_whole and given.shape == array.shape[:1] and ((given >= 0) & (given <= most)).all()):
        raise InputError(f"lengths must be {len(array)} numbers of words, each from 0 to {most}")
    return Batch(array, given.tolist(), is_single=False)


def _matrix_of(arcs: Mapping[tuple[Any, Any], float], words: Sequence[str] | None) -> NDArray[Any]:
    """Each token is a node of its own, so an arc between words holds for all their tokens."""
    check_sentence(words)
    if not all(isinstance(arc, tuple) and len(arc) == 2 for arc in arcs):
        raise InputError("each key must be a pair (head, dependent)")
    if words is not None and not all(isinstance(end, str) for arc in arcs for end in arc):
        raise InputError("the arcs must be between words, if words are given")
    nodes: Sequence[Any]
    if words is None:
        if not all(isinstance(end, int | np.integer) and end >= 0 for arc in arcs for end in arc):
            raise InputError("the arcs must be between positions from 0, unless words are given")
        nodes = range(1 + max((end for arc in arcs for end in arc), default=0))
    elif ROOT in (nodes := [ROOT, *words])[1:]:
        raise InputError(f"{quote(ROOT)} names the root, which is not among the words")
    _refuse_too_many(len(nodes) - 1)
    return np.array([[arcs.get((h, d), -np.inf) for d in nodes] for h in nodes], np.float64)


def _refuse_too_many(n_words: int) -> None:
    if n_words > MAX_WORDS:
        raise InputError(f"there are {n_words:,} words; the limit is {MAX_WORDS:,}")


def refuse_bad_values(matrix: NDArray[Any], name: str | None) -> None:
    for head, dependent in np.argwhere(~(matrix.astype(np.float64) <= LARGEST_SCORE)).tolist():
        if dependent not in (0, head):
            cause = f"the score of {head} > {dependent} is {matrix[head, dependent]}"
            raise InputError(f"{cause}; the largest is {LARGEST_SCORE:g}, and no arc is -inf", name)


def no_tree(single_root: bool, projective: bool, name: str | None) -> InputError:
    kind = "projective tree" if projective else "tree"
    return InputError(f"the arcs make no {kind}{' with one root' * single_root}", name)
