from .._model.rule_table import RuleTable

MAX_RULES: int

class Sampler:
    too_long: int
    too_large: int
    def __init__(self, table: RuleTable, seed: int, max_length: int) -> None: ...
    def draw(self) -> list[int] | None: ...
