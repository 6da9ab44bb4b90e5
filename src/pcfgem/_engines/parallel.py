"""Shares chunks out among threads, in a way that their number cannot change."""

import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from types import FrameType
from typing import TypeVar

from .chart._kernels import Cancellation

_Chunk = TypeVar("_Chunk")
_Result = TypeVar("_Result")


def run_chunks(
    work: Callable[[_Chunk, Cancellation], _Result],
    collect: Callable[[_Result], object],
    chunks: Iterable[_Chunk],
    threads: int,
) -> None:
    """Work on the chunks in threads, and collect the results in the chunks' order."""
    with _cancelled_by_signals() as cancellation:
        _run_in_pool(work, collect, chunks, threads, cancellation)


def _run_in_pool(
    work: Callable[[_Chunk, Cancellation], _Result],
    collect: Callable[[_Result], object],
    chunks: Iterable[_Chunk],
    threads: int,
    cancellation: Cancellation,
) -> None:
    pending: deque[Future[_Result]] = deque()

    def collect_all_but(n_left: int) -> None:
        while len(pending) > n_left and not cancellation.is_set():
            # Windows sees Ctrl-C only between waits.
            if wait([pending[0]], timeout=0.2).done and not cancellation.is_set():
                collect(pending.popleft().result())

    # Even one thread is a worker, which leaves the main thread free to take Ctrl-C.
    with ThreadPoolExecutor(threads) as pool:
        try:
            for chunk in chunks:
                if cancellation.is_set():
                    break
                pending.append(pool.submit(work, chunk, cancellation))
                collect_all_but(4 * threads)
            collect_all_but(0)
        finally:
            cancellation.set()


@contextmanager
def _cancelled_by_signals() -> Iterator[Cancellation]:
    """Hold back what a handler of Ctrl-C or SIGTERM raises until the block ends, and cancel.

    Raised within the code of `threading`, it could be swallowed, or leave a lock in disorder.
    """
    cancellation = Cancellation()
    raised: list[BaseException] = []
    numbers = signal.SIGINT, signal.SIGTERM
    is_main = threading.current_thread() is threading.main_thread()
    handlers = {int(n): h for n in numbers if is_main and callable(h := signal.getsignal(n))}

    def hold_back(number: int, frame: FrameType | None) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as error:
            if raised:  # The second time, the user has waited long enough.
                raise
            raised.append(error)
            cancellation.set()

    try:
        for number in handlers:
            signal.signal(number, hold_back)
        yield cancellation
    finally:
        for number, handler in handlers.items():
            if signal.getsignal(number) is hold_back:
                signal.signal(number, handler)
        if raised:
            raise raised.pop()
