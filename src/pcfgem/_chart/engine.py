"""Sends each chunk of sentences down the route that suits it, and adds up the counts."""

import numpy as np

from .._arrays import Floats, Ints
from .._engine import Progress
from .._rule_table import RuleTable
from .._sentences import Sentences
from ._kernels import Cancellation
from .blas import limit_worker, serial_blas
from .dense import DenseRoute, suits_dense_route
from .setting import setting_for
from .sparse import SparseRoute
from .threads import cut_into_chunks, run_chunks

# In spans, of which BLAS wants many at once.
_MIN_DENSE_CHUNK = 2048


class ChartEngine:
    def __init__(self, table: RuleTable, threads: int) -> None:
        self._n_rules = len(table)
        self._threads = threads
        setting = setting_for(table)
        self._sparse = SparseRoute(setting)
        self._dense = None
        if suits_dense_route(table):
            with serial_blas():
                self._dense = DenseRoute(setting)
        else:
            self._sparse.compile()  # here, where Ctrl-C can interrupt it

    def bytes_needed(self, length: int) -> int:
        return self._sparse.chart_bytes(length)

    def count(self, sentences: Sentences, progress: Progress) -> tuple[Floats, Floats]:
        return self._run(sentences, progress, with_counts=True)

    def score(self, sentences: Sentences, progress: Progress) -> Floats:
        return self._run(sentences, progress, with_counts=False)[0]

    def _run(
        self, sentences: Sentences, progress: Progress, *, with_counts: bool
    ) -> tuple[Floats, Floats]:
        log_probabilities, counts = np.empty(len(sentences)), np.zeros(self._n_rules * with_counts)

        def add(chunk: Ints, result: tuple[Floats, Floats]) -> None:
            log_probabilities[chunk], chunk_counts = result
            np.add(counts, chunk_counts, out=counts)
            progress(len(chunk))

        def work(chunk: Ints, cancellation: Cancellation) -> tuple[Floats, Floats]:
            return self._count_chunk(sentences.take(chunk), cancellation, with_counts)

        if self._dense is None:
            run_chunks(work, add, cut_into_chunks(sentences.lengths), self._threads)
        else:
            chunks = cut_into_chunks(sentences.lengths, _MIN_DENSE_CHUNK)
            with serial_blas():
                run_chunks(work, add, chunks, self._threads, limit_worker)
        return log_probabilities, counts

    def _count_chunk(
        self, sentences: Sentences, cancellation: Cancellation, with_counts: bool
    ) -> tuple[Floats, Floats]:
        if self._dense is None:
            return self._sparse.count(sentences, cancellation, with_counts)
        log_probabilities, counts = self._dense.count(sentences, cancellation, with_counts)
        unsure = np.flatnonzero(np.isnan(log_probabilities))
        if len(unsure):
            log_probabilities[unsure], rest = self._sparse.count(
                sentences.take(unsure), cancellation, with_counts
            )
            counts += rest
        return log_probabilities, counts
