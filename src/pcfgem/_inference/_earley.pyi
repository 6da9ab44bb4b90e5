from collections.abc import Sequence

from .._model.rule_table import RuleTable
from .._util.arrays import Floats, Records
from .._util.trie import SuffixTrie
from ._prefixes import Predictor

class Column:
    is_wide: bool
    log_probability: float

class Earley:
    def __init__(
        self,
        predictor: Predictor,
        trie: SuffixTrie,
        table: RuleTable,
        unary_steps: Records,
        mass: float,
        empty: float,
    ) -> None: ...
    def first(self, is_wide: bool) -> Column | None: ...
    def allows(self, last: Column, token: int) -> bool: ...
    def after(self, columns: Sequence[Column], token: int) -> Column | None: ...
    def write_probabilities(self, column: Column, out: Floats) -> None: ...
