"""What training has done so far, and how far it has moved the grammar."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._grammar import Grammar
from .._rule_table import RuleTable
from .skipping import SkippedSentence


@dataclass(frozen=True, kw_only=True)
class Iteration:
    """The record of one iteration.

    Attributes
    ----------
    iteration : int
        Counted from 1.
    log_likelihood : float
        Of the parsed sentences, under the grammar that the iteration started with.
    rmse : float
        Between that grammar's weights and the new ones.
    rmse_from_initial : float
        Between the initial grammar's weights and the new ones.
    rules : int
        The number that the iteration left.
    parsed, skipped : int
        The numbers of sentences.
    seconds : float
    """

    iteration: int
    log_likelihood: float
    rmse: float
    rmse_from_initial: float
    rules: int
    parsed: int
    skipped: int
    seconds: float


@dataclass(frozen=True, kw_only=True)
class TrainingResult:
    """The outcome of training.

    Attributes
    ----------
    grammar : Grammar
        As the last finished iteration left it.
    history : tuple of Iteration
    skipped_sentences : tuple of SkippedSentence
    converged : bool
        True only if a threshold was given, and was met.
    """

    grammar: Grammar
    history: tuple[Iteration, ...] = ()
    skipped_sentences: tuple[SkippedSentence, ...] = ()
    converged: bool = False


def rmse(before: RuleTable, weights: Floats) -> float:
    """Compare a table's weights with new ones for the same rules, as PCFG-EM does.

    The rules of a left-hand side that has lost all its weight add nothing to the sum of squares,
    though they count towards the mean.
    """
    in_use = before.sum_by_lhs(weights)[before.lhs] > 0
    return math.sqrt(np.mean(((weights - before.weights) * in_use) ** 2))


@dataclass(frozen=True, eq=False)
class Origin:
    """The initial rules, and where among them each of the current rules stands."""

    table: RuleTable
    places: Ints

    @classmethod
    def of(cls, table: RuleTable) -> Origin:
        return cls(table, np.arange(len(table)))

    def keeping(self, kept: Bools) -> Origin:
        return Origin(self.table, self.places[kept])

    def rmse(self, weights: Floats) -> float:
        spread = np.zeros(len(self.table))
        spread[self.places] = weights
        return rmse(self.table, spread)
