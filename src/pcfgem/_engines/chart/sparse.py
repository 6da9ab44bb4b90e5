"""The backend that takes any grammar and any sentence: the C kernels, a sentence at a time."""

import threading
from dataclasses import replace

import numpy as np

from ..._model.encoded_corpus import Sentences
from ..._model.lexicon import WordRules
from ..._model.rule_table import RuleTable
from ..._util.arrays import Floats, Records, places_in
from ..._util.scratch import Scratch
from .._parallel import Cancellation
from ..base import Counts
from ._kernels import SparseKernel, chart_bytes
from .compiler import compile_program
from .prepared import Prepared


class _Memory(threading.local):
    """A thread's chart and counts. Only the counts that a chunk used are cleared again."""

    def __init__(self, table: RuleTable) -> None:
        self.chart, self.counts = Scratch(), np.zeros(len(table))


class SparseBackend:
    def __init__(self, prepared: Prepared) -> None:
        self._prepared, table = prepared, prepared.table
        self._program = compile_program(table).weighted(table, prepared.unary_steps)
        self._kernel = SparseKernel(self._program, prepared.instruction_set)
        self._old_ids = places_in(self._program.numbers)
        self._word_rules, self._memory = table.compiled(WordRules), table.compiled(_Memory)

    def count(
        self, sentences: Sentences, cancellation: Cancellation, with_counts: bool
    ) -> tuple[Floats, Counts]:
        sentences, counts = self._as_compiled(sentences), []
        sums = self._memory.counts if with_counts else None
        # Doubles that held the inside pass can still overflow in the outside pass.
        for safe in self._prepared.safe_bounds(sentences), None:
            logs = self._kernel.count(sentences, safe, sums, self._chart(sentences), cancellation)
            if sums is not None:
                rules = self._word_rules.usable_by(sentences.tokens)
                counts, sums[rules] = [(rules, sums[rules])], 0
            if all(np.isfinite(values).all() for _, values in counts):
                break
        return logs[:: -1 if self._program.mirrored else 1], counts

    def constituents(
        self, sentence: Sentences, cancellation: Cancellation, with_counts: bool
    ) -> tuple[float, Records]:
        compiled, length = self._as_compiled(sentence), len(sentence.tokens)
        sums = np.zeros(len(self._prepared.table)) if with_counts else None
        for safe in self._prepared.safe_bounds(compiled), None:
            log_p, found = self._kernel.constituents(
                compiled, safe, sums, self._chart(compiled), cancellation
            )
            if np.isfinite(found["count"]).all():
                break
        found["symbol"] = self._old_ids[found["symbol"]]
        if self._program.mirrored:
            found["start"], found["end"] = length - found["end"], length - found["start"]
        return log_p, found

    def _as_compiled(self, sentences: Sentences) -> Sentences:
        """Put the sentences in the program's direction, and its nonterminals' order."""
        if (scores := sentences.word_scores) is not None:
            # The helpers, which come last, stand over no single word.
            sentences = replace(sentences, word_scores=scores.take(self._old_ids, 1, mode="clip"))
        return sentences.mirrored() if self._program.mirrored else sentences

    def _chart(self, sentences: Sentences) -> Floats:
        # Only the part that a sentence fills becomes resident.
        size = chart_bytes(self._program.shape, int(sentences.lengths.max()))
        return self._memory.chart.take(size // 8 + 1)
