"""Sends each chunk of sentences down the route that suits it."""

from contextlib import AbstractContextManager, nullcontext

import numpy as np

from ..._model.encoded_corpus import Sentences
from ..._model.rule_table import RuleTable
from ..._util.blas import serial_blas
from ..chunked import ChunkedEngine, Result
from ._kernels import Cancellation
from .dense import DenseRoute, suits_dense_route
from .prepared import setting_for
from .sparse import SparseRoute

# In spans, of which a matrix product wants many at once.
_MIN_DENSE_CHUNK = 2048


class ChartEngine(ChunkedEngine):
    def __init__(self, table: RuleTable, threads: int) -> None:
        super().__init__(len(table), threads)
        setting = setting_for(table)
        self._sparse = SparseRoute(setting)
        self._dense = None
        if suits_dense_route(table):
            self.smallest_chunk = _MIN_DENSE_CHUNK
            with serial_blas():
                self._dense = DenseRoute(setting)
        else:
            self._sparse.compile()  # here, where Ctrl-C can interrupt it

    def bytes_needed(self, length: int) -> int:
        return self._sparse.chart_bytes(length)

    def running(self) -> AbstractContextManager[None]:
        return nullcontext() if self._dense is None else serial_blas()

    def _work(self, sentences: Sentences, cancellation: Cancellation, with_counts: bool) -> Result:
        if self._dense is None:
            return self._sparse.count(sentences, cancellation, with_counts)
        log_probabilities, counts = self._dense.count(sentences, cancellation, with_counts)
        for count in self._dense.count_scaled, self._sparse.count:
            if len(unsure := np.flatnonzero(np.isnan(log_probabilities))):
                log_probabilities[unsure], rest = count(
                    sentences.take(unsure), cancellation, with_counts
                )
                counts += rest
        return Result(log_probabilities, counts)
