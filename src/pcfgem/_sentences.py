"""Sentences as token ids."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ._arrays import Floats, Ints, Tokens, offsets_of, ranges

# The recursive calculator's cache keys give a position 16 bits.
MAX_SENTENCE_LENGTH = 2**16 - 1


@dataclass(frozen=True, eq=False)
class Sentences:
    """Sentence s is ``tokens[offsets[s]:offsets[s + 1]]``, and counts ``weights[s]`` times.

    Brackets are kept as the two rows of `widest`: for each token, the width of the widest span
    that may begin with it, and that may end with it. A span within both crosses no bracket.
    """

    tokens: Tokens
    offsets: Ints
    weights: Floats
    widest: Tokens | None = None

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> Tokens:
        return self.tokens[self.offsets[index] : self.offsets[index + 1]]

    @property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    def take(self, indices: Ints) -> Sentences:
        starts = self.offsets[indices]
        lengths = self.offsets[indices + 1] - starts
        places = ranges(starts, lengths)
        widest = None if self.widest is None else self.widest.take(places, axis=1)
        return Sentences(self.tokens[places], offsets_of(lengths), self.weights[indices], widest)

    def between(self, begin: int, end: int) -> Sentences:
        """Return a view, as a slice would."""
        offsets = self.offsets[begin : end + 1]
        own = slice(offsets[0], offsets[-1])
        widest = None if self.widest is None else self.widest[:, own]
        return Sentences(self.tokens[own], offsets - offsets[0], self.weights[begin:end], widest)

    def mirrored(self) -> Sentences:
        """Return the sentences backwards, and the last one first."""
        return Sentences(
            self.tokens[::-1].copy(),
            self.offsets[-1] - self.offsets[::-1],
            self.weights[::-1],
            None if self.widest is None else self.widest[::-1, ::-1].copy(),
        )

    def widest_in(self, index: int) -> Tokens | None:
        """Return one sentence's part of `widest`."""
        begin, end = self.offsets[index : index + 2]
        return None if self.widest is None else self.widest[:, begin:end].copy()

    def widest_spans(self) -> Tokens:
        """Return `widest`, or without brackets the same for the sentences' own ends."""
        if self.widest is not None:
            return self.widest
        lengths = np.repeat(self.lengths, self.lengths)
        before = np.arange(len(lengths)) - np.repeat(self.offsets[:-1], self.lengths)
        return np.array([lengths - before, before + 1], np.int32)
