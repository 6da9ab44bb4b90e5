from ..._model.rule_table import RuleTable
from ..._util.arrays import Floats, Tokens
from .._parallel import Cancellation
from ..chart.compiler import Program, Shape

class Rules:
    def __init__(
        self,
        program: Program,
        instruction_set: str,
        table: RuleTable,
        scores: Floats,
        empty: Floats,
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
