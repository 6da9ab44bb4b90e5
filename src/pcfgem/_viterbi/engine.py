"""An engine that counts the rules of each sentence's best tree alone."""

import math

import numpy as np

from .._arrays import Floats, Ints, Tokens, logs_of
from .._chart._kernels import Cancellation
from .._chart.program import choose_direction, compile_program
from .._chart.scratch import Scratch
from .._chart.threads import cut_into_chunks, run_chunks
from .._empty.derivations import best_empty_scores
from .._engine import Progress
from .._rule_table import RuleTable
from .._sentences import Sentences
from ._forest import Forest, Rules
from .scoring import best_unary_steps, rule_scores, scored_table


class ViterbiEngine:
    def __init__(self, table: RuleTable, threads: int) -> None:
        self._log_weights = logs_of(table.weights)
        self._threads = threads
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

    def count(self, sentences: Sentences, progress: Progress) -> tuple[Floats, Floats]:
        log_probabilities = np.full(len(sentences), -math.inf)
        counts = np.zeros(len(self._log_weights))

        def add(chunk: Ints, derivations: list[Ints | None]) -> None:
            for index, rules in zip(chunk, derivations, strict=True):
                if rules is not None:
                    log_probabilities[index] = math.fsum(self._log_weights[rules].tolist())
                    np.add.at(counts, rules, sentences.weights[index])
            progress(len(chunk))

        def work(chunk: Ints, cancellation: Cancellation) -> list[Ints | None]:
            return [
                self.forest(sentences[i], sentences.widest_in(i), cancellation).best()
                for i in chunk
            ]

        run_chunks(work, add, cut_into_chunks(sentences.lengths), self._threads)
        return log_probabilities, counts

    def score(self, sentences: Sentences, progress: Progress) -> Floats:
        return self.count(sentences, progress)[0]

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
