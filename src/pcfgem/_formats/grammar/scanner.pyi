from array import array
from collections.abc import Iterator, Sequence

from ..._util.arrays import Ints, Masks

class Columns:
    ids: dict[str, int]
    lhs: array[int]
    rhs: array[int]
    lengths: array[int]
    lines: array[int]
    weights: array[float]
    pseudocounts: array[float]
    def append(
        self, lhs: str, rhs: Sequence[str], weight: float, pseudocount: float, line: int
    ) -> None: ...

def hash_rules(lhs: Ints, offsets: Ints, rhs: Ints) -> Masks: ...

class Scanner:
    def __init__(self, columns: Columns, max_length: int) -> None: ...
    def scan(self, lines: Iterator[tuple[int, str]]) -> tuple[int, str] | None: ...

class PcfgScanner(Scanner): ...
class LtScanner(Scanner): ...
class NltkScanner(Scanner): ...
