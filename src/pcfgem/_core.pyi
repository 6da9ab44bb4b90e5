import numpy as np

from ._engines.recursive.trace import Tracer
from ._util.arrays import Bools, Floats, Ints, Records, Tokens

ABSENT: int
PRODUCTION: np.dtype[np.void]
CACHE_BYTES_PER_ITEM: int

class RuleIndex:
    def __init__(
        self,
        productions: Records,
        rules: Records,
        exit_of: Ints,
        is_terminal: Bools,
        is_partial: Bools,
        start: int,
    ) -> None: ...

class Calculator:
    def __init__(
        self, index: RuleIndex, tokens: Tokens, widest: Tokens | None, tracer: Tracer | None
    ) -> None: ...
    def inside(self, symbol: int, start: int, end: int) -> tuple[float, float]: ...
    def outside(self, symbol: int, start: int, end: int) -> tuple[float, float]: ...
    def add_counts(self, counts: Floats, weight: float) -> float: ...
