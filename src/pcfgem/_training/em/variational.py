"""Mean-field variational Bayes, after Kurihara and Sato.

Each nonterminal's weights have a Dirichlet prior, and a Dirichlet posterior whose parameters are
the pseudocounts plus the expected counts.
"""

import math

import numpy as np

from ..._model.rule_table import RuleTable
from ..._util.arrays import Floats, logs_of

# The bound holds whatever weights the E-step uses, so none need underflow and lose a parse.
_LEAST_LOG_WEIGHT = -690.0
_DIGAMMA_SHIFT = 12
_DIGAMMA_SERIES = [1 / 132, -1 / 240, 1 / 252, -1 / 120, 1 / 12, 0]
_STIRLING_FROM = 1e5


def expected_weights(table: RuleTable, posterior: Floats) -> RuleTable:
    """Give each rule the exponential of its expected log weight. These sum to less than 1."""
    log_weights = _digamma(posterior) - _digamma(table.sum_by_lhs(posterior)[table.lhs])
    return table.reweighted(np.exp(log_weights.clip(_LEAST_LOG_WEIGHT, 0)))


def lower_bound(used: RuleTable, log_total: float, counts: Floats, prior: Floats) -> float:
    """Return the bound on the log evidence, once the posterior has taken in the counts.

    It is the entropy of the E-step's trees, plus the log probability of their counts under the
    prior. `log_total` and `counts` are the E-step's results under the weights of `used`.
    """
    seen = counts > 0
    entropy = log_total - math.fsum((counts[seen] * logs_of(used.weights[seen])).tolist())
    totals = used.sum_by_lhs(prior), used.sum_by_lhs(counts)
    return entropy + _log_rising(prior, counts) - _log_rising(*totals)


def _log_rising(starts: Floats, steps: Floats) -> float:
    """Return the sum of log(gamma(start + step) / gamma(start))."""

    def term(start: float, step: float) -> float:
        end = start + step
        if start < _STIRLING_FROM:
            return math.lgamma(end) - math.lgamma(start)
        # The two logs would be huge, and nearly equal.
        leading = (end - 0.5) * math.log1p(step / start) + step * (math.log(start) - 1)
        return leading + (1 / end - 1 / start) / 12

    return math.fsum(map(term, starts[steps > 0].tolist(), steps[steps > 0].tolist()))


def _digamma(x: Floats) -> Floats:
    """Shift x up to where the asymptotic series has a double's precision."""
    x = x.clip(np.finfo(np.float64).tiny)
    shifted = x + _DIGAMMA_SHIFT
    series = np.log(shifted) - 0.5 / shifted - np.polyval(_DIGAMMA_SERIES, shifted**-2)
    result: Floats = series - sum(1 / (x + i) for i in range(_DIGAMMA_SHIFT))
    return result
