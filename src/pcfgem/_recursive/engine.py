"""Trains with the recursive calculator, one sentence after another."""

import numpy as np

from .._arrays import Floats, Tokens
from .._core import CACHE_BYTES_PER_ITEM, Calculator
from .._engine import Progress
from .._log import FIRST_TRACE_LEVEL, is_verbose
from .._rule_table import RuleTable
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

    def count(self, sentences: Sentences, progress: Progress) -> tuple[Floats, Floats]:
        log_probabilities, counts = np.empty(len(sentences)), np.zeros(self._n_rules)
        for i in range(len(sentences)):
            calculator = self.calculator(sentences[i], sentences.widest_in(i))
            log_probabilities[i] = calculator.add_counts(counts, sentences.weights[i])
            progress(1)
        return log_probabilities, counts

    def score(self, sentences: Sentences, progress: Progress) -> Floats:
        log_probabilities = np.empty(len(sentences))
        for i, length in enumerate(sentences.lengths.tolist()):
            calculator = self.calculator(sentences[i], sentences.widest_in(i))
            _, log_probabilities[i] = calculator.inside(self._start, 0, length)
            progress(1)
        return log_probabilities
