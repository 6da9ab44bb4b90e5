"""What the engines share that work through a corpus chunk by chunk."""

import math
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Tokens
from .._engine import Progress
from .._selection import Selection, in_terminals
from .._sentences import Sentences
from ._kernels import Cancellation
from .chunks import MIN_CHUNK, Chunk, chunks_of
from .tally import Counts, Tally
from .threads import run_chunks


class Result(NamedTuple):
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

    def count(self, selection: Selection, progress: Progress) -> tuple[Floats, Floats]:
        return self._run(selection, progress, with_counts=True)

    def score(self, selection: Selection, progress: Progress) -> Floats:
        return self._run(selection, progress, with_counts=False)[0]

    def work_on(
        self,
        chunk: Chunk,
        chosen: Bools,
        terminals: Tokens | None,
        cancellation: Cancellation,
        with_counts: bool,
    ) -> Result:
        """Take the chunk's sentences that are chosen. The result has all of their copies."""
        log_probabilities = np.full(len(chosen), -math.inf)
        counts: list[Counts] = []
        if chosen.any():
            sentences = chunk.sentences if chosen.all() else chunk.sentences.take(*chosen.nonzero())
            with self.running():
                log_probabilities[chosen], counts = self._work(
                    in_terminals(sentences, terminals), cancellation, with_counts
                )
        return Result(log_probabilities[chunk.owners], counts)

    def _run(
        self, selection: Selection, progress: Progress, *, with_counts: bool
    ) -> tuple[Floats, Floats]:
        log_probabilities, tally = (
            np.empty(len(selection.stored)),
            Tally(self.n_rules * with_counts),
        )

        def work(chunk: Chunk, cancellation: Cancellation) -> Result:
            chosen = selection.chosen[chunk.originals]
            return self.work_on(chunk, chosen, selection.terminals, cancellation, with_counts)

        def add(chunk: Chunk, result: Result) -> None:
            log_probabilities[chunk.copies] = result.log_probabilities
            tally.add(result.counts)
            if finished := int(np.count_nonzero(selection.chosen[chunk.copies])):
                progress(finished)

        with self.running():
            run_chunks(work, add, chunks_of(selection.stored, self.smallest_chunk), self._threads)
        return log_probabilities, tally.total()
