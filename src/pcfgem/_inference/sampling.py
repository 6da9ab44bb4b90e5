"""Random sentences."""

import math
from collections.abc import Iterator

import numpy as np

from .. import _defaults
from .._arguments import check_count
from .._arrays import logs_of
from .._errors import InputError, count_of
from .._formats.reading import StrPath
from .._grammar import Grammar, as_grammar
from .._log import logger
from .._mass import finite_trees
from .._rule_table import RuleTable
from ._sampler import Sampler


def sample(
    grammar: Grammar | StrPath, n: int, *, seed: int = 0, max_length: int = _defaults.SAMPLE_LENGTH
) -> Iterator[list[str]]:
    """Yield n sentences, drawn from those of at most `max_length` tokens by their probability.

    Warnings say what share of the draws is rejected, and why.

    Raises
    ------
    InputError
        If next to no draw ends within the limit.
    """
    check_count("n", n, 0)
    check_count("seed", seed, 0)
    check_count("max_length", max_length, 1)
    table = _only_finite(as_grammar(grammar)._table)
    state = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])
    return _draw(Sampler(table, state, min(max_length, 2**31)), table, n, max_length)


def _only_finite(table: RuleTable) -> RuleTable:
    """Return the grammar that draws what would be left after rejecting the infinite trees."""
    log_masses = finite_trees(table).log_probabilities
    if (mass := math.exp(log_masses[table.start])) < 1 - _defaults.NOTICEABLE_LOSS:
        logger.warning(
            "the grammar's total mass is %.6g; the other draws would be infinite trees, "
            "and are rejected",
            mass,
        )
    children = np.bincount(table.owners, log_masses[table.rhs], len(table))
    parents = np.nan_to_num(log_masses[table.lhs], neginf=0)
    return table.reweighted(np.exp(logs_of(table.weights) + children - parents)).normalised()


def _draw(sampler: Sampler, table: RuleTable, n: int, max_length: int) -> Iterator[list[str]]:
    for _ in range(n):
        if (symbols := sampler.draw()) is None:
            raise InputError(
                f"gave up after {count_of(sampler.rejected, 'rejected draw')}: "
                f"next to none ends within {count_of(max_length, 'token')} (--max-length)"
            )
        yield list(map(table.signature.name, symbols))
    if sampler.rejected:
        rejected = count_of(sampler.rejected, "draw")
        logger.warning("rejected %s that did not end within %d tokens", rejected, max_length)
