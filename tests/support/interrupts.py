"""Shows that a long call lets signals in, without timing it."""

import signal
from contextlib import contextmanager

import pytest


@contextmanager
def interrupted(at_chance):
    """Keep a signal pending, and raise as Ctrl-C does when its handler runs for the nth time.

    A compiled loop that never looks gives the handler one chance, however long it takes.
    """
    if not hasattr(signal, "setitimer"):
        pytest.skip("needs POSIX timers")
    chances = iter(range(1, 2**62))

    def handle(*_):
        if next(chances) == at_chance:
            raise KeyboardInterrupt

    before = signal.signal(signal.SIGVTALRM, handle)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.001, 0.001)
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
