from .._util.arrays import Ints, Records, Tokens
from ._machine import Machine

KINDS: dict[str, int]

class Proofs:
    items: Ints
    terms: Tokens
    def __init__(self, machine: Machine, arities: Tokens, roots: Ints) -> None: ...
    @property
    def nbytes(self) -> int: ...
    def bodies(self, node: int) -> dict[int, list[int]]: ...

class Solution:
    values: Records
    best: Ints
    def __init__(
        self,
        proofs: Proofs,
        kind: int,
        facts: Records,
        coefficients: Records,
        tolerance: float,
        max_steps: int,
    ) -> None: ...
    def derivatives(self, seeds: Records) -> Records: ...
