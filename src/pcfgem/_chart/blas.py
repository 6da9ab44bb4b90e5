"""Keeps BLAS from starting threads of its own, which would also change its sums."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_turn = threading.RLock()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread. In most builds that binds the process, so callers take turns."""
    with _turn, _controller().limit(limits=1, user_api="blas"):
        yield


def limit_worker() -> None:
    """Repeat the limit in a new thread, for the builds that keep one for each."""
    _controller().limit(limits=1, user_api="blas")


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
