"""The M-step, pruning, and the removal of the rules that they leave no weight."""

import numpy as np

from ..._grammar import Grammar, grammar_from
from ..._model.rule_table import RuleTable
from ..._util.arrays import Bools, Floats
from ..._util.errors import InputError
from ..._util.log import is_verbose, verbose


def pseudocounts(table: RuleTable, prior: float) -> Floats:
    """Return each rule's own pseudocount, or else the prior."""
    return np.nan_to_num(table.pseudocounts, nan=prior)


def maximise(table: RuleTable, counts: Floats, prior: float) -> RuleTable:
    """Give each rule its share of its left-hand side's count, or zero if that has none.

    A negative pseudocount takes a count down to zero at most.
    """
    totals = counts + pseudocounts(table, prior)
    updated = _shares(table, totals.clip(0))
    if (table.pseudocounts < 0).any() and not updated.weights[table.lhs == table.start].any():
        raise InputError(
            "the negative pseudocounts leave a grammar that derives no sentence; bring them "
            "nearer to 0"
        )
    return updated


def prune(table: RuleTable, threshold: float) -> RuleTable:
    """Take the weight of the rules below the threshold, and give it to their siblings."""
    if not threshold:
        return table
    pruned = _shares(table, table.weights * (table.weights >= threshold))
    if not pruned.weights[table.lhs == table.start].any():
        raise InputError(f"pruning below {threshold:g} leaves a grammar that derives no sentence")
    return pruned


def _shares(table: RuleTable, counts: Floats) -> RuleTable:
    # A rule that derives nothing has a count if it has a prior, or if its child's underflowed.
    return table.reweighted(counts * table.reweighted(counts).is_productive).normalised()


def without_zero_rules(grammar: Grammar, updated: RuleTable) -> tuple[Grammar, Bools]:
    """Return the grammar with its new weights and without those of zero, and what was kept."""
    kept = updated.is_productive
    if is_verbose(9):
        for rule, weight in zip(grammar.rules, updated.weights, strict=True):
            verbose(9, "Trainer: the rule %s gets the weight %g", rule, weight)
    if is_verbose(5):
        for rule, is_kept in zip(updated.rules(), kept, strict=True):
            if not is_kept:
                verbose(5, "Grammar: removing %s", rule)
    removed = np.count_nonzero(~kept)
    verbose(4, "Grammar: removed the rules of weight zero, %d of %d", removed, len(grammar))
    return grammar_from(updated.select(kept)), kept
