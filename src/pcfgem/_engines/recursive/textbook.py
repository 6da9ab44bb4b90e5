"""Trains with the recursive calculator, one sentence after another."""

import numpy as np

from ..._core import CACHE_BYTES_PER_ITEM, Calculator
from ..._model.encoded_corpus import Selection
from ..._model.rule_table import RuleTable
from ..._util.arrays import Floats, Tokens
from ..._util.log import FIRST_TRACE_LEVEL, is_verbose
from ..base import Collect
from .productions import Productions
from .trace import Tracer


class RecursiveEngine:
    def __init__(self, table: RuleTable) -> None:
        self._n_rules, self._start = len(table), table.start
        self._productions = Productions(table)

    def calculator(self, tokens: Tokens, widest: Tokens | None = None) -> Calculator:
        tracer = Tracer(self._productions) if is_verbose(FIRST_TRACE_LEVEL) else None
        return Calculator(self._productions.index, tokens, widest, tracer)

    def bytes_needed(self, length: int) -> int:
        items = self._productions.n_nonterminals * length * (length + 1) // 2
        return 2 * items * CACHE_BYTES_PER_ITEM

    def run(self, selection: Selection, collect: Collect, *, with_counts: bool) -> Floats:
        counts = np.zeros(self._n_rules * with_counts)
        for place in np.flatnonzero(selection.chosen)[:, np.newaxis]:
            sentence = selection.stored.take(place).translated(selection.terminals)
            calculator = self.calculator(sentence.tokens, sentence.widest)
            if with_counts:
                log_probability = calculator.add_counts(counts, sentence.weights[0])
            else:
                _, log_probability = calculator.inside(self._start, 0, len(sentence.tokens))
            collect(place, np.array([log_probability]))
        return counts
