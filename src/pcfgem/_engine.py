"""What the trainer asks of an engine."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

from ._arrays import Floats
from ._sentences import Sentences

# Called with the number of sentences that were just finished.
Progress: TypeAlias = Callable[[int], object]


class Sized(Protocol):
    def bytes_needed(self, length: int) -> int:
        """Return the most memory that a sentence of this length can take, without taking it."""


class Engine(Sized, Protocol):
    """Inside-outside for one rule table."""

    def count(self, sentences: Sentences, progress: Progress) -> tuple[Floats, Floats]:
        """Return each sentence's log probability, and each rule's expected count in them all.

        The tokens are terminal ids. The sentences' weights apply to the counts alone. A sentence
        with no parse gets ``-inf`` and adds no counts.
        """

    def score(self, sentences: Sentences, progress: Progress) -> Floats:
        """Return each sentence's log probability, which takes only the inside pass."""
