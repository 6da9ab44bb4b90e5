"""The sentences that take part in one pass, as a view of a corpus."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._util.arrays import Bools, Ints, Tokens
from .encoded_corpus import Sentences


@dataclass(frozen=True, eq=False)
class Selection:
    """The corpus is never copied whole, so that it alone makes memory grow.

    Sentences that are the same must be chosen alike.
    """

    stored: Sentences
    chosen: Bools
    terminals: Tokens  # for each id among the stored tokens

    def __len__(self) -> int:
        return int(np.count_nonzero(self.chosen))

    def only(self, indices: Ints) -> Selection:
        """Return a selection that stores just these sentences."""
        return Selection(self.stored.take(indices), self.chosen[indices], self.terminals)

    def shifted(self, places: int) -> Selection:
        """Add this to each terminal's id."""
        return replace(self, terminals=self.terminals + places)

    def weighted_tokens(self) -> float:
        """Count the chosen sentences' tokens, each as often as its sentence occurs."""
        return sum(
            float((window.lengths * window.weights)[self.chosen[begin : begin + len(window)]].sum())
            for begin, window in self.stored.windows()
        )
