"""Shares an E-step out among threads, in a way that their number cannot change."""

import math
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import nullcontext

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

# Chunks are measured in spans. BLAS wants many at once, and a dense chart grows with them.
_CHUNKS_WANTED = 64
_MIN_SPARSE_CHUNK = 256
_MIN_DENSE_CHUNK = 2048
_MAX_CHUNK = 8192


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
        log_probabilities, counts = np.empty(len(sentences)), np.zeros(self._n_rules)
        cancellation = Cancellation()
        pending: deque[tuple[Ints, Future[tuple[Floats, Floats]]]] = deque()

        def add_oldest() -> None:
            chunk, future = pending.popleft()
            # Windows sees Ctrl-C only between waits.
            while not future.done():
                wait([future], timeout=0.2)
            log_probabilities[chunk], chunk_counts = future.result()
            np.add(counts, chunk_counts, out=counts)
            progress(len(chunk))

        # Even one thread is a worker, which leaves the main thread free to take Ctrl-C.
        blas, prepare = (serial_blas(), limit_worker) if self._dense else (nullcontext(), None)
        with blas, ThreadPoolExecutor(self._threads, initializer=prepare) as pool:
            try:
                for chunk in self._chunks(sentences.lengths):
                    task = pool.submit(self._count_chunk, sentences.take(chunk), cancellation)
                    pending.append((chunk, task))
                    if len(pending) > 4 * self._threads:
                        add_oldest()
                while pending:
                    add_oldest()
            finally:
                cancellation.set()
        return log_probabilities, counts

    def _chunks(self, lengths: Ints) -> list[Ints]:
        """Cut the sentences into chunks, the longest first so that the threads end together."""
        order = np.argsort(-lengths, kind="stable")
        spans = (lengths * (lengths + 1) // 2)[order]
        smallest = _MIN_DENSE_CHUNK if self._dense else _MIN_SPARSE_CHUNK
        total = max(int(spans.sum()), smallest)
        # A power of two divides evenly among the usual numbers of cores.
        wanted = min(2 ** int(math.log2(total / smallest)), _CHUNKS_WANTED)
        chunk_of = (np.cumsum(spans) - spans) // min(math.ceil(total / wanted), _MAX_CHUNK)
        # A dense chart gives every sentence the room of the longest, so unlike ones stay apart.
        size_class = np.log2(lengths[order]) // 3
        cuts = np.flatnonzero(np.diff(chunk_of - size_class)) + 1
        return np.split(order, cuts) if len(order) else []

    def _count_chunk(
        self, sentences: Sentences, cancellation: Cancellation
    ) -> tuple[Floats, Floats]:
        if self._dense is None:
            return self._sparse.count(sentences, cancellation)
        log_probabilities, counts = self._dense.count(sentences, cancellation)
        unsure = np.flatnonzero(np.isnan(log_probabilities))
        if len(unsure):
            log_probabilities[unsure], rest = self._sparse.count(
                sentences.take(unsure), cancellation
            )
            counts += rest
        return log_probabilities, counts
