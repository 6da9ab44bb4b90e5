"""The route that any grammar and any sentence can take: the C kernels, a sentence at a time."""

import threading

import numpy as np

from .._arrays import Floats
from .._sentences import Sentences
from ._kernels import Cancellation, Parser, chart_bytes
from .program import choose_direction, compile_program
from .scratch import Scratch
from .setting import Setting


class SparseRoute:
    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._mirrored, self._shape = choose_direction(setting.table)
        self._parser: Parser | None = None
        self._compiling = threading.Lock()
        self._scratch = Scratch()

    def compile(self) -> Parser:
        """Compile the grammar on first use: beside the dense route, that may never come."""
        with self._compiling:
            if self._parser is None:
                setting = self._setting
                table = setting.table.mirrored() if self._mirrored else setting.table
                program = compile_program(table, self._shape, setting.unary_steps)
                self._parser = Parser(program, setting)
            return self._parser

    def chart_bytes(self, length: int) -> int:
        return chart_bytes(self._shape, length)

    def count(
        self, sentences: Sentences, cancellation: Cancellation, with_counts: bool
    ) -> tuple[Floats, Floats]:
        """Return the sentences' log probabilities, and their summed counts or else none."""
        if self._mirrored:
            sentences = sentences.mirrored()
        # Only the part that a sentence fills becomes resident.
        memory = self._scratch.take(self.chart_bytes(int(sentences.lengths.max())) // 8 + 1)
        # Doubles that held the inside pass can still overflow in the outside pass.
        for only_wide in (False, True):
            counts = np.zeros(len(self._setting.table) * with_counts)
            log_probabilities = self.compile().count(
                sentences, counts if with_counts else None, memory, cancellation, only_wide
            )
            if np.isfinite(counts).all():
                break
        return log_probabilities[:: -1 if self._mirrored else 1], counts
