"""What the engines share that work through a corpus chunk by chunk."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np

from .._model.encoded_corpus import Selection, Sentences
from .._util.arrays import Bools, Floats, Ints, Tokens
from .base import Collect
from .chart._kernels import Cancellation
from .chunks import MIN_CHUNK, Chunk, chunks_of
from .parallel import run_chunks
from .tally import Counts, Tally


class Result(NamedTuple):
    log_probabilities: Floats
    counts: list[Counts]


class Outcome(NamedTuple):
    """A result for the sentences that stand at these places in the corpus."""

    places: Ints
    log_probabilities: Floats
    counts: list[Counts]


class ChunkedEngine(ABC):
    smallest_chunk = MIN_CHUNK

    def __init__(self, n_rules: int, threads: int) -> None:
        self.n_rules, self._threads = n_rules, threads

    @abstractmethod
    def bytes_needed(self, length: int) -> int: ...

    @abstractmethod
    def _work(self, sentences: Sentences, cancellation: Cancellation, with_counts: bool) -> Result:
        """Any thread may call this."""

    def running(self) -> AbstractContextManager[None]:
        """Return what must be entered around all work, and again by each thread that does some."""
        return nullcontext()

    def run(self, selection: Selection, collect: Collect, *, with_counts: bool) -> Floats:
        tally = Tally(self.n_rules * with_counts)

        def work(chunk: Chunk, cancellation: Cancellation) -> Outcome:
            chosen = selection.chosen[chunk.originals]
            return self.work_on(chunk, chosen, selection.terminals, cancellation, with_counts)

        def add(outcome: Outcome) -> None:
            tally.add(outcome.counts)
            collect(outcome.places, outcome.log_probabilities)

        with self.running():
            run_chunks(work, add, chunks_of(selection.stored, self.smallest_chunk), self._threads)
        return tally.total()

    def work_on(
        self,
        chunk: Chunk,
        chosen: Bools,
        terminals: Tokens,
        cancellation: Cancellation,
        with_counts: bool,
    ) -> Outcome:
        """Take the chunk's sentences that are chosen. The outcome has all of their copies."""
        log_probabilities = np.empty(len(chosen))
        counts: list[Counts] = []
        if chosen.any():
            sentences = chunk.sentences if chosen.all() else chunk.sentences.take(*chosen.nonzero())
            with self.running():
                log_probabilities[chosen], counts = self._work(
                    sentences.translated(terminals), cancellation, with_counts
                )
        kept = chosen[chunk.owners]
        return Outcome(chunk.copies[kept], log_probabilities[chunk.owners[kept]], counts)
