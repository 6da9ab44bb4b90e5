from contextlib import AbstractContextManager

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Ints, Tokens
from .program import Program, Shape

LANES: int
SYMBOL: np.dtype[np.void]
NODE: np.dtype[np.void]
EDGE: np.dtype[np.void]
HOOK: np.dtype[np.void]
INNER_UNARY: np.dtype[np.void]
STEP: np.dtype[np.void]
COMPONENT: np.dtype[np.void]

def instruction_sets() -> list[str]: ...
def chart_bytes(shape: Shape, length: int) -> int: ...
def subnormals_flushed() -> AbstractContextManager[None]: ...

class Cancellation:
    def set(self) -> None: ...
    def is_set(self) -> bool: ...

class Parser:
    def __init__(
        self, arrays: Program, instruction_set: str, safe_log_probability: float
    ) -> None: ...
    def count(
        self,
        tokens: Tokens,
        offsets: Ints,
        counts: Floats,
        memory: NDArray[np.uint8],
        cancellation: Cancellation,
        only_wide: bool,
    ) -> Floats: ...

class PairKernel:
    def __init__(self, instruction_set: str) -> None: ...
    def multiply(self, chart: Floats, width: int, starts: Ints, pairs: Floats) -> None: ...
    def divide(
        self, chart: Floats, width: int, starts: Ints, pair_adjoints: Floats, adjoints: Floats
    ) -> None: ...
