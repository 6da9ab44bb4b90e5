"""Changes of the weights that help training out of a poor local maximum."""

import numpy as np

from ..._model.rule_table import RuleTable
from ..._model.unary import takes_no_word


def jittered(table: RuleTable, amount: float, random: np.random.Generator) -> RuleTable:
    """Multiply each weight by a factor between exp(-amount) and exp(amount)."""
    if not amount:
        return table
    factors = np.exp(random.uniform(-amount, amount, len(table)))
    return table.reweighted(table.weights * factors).normalised()


def tempered(table: RuleTable, exponent: float) -> RuleTable:
    """Raise each tree's weight to a power of at most 1, which evens the trees out.

    The rules that take no word keep their weights. They give a sentence endless trees, whose sum
    would otherwise diverge.
    """
    if exponent == 1:
        return table
    return table.reweighted(np.where(takes_no_word(table), table.weights, table.weights**exponent))
