"""Keeps BLAS from starting threads of its own, which would also change its sums."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limits: list[Any] = []  # one for each caller that is inside; the first knows the old setting


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread, until the last caller has left.

    Most builds have one setting for the process, and some have one for each thread.
    """
    with _lock:
        _limits.append(_controller().limit(limits=1, user_api="blas"))
        _give_up_control()
    try:
        yield
    finally:
        with _lock:
            _limits.pop().restore_original_limits()
            _give_up_control()


def _give_up_control() -> None:
    """Let the next caller change the setting, since the first to come may leave first.

    From version 3.8, threadpoolctl ignores all other threads once one has set OpenBLAS's limit,
    until that thread leaves a ``with`` block.
    """
    with _controller().limit():
        pass


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
