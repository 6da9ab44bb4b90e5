"""The M-step, and the removal of the rules that it leaves no weight."""

import numpy as np

from .._arrays import Bools, Floats
from .._grammar import Grammar
from .._log import is_verbose, verbose


def maximise(grammar: Grammar, counts: Floats, prior: float) -> Grammar:
    """Give each rule its share of its left-hand side's count, or zero if that has none.

    A rule's count includes its own pseudocount, or else the prior.
    """
    table = grammar._table
    counts = counts + np.nan_to_num(table.pseudocounts, nan=prior)
    # A rule that derives nothing has a count if it has a prior, or if its child's underflowed.
    counts *= table.reweighted(counts).is_productive
    totals = table.sum_by_lhs(counts)[table.lhs]
    updated = Grammar._from_table(table.reweighted(counts / np.where(totals > 0, totals, 1)))
    if is_verbose(9):
        for rule, weight in zip(grammar.rules, updated._table.weights, strict=True):
            verbose(9, "Trainer: the rule %s gets the weight %g", rule, weight)
    return updated


def without_zero_rules(grammar: Grammar) -> tuple[Grammar, Bools]:
    """Return the grammar without its rules of weight zero, and which rules were kept."""
    kept = grammar._table.is_productive
    if is_verbose(5):
        for index in np.flatnonzero(~kept):
            verbose(5, "Grammar: removing %s", grammar.rules[index])
    removed = np.count_nonzero(~kept)
    verbose(4, "Grammar: removed the rules of weight zero, %d of %d", removed, len(grammar))
    return Grammar._from_table(grammar._table.select(kept)), kept
