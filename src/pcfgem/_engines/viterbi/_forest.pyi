from ..._model.rule_table import RuleTable
from ..._util.arrays import Floats, Ints, Records, Tokens
from .._parallel import Cancellation
from ..chart.compiler import Program, Shape

MAX_NODES: int
TOO_MANY_NODES: str

class Rules:
    def __init__(
        self, program: Program, table: RuleTable, scores: Floats, empty: Floats
    ) -> None: ...

def forest_bytes(shape: Shape, longest_rule: int, length: int) -> int: ...

class Forest:
    cancellation: Cancellation
    def __init__(
        self,
        rules: Rules,
        tokens: Tokens,
        widest: Tokens | None,
        memory: Floats,
        cancellation: Cancellation,
    ) -> None: ...
    def best(self) -> Ints | None: ...
    def rule_options(self, symbol: int, start: int, end: int) -> Records: ...
    def split_options(self, rule: int, place: int, start: int, end: int) -> Records: ...
