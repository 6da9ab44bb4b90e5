"""Sentences as token ids."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ._arrays import Floats, Ints, Tokens, offsets_of, ranges

# The recursive calculator's cache keys give a position 16 bits.
MAX_SENTENCE_LENGTH = 2**16 - 1


@dataclass(frozen=True, eq=False)
class Sentences:
    """Sentence s is ``tokens[offsets[s]:offsets[s + 1]]``, and counts ``weights[s]`` times."""

    tokens: Tokens
    offsets: Ints
    weights: Floats

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> Tokens:
        return self.tokens[self.offsets[index] : self.offsets[index + 1]]

    def __iter__(self) -> Iterator[Tokens]:
        return (self.tokens[begin:end] for begin, end in itertools.pairwise(self.offsets))

    @property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    def take(self, indices: Ints) -> Sentences:
        starts = self.offsets[indices]
        lengths = self.offsets[indices + 1] - starts
        return Sentences(
            self.tokens[ranges(starts, lengths)], offsets_of(lengths), self.weights[indices]
        )
