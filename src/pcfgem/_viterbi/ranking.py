"""All the trees of a forest, the best first, with work only for those that are asked for.

A tree is a sequence of choices, from the top and the left: a rule for a span, and where each child
ends. The forest knows how much each choice loses against the best one. So the next best tree
repeats an earlier one up to some choice, takes the next option there, and then always the best.
"""

import heapq
import itertools
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from .._errors import InputError
from .._rule_table import RuleTable
from ._forest import MAX_NODES, TOO_MANY_NODES, Forest


class _Goal(NamedTuple):
    """To cover a span with a nonterminal, or else with a rule's children from `place` on."""

    start: int
    end: int
    symbol: int = -1
    rule: int = -1
    place: int = -1


class _Option(NamedTuple):
    loss: float
    rule: int | None
    goals: tuple[_Goal, ...]


# Linked lists, which trees share.
_Goals: TypeAlias = "tuple[_Goal, _Goals] | None"
_Rules: TypeAlias = "tuple[int, _Rules, int] | None"  # the last rule, the others, and how many


def ranked_trees(forest: Forest, table: RuleTable, length: int) -> Iterator[list[int]]:
    """Yield each tree's rules, each before its children's."""
    options_of = cache(lambda goal: _options(forest, table, goal))
    ticket = itertools.count()
    root = _Goal(0, length, table.start)
    queue: list[tuple[float, int, int, _Goals, _Rules]] = [(0, next(ticket), 0, (root, None), None)]
    while queue:
        loss, _, rank, goals, rules = heapq.heappop(queue)
        while goals is not None:
            options = options_of(goals[0])
            if not options:
                return  # There is no tree, or the forest was cancelled.
            chosen = options[rank]
            if rank + 1 < len(options):
                further = loss + (options[rank + 1].loss - chosen.loss)
                heapq.heappush(queue, (further, next(ticket), rank + 1, goals, rules))
            rank, goals = 0, goals[1]
            for goal in reversed(chosen.goals):
                goals = goal, goals
            if chosen.rule is not None:
                rules = chosen.rule, rules, 1 + (rules[2] if rules else 0)
                if rules[2] > MAX_NODES:
                    raise InputError(TOO_MANY_NODES)
        yield _unlinked(rules)


def _options(forest: Forest, table: RuleTable, goal: _Goal) -> list[_Option]:
    """List the ways to reach a goal. Of those that tie, the first is the one that `best` takes."""
    start, end, symbol, rule, place = goal

    def children_from(rule: int, place: int, start: int) -> tuple[_Goal, ...]:
        return (_Goal(start, end, -1, rule, place),) if place < table.offsets[rule + 1] else ()

    if rule < 0:
        scores = forest.rule_scores(symbol, start, end)
    else:
        scores = forest.split_scores(rule, place, start, end)
    possible = np.flatnonzero(scores > -np.inf)
    ranked = possible[np.argsort(-scores[possible], kind="stable")]
    pairs = zip(ranked.tolist(), (scores.max() - scores[ranked]).tolist(), strict=True)
    if rule < 0:
        return [
            _Option(loss, r, children_from(r, int(table.offsets[r]), start)) for r, loss in pairs
        ]
    child = int(table.rhs[place])
    n_goals = child < table.n_nonterminals
    return [
        _Option(loss, None, (_Goal(start, k, child),) * n_goals + children_from(rule, place + 1, k))
        for k, loss in pairs
    ]


def _unlinked(rules: _Rules) -> list[int]:
    found = []
    while rules is not None:
        found.append(rules[0])
        rules = rules[1]
    return found[::-1]
