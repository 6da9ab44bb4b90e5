"""Shares chunks out among threads, in a way that their number cannot change."""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from ._kernels import Cancellation

_Chunk = TypeVar("_Chunk")
_Result = TypeVar("_Result")


def run_chunks(
    work: Callable[[_Chunk, Cancellation], _Result],
    collect: Callable[[_Result], object],
    chunks: Iterable[_Chunk],
    threads: int,
) -> None:
    """Work on the chunks in threads, and collect the results in the chunks' order."""
    cancellation = Cancellation()
    pending: deque[Future[_Result]] = deque()

    def collect_oldest() -> None:
        future = pending.popleft()
        # Windows sees Ctrl-C only between waits.
        while not future.done():
            wait([future], timeout=0.2)
        collect(future.result())

    # Even one thread is a worker, which leaves the main thread free to take Ctrl-C.
    with ThreadPoolExecutor(threads) as pool:
        try:
            for chunk in chunks:
                pending.append(pool.submit(work, chunk, cancellation))
                if len(pending) > 4 * threads:
                    collect_oldest()
            while pending:
                collect_oldest()
        finally:
            cancellation.set()
