"""All that training has to remember. It is replaced whole, so an interruption never tears it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..._grammar import Grammar, grammar_from
from ..._model.rule_table import RuleTable
from ..._util.arrays import Bools, Floats, Ints
from ..history import Iteration, TrainingResult
from .e_step import Skipped

if TYPE_CHECKING:
    from ..stopping import Stopping


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The grammar that an iteration left, and which of the initial rules it still has."""

    iteration: int
    grammar: Grammar
    places: Ints

    @classmethod
    def of(cls, initial: RuleTable, iteration: int, places: Ints, weights: Floats) -> Snapshot:
        kept: Bools = np.zeros(len(initial), np.bool_)
        kept[places] = True
        return cls(iteration, grammar_from(initial.select(kept).reweighted(weights)), places)


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """One climb, from one starting point."""

    restart: int
    current: Snapshot
    kept: Snapshot  # the best on held-out sentences, or else the current one
    counts: Floats | None = None  # those that `current` was made from
    history: tuple[Iteration, ...] = ()
    skipped: Skipped = field(default_factory=dict)
    heldout_skipped: Skipped = field(default_factory=dict)
    converged: bool = False

    @property
    def result(self) -> TrainingResult:
        return TrainingResult(
            grammar=self.kept.grammar,
            iteration=self.kept.iteration,
            history=self.history,
            skipped_sentences=tuple(self.skipped.values()),
            converged=self.converged,
        )


@dataclass(frozen=True, eq=False)
class State:
    run: Run
    n_runs: int = 1  # that have begun
    # Of the runs before this one:
    best: Run | None = None
    records: tuple[Iteration, ...] = ()
    stopping: Stopping | None = None
