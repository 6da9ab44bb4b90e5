"""Trains with the recursive calculator, one sentence after another."""

from collections.abc import Iterator

import numpy as np

from .._arrays import Floats, Tokens
from .._core import CACHE_BYTES_PER_ITEM, Calculator
from .._engine import Progress
from .._log import FIRST_TRACE_LEVEL, is_verbose
from .._rule_table import RuleTable
from .._selection import Selection
from .._sentences import Sentences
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

    def count(self, selection: Selection, progress: Progress) -> tuple[Floats, Floats]:
        log_probabilities, counts = np.full(len(selection.stored), -np.inf), np.zeros(self._n_rules)
        for index, sentence in _one_by_one(selection, progress):
            calculator = self.calculator(sentence.tokens, sentence.widest)
            log_probabilities[index] = calculator.add_counts(counts, sentence.weights[0])
        return log_probabilities, counts

    def score(self, selection: Selection, progress: Progress) -> Floats:
        log_probabilities = np.full(len(selection.stored), -np.inf)
        for index, sentence in _one_by_one(selection, progress):
            calculator = self.calculator(sentence.tokens, sentence.widest)
            _, log_probabilities[index] = calculator.inside(self._start, 0, len(sentence.tokens))
        return log_probabilities


def _one_by_one(selection: Selection, progress: Progress) -> Iterator[tuple[int, Sentences]]:
    for index in np.flatnonzero(selection.chosen):
        yield int(index), selection.take(np.array([index]))
        progress(1)
