"""The route that any grammar and any sentence can take: the C kernels, a sentence at a time."""

import threading

import numpy as np

from ..._model.encoded_corpus import Sentences
from ..._util.arrays import Floats, Records, Tokens, int_range, places_in
from ..._util.scratch import Scratch
from ..chunked import Result
from ..tally import Counts
from ._kernels import Cancellation, Parser, chart_bytes
from .compiler import choose_direction, compile_program
from .prepared import Setting


class _Sums(threading.local):
    """Where a thread counts. Only what a chunk used is cleared again, and not a whole lexicon."""

    def __init__(self, n_rules: int) -> None:
        self.zeros = np.zeros(n_rules)


class SparseRoute:
    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._mirrored, self._shape = choose_direction(setting.table)
        self._parser: Parser | None = None
        self._old_ids = int_range(0)
        self._compiling = threading.Lock()
        self._scratch, self._sums = Scratch(), _Sums(len(setting.table))

    def compile(self) -> Parser:
        """Compile the grammar on first use: beside the dense route, that may never come."""
        with self._compiling:
            if self._parser is None:
                setting = self._setting
                table = setting.table.mirrored() if self._mirrored else setting.table
                program = compile_program(table, self._shape, setting.unary_steps)
                self._old_ids = places_in(program.numbers)
                self._parser = Parser(program, setting)
            return self._parser

    def chart_bytes(self, length: int) -> int:
        return chart_bytes(self._shape, length)

    def count(self, sentences: Sentences, cancellation: Cancellation, with_counts: bool) -> Result:
        if self._mirrored:
            sentences = sentences.mirrored()
        memory = self._memory(int(sentences.lengths.max()))
        # Doubles that held the inside pass can still overflow in the outside pass.
        for only_wide in (False, True):
            sums = self._sums.zeros if with_counts else None
            log_probabilities = self.compile().count(
                sentences, sums, memory, cancellation, only_wide
            )
            counts = [self._take_counts(sentences.tokens)] if with_counts else []
            if all(np.isfinite(part.values).all() for part in counts):
                break
        return Result(log_probabilities[:: -1 if self._mirrored else 1], counts)

    def constituents(
        self, tokens: Tokens, cancellation: Cancellation, with_counts: bool
    ) -> tuple[float, Records]:
        """Return one sentence's log probability, and the nonterminals in its chart.

        Those that the neighbouring words rule out may be missing, or have too low a value.
        """
        memory, words = self._memory(len(tokens)), tokens[:: -1 if self._mirrored else 1].copy()
        sums = np.zeros(len(self._setting.table)) if with_counts else None
        for only_wide in (False, True):
            log_p, found = self.compile().constituents(words, sums, memory, cancellation, only_wide)
            if np.isfinite(found["count"]).all():
                break
        found["symbol"] = self._old_ids[found["symbol"]]
        if self._mirrored:
            found["start"], found["end"] = len(tokens) - found["end"], len(tokens) - found["start"]
        return log_p, found

    def _take_counts(self, tokens: Tokens) -> Counts:
        rules = self._setting.word_rules.usable_by(tokens)
        counts = Counts(rules, self._sums.zeros[rules])
        self._sums.zeros[rules] = 0
        return counts

    def _memory(self, length: int) -> Floats:
        # Only the part that a sentence fills becomes resident.
        return self._scratch.take(self.chart_bytes(length) // 8 + 1)
