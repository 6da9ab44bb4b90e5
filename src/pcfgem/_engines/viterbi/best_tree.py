"""An engine that counts the rules of each sentence's best tree alone."""

import math

import numpy as np

from ..._model.encoded_corpus import Sentences
from ..._model.epsilon.derivations import best_empty_scores
from ..._model.rule_table import RuleTable
from ..._util.arrays import Tokens, logs_of
from ..._util.scratch import Scratch
from ..chart._kernels import Cancellation
from ..chart.compiler import choose_direction, compile_program
from ..chunked import ChunkedEngine, Result
from ..tally import Counts
from ._forest import Forest, Rules
from .scoring import best_unary_steps, rule_scores, scored_table


class ViterbiEngine(ChunkedEngine):
    def __init__(self, table: RuleTable, threads: int) -> None:
        super().__init__(len(table), threads)
        self._log_weights = logs_of(table.weights)
        self._scratch = Scratch()
        scores = rule_scores(table)
        empty_scores = best_empty_scores(table, scores)
        scored = scored_table(table, scores, empty_scores)
        mirrored, shape = choose_direction(scored)
        program = compile_program(
            scored.mirrored() if mirrored else scored, shape, best_unary_steps(scored)
        )
        self._rules = Rules(program, mirrored, scored.n_helpers, table, scores, empty_scores)

    def bytes_needed(self, length: int) -> int:
        return self._rules.bytes_needed(length)

    def _work(self, sentences: Sentences, cancellation: Cancellation, with_counts: bool) -> Result:
        log_probabilities, counts = np.full(len(sentences), -math.inf), []
        for i, weight in enumerate(sentences.weights.tolist()):
            rules = self.forest(sentences[i], sentences.widest_in(i), cancellation).best()
            if rules is not None:
                log_probabilities[i] = math.fsum(self._log_weights[rules].tolist())
                counts.append(Counts(rules, np.full(len(rules), weight)))
        return Result(log_probabilities, counts if with_counts else [])

    def forest(self, tokens: Tokens, widest: Tokens | None, cancellation: Cancellation) -> Forest:
        """Return a sentence's forest, which lasts until this thread asks for the next."""
        memory = self._scratch.take(self.bytes_needed(len(tokens)) // 8 + 1)
        return Forest(self._rules, tokens, widest, memory, cancellation)

    def lasting_forest(self, tokens: Tokens, cancellation: Cancellation) -> Forest:
        """Return one with memory of its own, which can be cancelled only until it is filled."""
        memory = Scratch().take(self.bytes_needed(len(tokens)) // 8 + 1)
        forest = Forest(self._rules, tokens, None, memory, cancellation)
        forest.cancellation = Cancellation()
        return forest
