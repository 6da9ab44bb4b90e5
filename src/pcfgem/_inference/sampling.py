"""Random sentences."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._grammar import GrammarLike, table_of
from .._model.cnf import chomsky_normal_form
from .._model.epsilon.reduction import without_empty_rules
from .._model.partition import finite_trees
from .._model.rule_table import RuleTable
from .._model.unary import apply_steps, unary_groups, unary_steps
from .._util import defaults
from .._util.arrays import logs_of
from .._util.errors import InputError, count_of
from .._util.log import logger
from .._util.validation import check_count
from ._sampler import MAX_RULES, Sampler

# A unary cycle that is expected to make more rounds than this is solved, rather than walked.
_MOST_ROUNDS = 1e5


def sample(
    grammar: GrammarLike, n: int, *, seed: int = 0, max_length: int = defaults.SAMPLE_LENGTH
) -> Iterator[list[str]]:
    """Draw sentences at random, each as often as the grammar says.

    Warnings say what share of the draws is rejected, and why.

    Parameters
    ----------
    grammar : Grammar, model, or path
        The grammar to draw from.
    n : int
        How many sentences.
    seed : int
        The same seed always gives the same sentences.
    max_length : int
        A draw of more tokens than this is rejected.

    Yields
    ------
    list of str
        The tokens of one sentence.

    Raises
    ------
    InputError
        If next to no draw ends within the limit.

    Examples
    --------
    >>> from pcfgem import Grammar, sample
    >>> list(sample(Grammar.from_string("S -> A A\\nA -> a"), 2))
    [['a', 'a'], ['a', 'a']]
    """
    check_count("n", n, 0)
    check_count("seed", seed, 0)
    check_count("max_length", max_length, 1)
    table = _without_long_cycles(_only_finite(table_of(grammar)))
    state = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
    return _draw(Sampler(table, state, min(max_length, 2**31)), table, n, max_length)


def _only_finite(table: RuleTable) -> RuleTable:
    """Return the grammar that draws what would be left after rejecting the infinite trees."""
    log_masses = finite_trees(table).log_probabilities
    if (mass := math.exp(log_masses[table.start])) < 1 - defaults.NOTICEABLE_LOSS:
        logger.warning(
            "the grammar's total mass is %.6g; the other draws would be infinite trees, "
            "and are rejected",
            mass,
        )
    children = np.bincount(table.owners, log_masses[table.rhs], len(table))
    parents = np.nan_to_num(log_masses[table.lhs], neginf=0)
    return table.reweighted(np.exp(logs_of(table.weights) + children - parents)).normalised()


def _without_long_cycles(table: RuleTable) -> RuleTable:
    """Return a table that gives each sentence the same probability, in trees of a fair size."""
    with suppress(InputError):  # If it cannot be solved, the draws are tried as they are.
        reduced, _ = without_empty_rules(table)
        steps = unary_steps(reduced, unary_groups(reduced))
        if apply_steps(steps, np.ones(reduced.n_nonterminals)).max() > _MOST_ROUNDS:
            return chomsky_normal_form(replace(table, conventions=frozenset()))
    return table


def _draw(sampler: Sampler, table: RuleTable, n: int, max_length: int) -> Iterator[list[str]]:
    too_long = f"within {count_of(max_length, 'token')}"
    too_large = f"within {MAX_RULES:,} rules, as cycles or empty rules went on with no word more"
    for _ in range(n):
        if (symbols := sampler.draw()) is None:
            rejected = count_of(sampler.too_long + sampler.too_large, "rejected draw")
            limit = too_large if sampler.too_large else f"{too_long} (--max-length)"
            raise InputError(f"gave up after {rejected}: next to none ends {limit}")
        yield list(map(table.signature.name, symbols))
    for number, limit in (sampler.too_long, too_long), (sampler.too_large, too_large):
        if number:
            logger.warning("rejected %s that did not end %s", count_of(number, "draw"), limit)
