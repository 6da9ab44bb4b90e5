"""A rule table whose weights are scores, ready for the chart kernel."""

import numpy as np

from ..._model.epsilon.variants import Variants
from ..._model.rule_table import RuleTable
from ..._model.unary import STEP, in_unary_cycle, takes_no_word, to_wide, unary_groups
from ..._util.arrays import Floats, Ints, Records, logs_of, make_records, split_by

# Sums of multiples of this are exact down to -8192, so trees of the same rules tie exactly.
_QUANTUM = 2.0**-40
# A turn through a cycle must cost more than the rounding of any sentence's score.
_LEAST_CYCLE_COST = 2.0**-26


def rule_scores(table: RuleTable) -> Floats:
    scores = np.round(logs_of(table.weights) / _QUANTUM) * _QUANTUM
    return np.where(takes_no_word(table), scores.clip(max=-_LEAST_CYCLE_COST), scores)


def scored_table(table: RuleTable, scores: Floats, empty_scores: Floats) -> RuleTable:
    """Return a table without empty rules, whose symbols have the same best scores."""
    if not table.has_empty_rules:
        return table.reweighted(scores)
    variants = table.compiled(Variants)
    candidates = np.append(scores, 0)[variants.origins] + variants.sum_left_out(empty_scores)
    best = np.full(len(variants.table), -np.inf)
    np.maximum.at(best, variants.targets, candidates)
    return variants.table.reweighted(best)


def best_unary_steps(scored: RuleTable) -> Records:
    """Do as `unary_steps` does, for steps ``x[target] = max(x[target], cost + x[source])``."""
    groups = unary_groups(scored)
    in_cycle = in_unary_cycle(scored, groups)
    between = scored.is_unary & ~in_cycle
    parts = [_steps(scored.lhs[between], scored.first_child[between], scored.weights[between])]
    for cycle in split_by(np.flatnonzero(in_cycle), groups[scored.lhs[in_cycle]]):
        members, parents = np.unique(scored.lhs[cycle], return_inverse=True)
        matrix = np.full((len(members), len(members)), -np.inf)
        matrix[parents, np.searchsorted(members, scored.first_child[cycle])] = scored.weights[cycle]
        for pivot in range(len(members)):
            rest = matrix[pivot + 1 :, pivot + 1 :]
            np.maximum(
                rest, matrix[pivot + 1 :, pivot, None] + matrix[pivot, pivot + 1 :], out=rest
            )
        # Down the lower triangle, a column at a time, and back up the upper one.
        columns, rows = np.triu_indices(len(members), 1)
        back_columns, back_rows = np.tril_indices(len(members), -1)
        rows, columns = np.append(rows, back_rows[::-1]), np.append(columns, back_columns[::-1])
        parts.append(_steps(members[rows], members[columns], matrix[rows, columns]))
    steps = np.concatenate(parts)
    return steps[np.argsort(groups[steps["target"]], kind="stable")]


def _steps(targets: Ints, sources: Ints, scores: Floats) -> Records:
    steps = make_records(STEP, target=targets, source=sources, coefficient=to_wide(scores))
    return steps[scores > -np.inf]
