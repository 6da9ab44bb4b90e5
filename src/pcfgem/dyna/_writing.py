"""Values as text."""

import decimal
import sys
from collections.abc import Iterator

from ._chart import Chart
from ._syntax import as_pattern
from ._terms import Term, is_ground

_DECIMALS = decimal.Context(prec=15, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
_PRECISE = decimal.Context(prec=40, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)


def number(value: float) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value + 0.0).removesuffix(".0")


def answers(chart: Chart, query: str) -> Iterator[tuple[Term, str]]:
    """Yield each match with its value. An item that is asked for by name has one, if only zero."""
    terms, values = chart._matches(query)
    if not terms and is_ground(pattern := as_pattern(query)):
        yield pattern, number(chart[pattern])
    is_plain = chart.semiring in ("real", "viterbi")
    for term, value, (mantissa, exponent) in zip(
        terms, chart._semiring.outer(values), values.tolist(), strict=True
    ):
        if is_plain and not sys.float_info.min <= abs(value) <= sys.float_info.max:
            scale = _PRECISE.power(2, 512 * exponent)
            yield term, f"{_DECIMALS.multiply(decimal.Decimal(mantissa), scale):e}"
        else:
            yield term, number(value)
