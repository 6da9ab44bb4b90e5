"""Which engine runs, on how many threads and in how much memory."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, get_args

from .._model.encoded_corpus import MAX_SENTENCE_LENGTH
from .._model.rule_table import RuleTable
from .._util.defaults import EngineName
from .._util.validation import check_choice, check_count
from .base import Engine, Sized

if TYPE_CHECKING:
    from distributed import Client

    from .chunked import ChunkedEngine
    from .dask.driver import Cluster


@dataclass(frozen=True)
class Engines:
    """Makes engines. Each is imported when it is asked for, so a run loads only what it uses."""

    name: EngineName
    threads: int | None
    memory_limit: int
    max_length: int | None = None
    cluster: Cluster | None = None

    def __post_init__(self) -> None:
        check_choice("engine", self.name, get_args(EngineName))
        check_count("threads", self.threads, 1)
        check_count("max_length", self.max_length, 1)
        if not self.memory_limit > 0:
            raise ValueError(f"memory_limit must be positive, not {self.memory_limit}")

    @property
    def n_threads(self) -> int:
        return self.threads or _usable_cores()

    def summing(self, table: RuleTable) -> Engine:
        """Return an engine that sums over all trees."""
        if table.has_empty_rules:
            from .._model.epsilon.reduction import ReducingEngine

            return ReducingEngine(table, self.summing)
        if self.name == "recursive":
            from .recursive.textbook import RecursiveEngine

            return RecursiveEngine(table)
        return self._chunked(table, viterbi=False)

    def maximising(self, table: RuleTable) -> Engine:
        """Return an engine that takes the best tree."""
        return self._chunked(table, viterbi=True)

    def on(self, client: Client | None) -> Engines:
        """Return the same engines on a Dask cluster, if there is one."""
        if client is None:
            return self
        if self.name != "chart":
            raise ValueError("a cluster needs the chart engine")
        from .dask.driver import Cluster

        return replace(self, cluster=Cluster(client))

    def _chunked(self, table: RuleTable, *, viterbi: bool) -> Engine:
        if self.cluster is None:
            return chunked_engine(table, viterbi, self.n_threads)
        from .dask.driver import ClusterEngine

        return ClusterEngine(self.cluster, table, viterbi)

    def why_too_long(self, length: int, engine: Sized) -> str | None:
        if self.max_length is not None and length > self.max_length:
            return f"{length:,} tokens"
        if length > MAX_SENTENCE_LENGTH:
            return f"{length:,} tokens, and no limit allows over {MAX_SENTENCE_LENGTH:,}"
        if (needed := engine.bytes_needed(length)) > self.memory_limit:
            return f"{length:,} tokens may need {_format_size(needed)}"
        return None


def chunked_engine(table: RuleTable, viterbi: bool, threads: int) -> ChunkedEngine:
    if viterbi:
        from .viterbi.best_tree import ViterbiEngine

        return ViterbiEngine(table, threads)
    from .chart.inside_outside import ChartEngine

    return ChartEngine(table, threads)


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _format_size(size: int) -> str:
    """Round up, in the form that --memory-limit takes."""
    power = min(max((size.bit_length() - 2) // 10, 1), 4)
    return f"{math.ceil(size / 1024**power)}{' KMGT'[power]}"
