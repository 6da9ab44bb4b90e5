"""The chart engine, which sends each chunk of sentences to the backend that suits it."""

import threading
from functools import cached_property

import numpy as np

from ..._model.encoded_corpus import Sentences
from ..._model.rule_table import RuleTable
from ..._util.arrays import Floats, Records
from ..._util.blas import serial_blas
from .._parallel import Cancellation
from ..base import ChunkedEngine, Counts
from ._kernels import chart_bytes
from .compiler import choose_direction, compile_program
from .dense import DenseBackend, suits_dense_backend
from .processor import instruction_set
from .sparse import SparseBackend
from .weighted import weighted

_MIN_DENSE_CHUNK = 2048  # in spans, of which a matrix product wants many at once


class _Backends:
    """Each is made on first use, since a dense grammar may need only one of them."""

    def __init__(self, table: RuleTable, instruction_set: str) -> None:
        self._weighted = weighted(table, instruction_set)
        self.lock = threading.Lock()  # so that threads do not each make their own

    @cached_property
    def sparse(self) -> SparseBackend:
        return SparseBackend(self._weighted)

    @cached_property
    def dense(self) -> DenseBackend:
        return DenseBackend(self._weighted)


class ChartEngine(ChunkedEngine[_Backends]):
    """Sums over all trees, under a table that has no empty rules."""

    name = "chart"

    def __init__(self, structure: RuleTable, instruction_set: str) -> None:
        super().__init__()
        self._instruction_set = instruction_set
        _, self._shape = choose_direction(structure)
        self._is_dense = suits_dense_backend(structure)
        if self._is_dense:
            self.smallest_chunk = _MIN_DENSE_CHUNK

    def bytes_needed(self, length: int) -> int:
        return chart_bytes(self._shape, length)

    def count(
        self, table: RuleTable, sentences: Sentences, cancellation: Cancellation, with_counts: bool
    ) -> tuple[Floats, Counts]:
        if not self._is_dense:
            return self._sparse(table).count(sentences, cancellation, with_counts)
        with serial_blas():
            with (backends := self.prepared(table)).lock:
                dense = backends.dense
            log_probabilities, counts = dense.count(sentences, cancellation, with_counts)
        if len(unsure := np.flatnonzero(np.isnan(log_probabilities))):
            log_probabilities[unsure], rest = self._sparse(table).count(
                sentences.take(unsure), cancellation, with_counts
            )
            counts += rest
        return log_probabilities, counts

    def constituents(
        self, table: RuleTable, sentence: Sentences, cancellation: Cancellation, with_counts: bool
    ) -> tuple[float, Records]:
        """Return one sentence's log probability, and the nonterminals in its chart.

        Those that the neighbouring words rule out may be missing, or have too low a value.
        """
        return self._sparse(table).constituents(sentence, cancellation, with_counts)

    def _sparse(self, table: RuleTable) -> SparseBackend:
        with (backends := self.prepared(table)).lock:
            return backends.sparse

    def _prepare(self, table: RuleTable) -> _Backends:
        if not self._is_dense:
            compile_program(table)  # now, and not on a worker, which Ctrl-C cannot interrupt
        return _Backends(table, self._instruction_set)


def chart_engine(table: RuleTable) -> ChartEngine:
    return table.compiled(ChartEngine, instruction_set())
