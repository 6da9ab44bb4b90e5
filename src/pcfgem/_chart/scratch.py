"""Working memory that each thread reuses from one chunk to the next."""

import math
import threading

import numpy as np

from .._arrays import Floats

_CACHE_LINE = 64


class Scratch(threading.local):
    """Fresh pages are slow to touch, and vector loads that straddle cache lines are slow too."""

    def __init__(self) -> None:
        self._memory = np.empty(0, np.uint8)

    def take(self, *shape: int) -> Floats:
        """Return an aligned array of garbage, which lasts until this thread's next call."""
        size = 8 * math.prod(shape)
        if len(self._memory) < size + _CACHE_LINE:
            self._memory = np.empty(size + _CACHE_LINE, np.uint8)
        begin = -self._memory.ctypes.data % _CACHE_LINE
        return self._memory[begin : begin + size].view(np.float64).reshape(shape)
