"""What the trainer asks of an engine."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

from ._arrays import Floats
from ._selection import Selection

# Called with the number of sentences that were just finished.
Progress: TypeAlias = Callable[[int], object]


class Sized(Protocol):
    def bytes_needed(self, length: int) -> int:
        """Return the most memory that a sentence of this length can take, without taking it."""


class Engine(Sized, Protocol):
    """Inside-outside for one rule table."""

    def count(self, selection: Selection, progress: Progress) -> tuple[Floats, Floats]:
        """Return each stored sentence's log probability, and each rule's expected count.

        The sentences' weights apply to the counts alone. A sentence that is not chosen, or has no
        parse, gets ``-inf`` and adds no counts.
        """

    def score(self, selection: Selection, progress: Progress) -> Floats:
        """Return each sentence's log probability, which takes only the inside pass."""
