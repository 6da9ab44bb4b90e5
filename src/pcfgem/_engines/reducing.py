"""Lets any summing engine take empty rules: it runs on a table that has none."""

from dataclasses import replace
from typing import Any

from .._model.encoded_corpus import Selection
from .._model.epsilon.reduction import Reduction
from .._model.rule_table import RuleTable
from .._util.arrays import Floats
from .base import Collect, Engine, Workers


class ReducingEngine(Engine[Reduction]):
    """`inner` is compiled for the variants of the structure's rules."""

    def __init__(self, _: RuleTable, inner: Engine[Any]) -> None:
        super().__init__()
        self._inner = inner

    def bytes_needed(self, length: int) -> int:
        return self._inner.bytes_needed(length)

    def run(
        self,
        table: RuleTable,
        selection: Selection,
        collect: Collect,
        workers: Workers,
        with_counts: bool,
    ) -> Floats:
        reduction = self.prepared(table)
        selection = replace(selection, terminals=reduction.variants.new_ids(selection.terminals))
        counts = self._inner.run(reduction.table, selection, collect, workers, with_counts)
        return reduction.counts(counts) if with_counts else counts

    def _prepare(self, table: RuleTable) -> Reduction:
        return Reduction(table)
