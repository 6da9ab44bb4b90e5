"""Compiles the engine that is asked for.

Each engine is imported when it is first needed, so that a run loads only what it uses.
"""

from typing import Any

from .._model.rule_table import RuleTable
from .base import Engine


def compile_engine(table: RuleTable, name: str) -> Engine[Any]:
    """Return the "chart", "recursive" or "viterbi" engine, which is compiled once a structure."""
    if name == "viterbi":
        from .viterbi.best_tree import ViterbiEngine

        return table.compiled(ViterbiEngine)
    if table.has_empty_rules:
        from .._model.epsilon.variants import Variants
        from .reducing import ReducingEngine

        # The inner engine is part of the key, since PCFGEM_SIMD may change it.
        return table.compiled(ReducingEngine, compile_engine(table.compiled(Variants).table, name))
    if name == "recursive":
        from .recursive.textbook import RecursiveEngine

        return table.compiled(RecursiveEngine)
    from .chart.inside_outside import chart_engine

    return chart_engine(table)
