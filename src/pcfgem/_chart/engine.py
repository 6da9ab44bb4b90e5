"""Shares an E-step out among threads, in a way that their number cannot change."""

import math
import os
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import nullcontext

import numpy as np

from .._arrays import Floats, Ints, Records
from .._engine import Progress
from .._errors import PcfgemError
from .._rule_table import RuleTable
from .._sentences import Sentences
from .._unary import from_wide, unary_groups, unary_steps
from ._kernels import Cancellation, instruction_sets
from .blas import serial_blas
from .dense import DenseRoute, suits_dense_route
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
        groups = unary_groups(table)
        steps = unary_steps(table, groups)
        setup = table, steps, _instruction_set(), _safe_log_probability(steps, groups)
        self._sparse = SparseRoute(*setup)
        self._dense = None
        if suits_dense_route(table):
            with serial_blas():
                self._dense = DenseRoute(*setup)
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
        blas = serial_blas() if self._dense else nullcontext()
        with blas, ThreadPoolExecutor(self._threads) as pool:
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
        return np.split(order, np.flatnonzero(np.diff(chunk_of)) + 1) if len(order) else []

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


def _instruction_set() -> str:
    available = instruction_sets()
    chosen = os.environ.get("PCFGEM_SIMD") or available[0]
    if chosen not in available:
        raise PcfgemError(
            f"PCFGEM_SIMD is {chosen!r}, but this processor runs {', '.join(available)}"
        )
    return chosen


def _safe_log_probability(steps: Records, groups: Ints) -> float:
    """Return the log probability above which underflow in a sentence's chart does no harm.

    An underflow loses less than 2^-1022, and that reaches the sentence's probability multiplied
    by an outside value. Outside values are at most 1, times the rounds that a unary cycle makes,
    which are at most the product of what its self-steps multiply by.
    """
    loops = steps[steps["target"] == steps["source"]]
    log_rounds = np.bincount(groups[loops["target"]], np.log1p(from_wide(loops["coefficient"])))
    return -900 * math.log(2) + float(log_rounds.max(initial=0))
