"""All the trees of a forest, the best first, with work only for those that are asked for.

A tree is a sequence of choices, from the top and the left: a rule for a span, and where each child
ends. The forest knows how much each choice loses against the best one. So the next best tree
repeats an earlier one up to some choice, takes the next option there, and then always the best.
"""

import heapq
import itertools
from collections.abc import Callable, Hashable, Iterator
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._model.rule_table import RuleTable
from ..._util.errors import InputError
from ._forest import MAX_NODES, TOO_MANY_NODES, Forest


class _Goal(NamedTuple):
    """To cover a span with a nonterminal, or else with a rule's children from `place` on."""

    start: int
    end: int
    symbol: int = -1
    rule: int = -1
    place: int = -1


# Linked lists, which trees share.
_Goals: TypeAlias = "tuple[_Goal, _Goals] | None"
_Rules: TypeAlias = "tuple[int, _Rules, int] | None"  # the last rule, the others, and how many


def ranked_trees(
    forest: Forest, table: RuleTable, length: int, kind_of: Callable[[int], Hashable] | None = None
) -> Iterator[list[int]]:
    """Yield each tree's rules, each before its children's.

    With `kind_of`, which sorts rules into kinds, a tree is given up as soon as a better one has
    begun with the same kinds and splits. So no two are alike in those, but some come too late.
    """
    paths: dict[tuple[int, Hashable], int] = {}  # numbers each such beginning
    options_of = cache(lambda goal: _options(forest, goal))
    subgoals_of = cache(lambda goal, choice: _subgoals(table, goal, choice))
    ticket, root = itertools.count(), _Goal(0, length, table.start)
    queue: list[tuple[float, int, int, _Goals, _Rules, int]]
    queue = [(0, next(ticket), 0, (root, None), None, -1)]
    while queue:
        loss, _, rank, goals, rules, path = heapq.heappop(queue)
        while goals is not None:
            goal = goals[0]
            if not (options := options_of(goal)):
                return  # There is no tree, or the forest was cancelled.
            choice, score = options[rank]
            if rank + 1 < len(options):
                further = loss + (score - options[rank + 1][1])
                heapq.heappush(queue, (further, next(ticket), rank + 1, goals, rules, path))
            if kind_of is not None:
                if (step := (path, kind_of(choice) if goal.rule < 0 else choice)) in paths:
                    break
                paths[step] = path = len(paths)
            rank, goals = 0, goals[1]
            for subgoal in reversed(subgoals_of(goal, choice)):
                goals = subgoal, goals
            if goal.rule < 0:
                rules = choice, rules, 1 + (rules[2] if rules else 0)
                if rules[2] > MAX_NODES:
                    raise InputError(TOO_MANY_NODES)
        else:
            yield _unlinked(rules)


def _options(forest: Forest, goal: _Goal) -> list[tuple[int, float]]:
    """List the choices with their scores. Of those that tie, the first is the one `best` takes."""
    if goal.rule < 0:
        found = forest.rule_options(goal.symbol, goal.start, goal.end)
    else:
        found = forest.split_options(goal.rule, goal.place, goal.start, goal.end)
    return list(found[np.lexsort((found["choice"], -found["score"]))].tolist())


def _subgoals(table: RuleTable, goal: _Goal, choice: int) -> list[_Goal]:
    start, end, _, rule, place = goal
    subgoals = []
    if rule < 0:
        rule, place = choice, int(table.offsets[choice])
    else:
        if (child := int(table.rhs[place])) < table.n_nonterminals:
            subgoals.append(_Goal(start, choice, child))
        start, place = choice, place + 1
    if place < table.offsets[rule + 1]:
        subgoals.append(_Goal(start, end, rule=rule, place=place))
    return subgoals


def _unlinked(rules: _Rules) -> list[int]:
    found = []
    while rules is not None:
        found.append(rules[0])
        rules = rules[1]
    return found[::-1]
