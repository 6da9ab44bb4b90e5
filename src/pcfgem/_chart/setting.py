"""What both routes are built from."""

import math
import os
from dataclasses import dataclass

import numpy as np

from .._arrays import Ints, Records
from .._errors import PcfgemError
from .._rule_table import RuleTable
from .._unary import from_wide, unary_groups, unary_steps
from ._kernels import instruction_sets


@dataclass(frozen=True, eq=False)
class Setting:
    table: RuleTable
    unary_steps: Records
    instruction_set: str
    safe_log_probability: float  # above it, underflow cannot change a sentence's probability


def setting_for(table: RuleTable) -> Setting:
    groups = unary_groups(table)
    steps = unary_steps(table, groups)
    return Setting(table, steps, _instruction_set(), _safe_log_probability(steps, groups))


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
