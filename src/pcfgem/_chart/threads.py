"""Shares sentences out among threads, in a way that their number cannot change."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from .._arrays import Ints
from ._kernels import Cancellation

# Chunks are measured in spans. A dense chart grows with them.
_CHUNKS_WANTED = 64
_MIN_CHUNK = 256
_MAX_CHUNK = 8192

_Result = TypeVar("_Result")


def cut_into_chunks(lengths: Ints, smallest: int = _MIN_CHUNK) -> list[Ints]:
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


def run_chunks(
    work: Callable[[Ints, Cancellation], _Result],
    collect: Callable[[Ints, _Result], object],
    chunks: Iterable[Ints],
    threads: int,
    prepare_thread: Callable[[], None] | None = None,
) -> None:
    """Work on the chunks in threads, and collect the results in the chunks' order."""
    cancellation = Cancellation()
    pending: deque[tuple[Ints, Future[_Result]]] = deque()

    def collect_oldest() -> None:
        chunk, future = pending.popleft()
        # Windows sees Ctrl-C only between waits.
        while not future.done():
            wait([future], timeout=0.2)
        collect(chunk, future.result())

    # Even one thread is a worker, which leaves the main thread free to take Ctrl-C.
    with ThreadPoolExecutor(threads, initializer=prepare_thread) as pool:
        try:
            for chunk in chunks:
                pending.append((chunk, pool.submit(work, chunk, cancellation)))
                if len(pending) > 4 * threads:
                    collect_oldest()
            while pending:
                collect_oldest()
        finally:
            cancellation.set()
