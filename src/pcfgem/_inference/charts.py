"""One sentence's chart of sums at a time, as a list of its constituents."""

import math

import numpy as np

from .._engines.chart._kernels import Cancellation
from .._engines.chart.prepared import setting_for
from .._engines.chart.sparse import SparseRoute
from .._model.epsilon.reduction import Reduction
from .._model.rule_table import RuleTable
from .._util.arrays import Records, Tokens


class Charts:
    """Charts under `table`, which is the given one without its empty rules."""

    def __init__(self, given: RuleTable) -> None:
        self.table, self.log_empty = given, -math.inf
        if given.has_empty_rules:
            reduction = Reduction(given)
            self.table, self.log_empty = reduction.table, float(reduction.log_empty[given.start])
        self._route = SparseRoute(setting_for(self.table))
        self._route.compile()  # here, where Ctrl-C can interrupt it

    def bytes_needed(self, length: int) -> int:
        return self._route.chart_bytes(length)

    def renumbered(self, tokens: Tokens) -> Tokens:
        return tokens + np.int32(self.table.n_helpers)

    def fill(
        self, tokens: Tokens, cancellation: Cancellation, *, with_counts: bool
    ) -> tuple[float, Records]:
        """Return the sentence's log probability and its constituents."""
        return self._route.constituents(self.renumbered(tokens), cancellation, with_counts)
