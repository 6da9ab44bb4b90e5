"""The finite trees of a grammar, which may have less than all of its probability."""

from dataclasses import replace

from .._util.arrays import offsets_of
from .epsilon.derivations import EmptyDerivations
from .rule_table import RuleTable


def finite_trees(table: RuleTable) -> EmptyDerivations:
    """Erase the words, and every finite tree derives the empty string."""
    kept = table.rhs < table.n_nonterminals
    offsets = offsets_of(table.count_children(kept))
    derivations = EmptyDerivations(replace(table, offsets=offsets, rhs=table.rhs[kept]))
    derivations.log_probabilities[table.n_nonterminals :] = 0
    return derivations
