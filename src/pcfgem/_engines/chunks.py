"""Cuts a corpus into chunks, in a way that neither threads nor workers can change."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._model.encoded_corpus import Sentences
from .._util.arrays import Ints, int_range, places_in, split_by

# Chunks are measured in spans. A dense chart grows with them.
MIN_CHUNK = 256
_MAX_CHUNK = 8192
_CHUNKS_WANTED = 64


class Chunk(NamedTuple):
    """Different sentences. Each has the summed weight of its copies in the corpus."""

    sentences: Sentences
    originals: Ints  # where each first stands in the corpus
    copies: Ints  # where all of them stand
    owners: Ints  # for each of those: which of the sentences it is


def chunks_of(corpus: Sentences, smallest: int) -> Iterator[Chunk]:
    """Sentences are sorted, and their copies found, only within a window."""
    for begin, window in corpus.windows():
        yield from _chunks_in(window, begin, smallest)


def _chunks_in(window: Sentences, begin: int, smallest: int) -> Iterator[Chunk]:
    first = _first_copies(window)
    weights = np.bincount(first, window.weights, len(window)).astype(np.float64)
    window = replace(window, weights=weights)
    originals, owners = np.unique(first, return_inverse=True)
    groups = group_by_length(window.lengths[originals], smallest)
    # The sentences are renumbered, so that each chunk has a range of them.
    owners = places_in(np.concatenate(groups))[owners]
    copies, done = np.argsort(owners, kind="stable"), 0
    owners = owners[copies]
    for group in groups:
        own = slice(*np.searchsorted(owners, [done, done + len(group)]))
        sentences = window.take(originals[group])
        yield Chunk(sentences, begin + originals[group], begin + copies[own], owners[own] - done)
        done += len(group)


def group_by_length(lengths: Ints, smallest: int = MIN_CHUNK) -> list[Ints]:
    """Group the sentences, the longest first so that the threads end together."""
    order = np.argsort(-lengths, kind="stable")
    spans = (lengths * (lengths + 1) // 2)[order]
    total = max(int(spans.sum()), smallest)
    # A power of two divides evenly among the usual numbers of cores.
    wanted = min(2 ** int(math.log2(total / smallest)), _CHUNKS_WANTED)
    chunk_of = (np.cumsum(spans) - spans) // min(math.ceil(total / wanted), _MAX_CHUNK)
    # A dense chart gives every sentence the room of the longest, so unlike ones stay apart.
    size_class = np.log2(lengths[order].clip(1)) // 3
    cuts = np.flatnonzero(np.diff(chunk_of - size_class)) + 1
    return np.split(order, cuts) if len(order) else []


def _first_copies(sentences: Sentences) -> Ints:
    """Return for each sentence the first that has the same tokens and brackets."""
    first, lengths = int_range(len(sentences)), sentences.lengths
    for group in split_by(first, lengths):
        if len(group) > 1 and (length := lengths[group[0]]):
            places = sentences.offsets[group, np.newaxis] + int_range(length)
            parts = [sentences.tokens, *(() if sentences.widest is None else sentences.widest)]
            rows = np.hstack([part[places] for part in parts])
            keys = rows.view(f"V{rows[0].nbytes}").ravel()
            _, found, owners = np.unique(keys, return_index=True, return_inverse=True)
            first[group] = group[found[owners]]
    return first
