from collections.abc import Callable

from .._model.rule_table import RuleTable
from .._util.arrays import Ints, Records

class PosteriorSampler:
    def __init__(
        self,
        table: RuleTable,
        rules: Ints,
        rule_offsets: Ints,
        begins: Ints,
        ends: Ints,
        inside: Records,
    ) -> None: ...
    def draw(self, uniform: Callable[[], float], most_rules: int) -> list[int] | None: ...
