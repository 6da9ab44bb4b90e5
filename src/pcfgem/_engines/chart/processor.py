"""How every engine's kernels use the processor: its instruction set, and its arithmetic."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..._util.blas import serial_blas
from ..._util.errors import PcfgemError
from ._kernels import instruction_sets, subnormals_flushed


def instruction_set() -> str:
    """Name the fastest that this processor has, or the one in PCFGEM_SIMD."""
    available = instruction_sets()
    chosen = os.environ.get("PCFGEM_SIMD") or available[0]
    if chosen not in available:
        raise PcfgemError(
            f"PCFGEM_SIMD is {chosen!r}, but this processor runs {', '.join(available)}"
        )
    return chosen


@contextmanager
def arithmetic() -> Iterator[None]:
    """Set this thread up for charts. Subnormal numbers are slow, and BLAS's threads change sums."""
    with serial_blas(), subnormals_flushed(), np.errstate(all="ignore"):
        yield
