from contextlib import AbstractContextManager

import numpy as np

from ..._model.encoded_corpus import Sentences
from ..._util.arrays import Floats, Ints, Records, Tokens
from .compiler import Program, Shape
from .prepared import Setting

LANES: int
LOG_BALANCED: float
MAX_TILE_SPANS: int
SYMBOL: np.dtype[np.void]
NODE: np.dtype[np.void]
EDGE: np.dtype[np.void]
HOOK: np.dtype[np.void]
INNER_UNARY: np.dtype[np.void]
STEP: np.dtype[np.void]
COMPONENT: np.dtype[np.void]

def instruction_sets() -> list[str]: ...
def add_precisely(sums: Floats, errors: Floats, places: Ints, values: Floats) -> None: ...
def chart_bytes(shape: Shape, length: int) -> int: ...
def subnormals_flushed() -> AbstractContextManager[None]: ...

class Cancellation:
    def set(self) -> None: ...
    def is_set(self) -> bool: ...

class Parser:
    def __init__(self, arrays: Program, setting: Setting) -> None: ...
    def count(
        self,
        sentences: Sentences,
        counts: Floats | None,
        memory: Floats,
        cancellation: Cancellation,
        only_wide: bool,
    ) -> Floats: ...
    def constituents(
        self,
        tokens: Tokens,
        counts: Floats | None,
        memory: Floats,
        cancellation: Cancellation,
        only_wide: bool,
    ) -> tuple[float, Records]: ...

class DenseBatch:
    def __init__(
        self,
        instruction_set: str,
        values: Floats,
        adjoints: Floats,
        widest: Tokens,
        pairs: Floats,
        parents: Floats,
        spare: Floats,
        with_blas: bool,
        cancellation: Cancellation,
    ) -> None: ...
    def inside(self, transposed_weights: Floats, floor: float) -> None: ...
    def outside(self, weights: Floats, derivatives: Floats) -> None: ...
