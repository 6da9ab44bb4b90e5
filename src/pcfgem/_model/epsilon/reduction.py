"""Weights the variants of a table's rules, and gives their counts back to those rules."""

from typing import NamedTuple

import numpy as np

from ..._util.arrays import Floats
from ..rule_table import RuleTable
from ..unary import in_unary_cycle, unary_groups
from .derivations import EmptyDerivations
from .variants import Variants


class Reduction:
    """A table without empty rules, whose symbols derive every other string as the given one's do.

    Attributes
    ----------
    table
        Its nonterminals keep their ids. Its terminals keep their order.
    log_empty
        For each symbol of the given table, the log probability of the empty string.
    """

    def __init__(self, given: RuleTable) -> None:
        self._given = given
        self.variants = variants = given.compiled(Variants)
        self._derivations = EmptyDerivations(given)
        self.log_empty = self._derivations.log_probabilities
        log_factors = variants.sum_left_out(self.log_empty)
        self._weights = np.append(given.weights, 1)[variants.origins] * np.exp(log_factors)
        weights = np.bincount(variants.targets, self._weights).astype(np.float64)
        self.table = variants.table.reweighted(weights, self._leaks(log_factors))

    def counts(self, reduced_counts: Floats) -> Floats:
        """Turn the counts of `table`'s rules into those of the given rules."""
        variants, totals = self.variants, self.table.weights[self.variants.targets]
        used = reduced_counts[variants.targets] * (self._weights / np.where(totals > 0, totals, 1))
        own = np.bincount(variants.origins + 1, used, len(self._given) + 1)[1:]
        return self._derivations.counts(variants.times_left_out(used)) + own

    def _leaks(self, log_factors: Floats) -> Floats:
        """Return 1 minus each nonterminal's weight in its unary cycle, precise even if tiny."""
        given, variants, table = self._given, self.variants, self.variants.table
        in_cycle = in_unary_cycle(table, unary_groups(table))[variants.targets]
        rules = variants.origins[in_cycle]
        n_variants = np.bincount(rules, minlength=len(given))
        lost = np.bincount(rules, -np.expm1(log_factors[in_cycle]), len(given))
        surplus = (n_variants - 1).clip(0)
        leaks = given.weight_beside(n_variants > 0)
        leaks += given.sum_by_lhs(given.weights * (lost - surplus))
        return np.append(leaks, np.ones(table.n_nonterminals - given.n_nonterminals))


class Reduced(NamedTuple):
    table: RuleTable
    log_empty: float  # the log probability of the empty sentence, which the table lacks
    given: RuleTable


def without_empty_rules(table: RuleTable) -> Reduced:
    if not table.has_empty_rules:
        return Reduced(table, -np.inf, table)
    reduction = Reduction(table)
    return Reduced(reduction.table, float(reduction.log_empty[table.start]), table)
