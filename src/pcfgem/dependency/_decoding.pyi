from collections.abc import Sequence

from numpy.typing import ArrayLike

from .._util.arrays import Ints
from ._scores import Scores

def chu_liu_edmonds(
    scores: Scores,
    single_root: bool = True,
    *,
    lengths: ArrayLike | None = None,
    words: Sequence[str] | None = None,
) -> Ints: ...
def eisner(
    scores: Scores,
    single_root: bool = True,
    *,
    lengths: ArrayLike | None = None,
    words: Sequence[str] | None = None,
) -> Ints: ...
