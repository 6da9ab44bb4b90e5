"""The sentences that take part in one pass, as a view of a corpus."""

from __future__ import annotations

import itertools
import math
import operator
from dataclasses import dataclass, replace

import numpy as np

from ._arrays import Bools, Floats, Ints, Tokens
from ._sentences import Sentences


@dataclass(frozen=True, eq=False)
class Selection:
    """The corpus is never copied whole, so that it alone makes memory grow.

    Sentences that are the same must be chosen alike.
    """

    stored: Sentences
    chosen: Bools
    terminals: Tokens | None = None  # for each stored token's id, unless it is a terminal's

    @classmethod
    def of(cls, sentences: Sentences) -> Selection:
        return cls(sentences, np.ones(len(sentences), np.bool_))

    def __len__(self) -> int:
        return int(np.count_nonzero(self.chosen))

    def take(self, indices: Ints) -> Sentences:
        return in_terminals(self.stored.take(indices), self.terminals)

    def shifted(self, places: int) -> Selection:
        """Add this to each terminal's id."""
        if self.terminals is None:
            return replace(self, stored=replace(self.stored, tokens=self.stored.tokens + places))
        return replace(self, terminals=self.terminals + places)

    def weighted_sum(self, values: Floats | Ints) -> float:
        """Add up one value for each stored sentence, over those that are chosen."""
        products = map(operator.mul, values.data, self.stored.weights.data)
        return math.fsum(itertools.compress(products, self.chosen.data))


def in_terminals(sentences: Sentences, terminals: Tokens | None) -> Sentences:
    if terminals is None:
        return sentences
    return replace(sentences, tokens=terminals[sentences.tokens])
