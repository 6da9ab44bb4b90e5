"""The M-step: new weights from counts."""

import math
from dataclasses import dataclass

import numpy as np

from ..._model.lexicon import reads_any_word
from ..._model.rule_table import RuleTable
from ..._util.arrays import Bools, Floats
from ..._util.errors import InputError
from ..._util.log import is_verbose, logger, verbose


@dataclass(frozen=True)
class MStep:
    """Maximises the likelihood, or with pseudocounts the posterior, and then prunes."""

    prior: float
    threshold: float

    def __call__(self, table: RuleTable, counts: Floats) -> RuleTable:
        return self._prune(self.maximise(table, counts))

    def pseudocounts(self, table: RuleTable) -> Floats:
        """Return each rule's own pseudocount, or else the prior."""
        return np.where(np.isnan(table.pseudocounts), self.prior, table.pseudocounts)

    def maximise(self, table: RuleTable, counts: Floats) -> RuleTable:
        """Give each rule its share of its left-hand side's count, or zero if that has none.

        A negative pseudocount takes a count down to zero at most.
        """
        updated = _shares(table, np.maximum(counts + self.pseudocounts(table), 0))
        if (table.pseudocounts < 0).any() and _derives_nothing(updated):
            raise InputError(
                "the negative pseudocounts leave a grammar that derives no sentence; bring them "
                "nearer to 0"
            )
        return updated

    def _prune(self, table: RuleTable) -> RuleTable:
        """Take the weight of the rules below the threshold, and give it to their siblings."""
        if not self.threshold:
            return table
        pruned = _shares(table, table.weights * (table.weights >= self.threshold))
        if _derives_nothing(pruned):
            cause = f"pruning below {self.threshold:g} leaves a grammar that derives no sentence"
            raise InputError(cause)
        return pruned


def _shares(table: RuleTable, counts: Floats) -> RuleTable:
    # A rule that derives nothing has a count if it has a prior, or if its child's underflowed.
    counted = table.reweighted(counts)
    if not (is_productive := counted.is_productive).all():
        counted = table.reweighted(counts * is_productive)
    return counted.normalised()


def _derives_nothing(table: RuleTable) -> bool:
    return not table.weights[table.lhs == table.start].any()


def without_zero_rules(before: RuleTable, updated: RuleTable) -> tuple[RuleTable, Bools]:
    """Return the updated table without its rules of weight zero, and which rules it has kept."""
    kept = updated.is_productive
    if is_verbose(9):
        for rule, weight in zip(before.rules(), updated.weights, strict=True):
            verbose(9, "Trainer: the rule %s gets the weight %g", rule, weight)
    if is_verbose(5):
        for rule, is_kept in zip(updated.rules(), kept, strict=True):
            if not is_kept:
                verbose(5, "Grammar: removing %s", rule)
    removed = np.count_nonzero(~kept)
    verbose(4, "Grammar: removed the rules of weight zero, %d of %d", removed, len(before))
    table = updated.select(kept)
    if reads_any_word(before) and not reads_any_word(table):
        logger.warning(
            "training has removed the classes for unknown words, since the corpus did not use "
            "them, so a sentence with a new word will have no tree; to keep them, train with "
            "--prior 0.001 (in Python, prior=0.001)"
        )
    return table, kept


def rmse(before: RuleTable, weights: Floats) -> float:
    """Compare a table's weights with new ones for the same rules, as PCFG-EM does.

    The rules of a left-hand side that has lost all its weight add nothing to the sum of squares,
    though they count towards the mean.
    """
    in_use = before.sum_by_lhs(weights)[before.lhs] > 0
    return math.sqrt(np.mean(((weights - before.weights) * in_use) ** 2))
