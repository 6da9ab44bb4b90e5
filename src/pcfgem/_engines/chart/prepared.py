"""What both routes are built from."""

import math
import os
from dataclasses import dataclass

import numpy as np

from ..._model.rule_table import RuleTable
from ..._model.unary import apply_steps, from_wide, unary_groups, unary_steps
from ..._util.arrays import Ints, Records
from ..._util.errors import PcfgemError
from ._kernels import instruction_sets
from .words import WordRules


@dataclass(frozen=True, eq=False)
class Setting:
    table: RuleTable
    unary_steps: Records
    word_rules: WordRules
    instruction_set: str
    # Underflow cannot change a sentence's probability if its log is above this, plus the growth
    # for each token.
    safe_log_probability: float
    log_growth: float


def setting_for(table: RuleTable) -> Setting:
    groups = unary_groups(table)
    steps = unary_steps(table, groups)
    bounds = _safe_log_probability(steps, groups), _log_growth(table, steps)
    return Setting(table, steps, WordRules(table), _instruction_set(), *bounds)


def _instruction_set() -> str:
    available = instruction_sets()
    chosen = os.environ.get("PCFGEM_SIMD") or available[0]
    if chosen not in available:
        raise PcfgemError(
            f"PCFGEM_SIMD is {chosen!r}, but this processor runs {', '.join(available)}"
        )
    return chosen


def _safe_log_probability(steps: Records, groups: Ints) -> float:
    """Return the log probability above which underflow in a sentence's chart does no harm.

    An underflow loses less than 2^-1022, and that reaches the sentence's probability multiplied
    by an outside value. Outside values are at most 1, times the rounds that a unary cycle makes,
    which are at most the product of what its self-steps multiply by.
    """
    loops = steps[steps["target"] == steps["source"]]
    log_rounds = np.bincount(groups[loops["target"]], np.log1p(from_wide(loops["coefficient"])))
    return -900 * math.log(2) + float(log_rounds.max(initial=0))


def _log_growth(table: RuleTable, steps: Records) -> float:
    """Bound what each token adds to a log outside value, where weights sum to more than 1.

    A tree has at most two rules for each token that are not unary, each below one unary chain.
    """
    if (table.shortfalls >= 0).all():
        return 0.0
    return 2 * math.log(apply_steps(steps, 1 + table.sum_by_lhs(table.weights)).max())
