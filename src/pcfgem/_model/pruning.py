"""A smaller grammar, without its unlikely rules."""

import numpy as np

from .._util.errors import InputError
from .rule_table import RuleTable


def pruned(table: RuleTable, threshold: float) -> RuleTable:
    """Remove the rules below the threshold, and give their weight to their siblings.

    So that the rest stays of use, each nonterminal keeps its best rule, and each terminal too.
    """
    kept = table.weights >= threshold
    lexical = np.flatnonzero(table.is_lexical)
    for groups, rules in (table.lhs, slice(None)), (table.first_child[lexical], lexical):
        best = np.zeros(table.n_symbols)
        np.maximum.at(best, groups, table.weights[rules])
        kept[rules] |= table.weights[rules] == best[groups]
    kept = table.reweighted(table.weights * kept).is_productive
    if not kept[table.lhs == table.start].any():
        raise InputError(f"pruning below {threshold:g} leaves a grammar that derives no sentence")
    table = table.select(kept)
    return table.select(table.is_reachable[table.lhs]).normalised()
