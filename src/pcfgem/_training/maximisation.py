"""The M-step, and the removal of the rules that it leaves no weight."""

import numpy as np

from .._arrays import Bools, Floats
from .._grammar import Grammar
from .._log import is_verbose, verbose


def maximise(grammar: Grammar, counts: Floats) -> Grammar:
    """Give each rule its share of its left-hand side's count, or zero if that has none."""
    table = grammar._table
    totals = table.sum_by_lhs(counts)[table.lhs]
    updated = Grammar._from_table(table.reweighted(counts / np.where(totals > 0, totals, 1)))
    if is_verbose(9):
        for rule, weight in zip(grammar.rules, updated._table.weights, strict=True):
            verbose(9, "Trainer: the rule %s gets the weight %g", rule, weight)
    return updated


def without_zero_rules(grammar: Grammar) -> tuple[Grammar, Bools]:
    """Return the grammar without its rules of weight zero, and which rules were kept."""
    # Where counts underflow, a rule may outlive all the rules of its child, and must go too.
    kept = grammar._table.is_productive
    if is_verbose(5):
        for index in np.flatnonzero(~kept):
            verbose(5, "Grammar: removing %s", grammar.rules[index])
    removed = np.count_nonzero(~kept)
    verbose(4, "Grammar: removed the rules of weight zero, %d of %d", removed, len(grammar))
    return Grammar._from_table(grammar._table.select(kept)), kept
