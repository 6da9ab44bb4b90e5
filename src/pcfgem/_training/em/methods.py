"""The ways from a grammar to the counts that the M-step takes."""

import math
from typing import NamedTuple

import numpy as np

from ..._grammar import Grammar, table_of
from ..._model.rule_table import RuleTable
from ..._util.arrays import Floats, Ints
from ..._util.errors import InputError
from . import variational
from .e_step import Expectation, Skipped, Survey
from .m_step import maximise, pseudocounts
from .options import Method
from .perturbation import tempered

# Of one rule for each token, as in a cycle that is almost never left.
_MOST_USES = 1e8


class Estimate(NamedTuple):
    survey: Survey  # under the grammar as it is, whatever weights the counts are under
    counts: Floats
    lower_bound: float | None = None


class Estimator:
    def __init__(self, method: Method, expectation: Expectation) -> None:
        self._method = method
        self._expectation = expectation

    def estimate(
        self,
        grammar: Grammar,
        last_counts: Floats | None,
        left_out: Skipped,
        iteration: int,
        random: np.random.Generator,
    ) -> Estimate:
        method, table = self._method, table_of(grammar)
        if method.batch_size is not None:
            survey = self._expectation.survey(grammar, left_out, with_counts=False)
            batches = method.batch_size, random.permutation(len(survey.parsed))
            return Estimate(survey, self._stepwise(table, last_counts, survey, iteration, *batches))

        prior = pseudocounts(table, method.prior)
        if method.variational and last_counts is not None:
            table = variational.expected_weights(table, prior + last_counts)
        table = tempered(table, method.exponent(iteration))
        is_plain = table is table_of(grammar) and not method.viterbi
        survey = self._expectation.survey(grammar, left_out, with_counts=is_plain)
        log_total, counts = survey.log_likelihood, survey.counts
        if not is_plain:
            progress = self._expectation.progress_through(len(survey.parsed))
            log_total, counts = self._expectation.count(
                table, survey.parsed, progress, viterbi=method.viterbi
            )
        if method.variational:
            if counts.max() > _MOST_USES * survey.parsed.weighted_tokens():
                raise InputError(
                    "a rule's count is so large that the bound would be rounding noise"
                )
            # The M-step removes the rules that derive nothing, so they are no part of the model.
            prior *= table.reweighted(prior).is_productive
            return Estimate(
                survey, counts, variational.lower_bound(table, log_total, counts, prior)
            )
        return Estimate(survey, counts, log_total if method.viterbi else None)

    def _stepwise(
        self,
        table: RuleTable,
        counts: Floats | None,
        survey: Survey,
        iteration: int,
        batch_size: int,
        order: Ints,
    ) -> Floats:
        """Make one pass of Liang and Klein's stepwise EM, with counts on the corpus's scale."""
        method, parsed = self._method, survey.parsed
        indices = np.flatnonzero(parsed.chosen)
        n_batches = math.ceil(len(order) / batch_size)
        progress = self._expectation.progress_through(len(order))
        if counts is None:
            counts = table.weights * n_batches * parsed.stored.weights[indices].mean()
        for step, batch in enumerate(np.array_split(order, n_batches), (iteration - 1) * n_batches):
            used = tempered(table, method.exponent(iteration))
            _, found = self._expectation.count(
                used, parsed.only(indices[batch]), progress, viterbi=method.viterbi
            )
            size = (step + 2) ** -method.step_power
            counts = (1 - size) * counts + size * found * (len(order) / len(batch))
            table = maximise(table, counts, method.prior)
        return counts
