"""What the trainer asks of an engine."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np

from .._model.encoded_corpus import Selection
from .._util.arrays import Floats, Ints

# Called with the places of some sentences that were just finished, and their log probabilities.
Collect: TypeAlias = Callable[[Ints, Floats], object]


class Sized(Protocol):
    def bytes_needed(self, length: int) -> int:
        """Return the most memory that a sentence of this length can take, without taking it."""


class Engine(Sized, Protocol):
    """Inside-outside for one rule table."""

    def run(self, selection: Selection, collect: Collect, *, with_counts: bool) -> Floats:
        """Hand each chosen sentence to `collect`, in any order, and return the rules' counts.

        The sentences' weights apply to the counts alone. A sentence with no parse gets ``-inf``.
        Without counts, only the inside pass runs, and the result is empty.
        """


def scores_of(engine: Engine, selection: Selection) -> Floats:
    """Return each stored sentence's log probability, or ``-inf`` if it is not chosen."""
    scores = np.full(len(selection.stored), -np.inf)
    engine.run(selection, scores.put, with_counts=False)
    return scores
