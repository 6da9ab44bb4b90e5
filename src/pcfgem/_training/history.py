"""What training has done so far, and how far it has moved the grammar."""

import math
from dataclasses import dataclass

import numpy as np

from .._grammar import Grammar
from .._model.rule_table import RuleTable
from .._util.arrays import Floats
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
    lower_bound : float or None
        What the method raises, if that is not the likelihood: for variational Bayes, the bound on
        the log evidence, and for Viterbi EM, the log probability of the best trees.
    heldout_log_likelihood : float or None
        Of the held-out sentences that were parsed, under the grammar that the iteration left.
    heldout_skipped : int or None
    restart : int or None
        Which of several runs this is, counted from 1.
    """

    iteration: int
    log_likelihood: float
    rmse: float
    rmse_from_initial: float
    rules: int
    parsed: int
    skipped: int
    seconds: float
    lower_bound: float | None = None
    heldout_log_likelihood: float | None = None
    heldout_skipped: int | None = None
    restart: int | None = None


@dataclass(frozen=True, kw_only=True)
class TrainingResult:
    """The outcome of training.

    Attributes
    ----------
    grammar : Grammar
        As the last finished iteration left it; with held-out sentences, the best one.
    iteration : int
        The one that left `grammar`, or 0.
    history : tuple of Iteration
        With restarts, that of the best run.
    skipped_sentences : tuple of SkippedSentence
    converged : bool
        True only if a rule for stopping was given, and was met.
    """

    grammar: Grammar
    iteration: int = 0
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
