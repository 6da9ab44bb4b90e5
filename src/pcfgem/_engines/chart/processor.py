"""The choice of an instruction set, for every engine's kernels."""

import os

from ..._util.errors import PcfgemError
from ._kernels import instruction_sets


def instruction_set() -> str:
    """Name the fastest that this processor has, or the one in PCFGEM_SIMD."""
    available = instruction_sets()
    chosen = os.environ.get("PCFGEM_SIMD") or available[0]
    if chosen not in available:
        raise PcfgemError(
            f"PCFGEM_SIMD is {chosen!r}, but this processor runs {', '.join(available)}"
        )
    return chosen
