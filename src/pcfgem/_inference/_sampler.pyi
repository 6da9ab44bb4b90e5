from .._model.rule_table import RuleTable
from .._util.arrays import Ints, Tokens

MAX_RULES: int

class Sampler:
    too_long: int
    too_large: int
    def __init__(self, table: RuleTable, seed: int, max_length: int) -> None: ...
    def draw(self, n: int, enough: int, gives_rules: bool) -> tuple[Tokens, Ints]: ...
