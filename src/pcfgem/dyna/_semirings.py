"""The value types, and how their values are held for the arithmetic of `_algebra.pxd`."""

import decimal
import math
import numbers
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._model.unary import WIDE, from_wide, to_wide
from .._util.arrays import Bools, Floats, Records, logs_of, make_records
from ._proofs import KINDS

_LOG_STEP = 512 * math.log(2)
_LARGEST_LOG = 1e14
_BOOLEANS = bool | np.bool_
_NUMBERS = float | int | numbers.Real
_DECIMALS = decimal.Context(prec=15, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
_PRECISE = decimal.Context(prec=40, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)


def value_text(value: float) -> str:
    """Write a value as a program would: ``true``, ``3`` or ``0.25``."""
    return str(value).lower() if isinstance(value, bool) else repr(value + 0.0).removesuffix(".0")


def wide_from_logs(logs: Floats) -> Records:
    logs = np.where(np.isfinite(logs), logs.clip(-_LARGEST_LOG, _LARGEST_LOG), logs)
    exponents = np.round(np.nan_to_num(logs / _LOG_STEP, neginf=0))
    result = to_wide(np.exp(logs - exponents * _LOG_STEP))
    result["exponent"] += exponents.astype(np.int64)
    return result


def logs_of_wide(values: Records) -> Floats:
    """Return the logarithms of the values' sizes."""
    logs: Floats = logs_of(abs(values["mantissa"])) + values["exponent"] * _LOG_STEP
    return logs


@dataclass(frozen=True)
class Semiring:
    """A value type. `zero`, `one` and the bounds are as the user writes values."""

    name: str
    kind: int
    zero: float
    one: float
    lowest: float
    highest: float

    def checked(self, value: float | bool) -> float:
        """Return the value as a float. In every type, True is its one and False its zero."""
        if isinstance(value, _BOOLEANS):
            return self.one if value else self.zero
        if not isinstance(value, _NUMBERS):
            raise TypeError(f"the value {value!r} is not a number")
        if (value := float(value)) != self.zero and not self.lowest <= value <= self.highest:
            raise ValueError(f"{value} is no value of the type {self.name}")
        return float(value != 0) if self.name == "boolean" else value

    def from_weight(self, weight: float) -> float:
        """Turn a probability, or another weight that is to be multiplied, into a value."""
        if self.one == 1:
            return self.checked(weight)
        if not 0 <= weight < math.inf:
            raise ValueError(f"the weight {weight} has no logarithm")
        return self.zero if weight == 0 else math.log(weight) * (1 if self.name == "log" else -1)

    def product(self, values: Sequence[float | bool]) -> float:
        checked = list(map(self.checked, values))
        result = math.prod(checked) if self.one == 1 else sum(checked)
        if result == self.zero and self.zero not in checked:
            raise ValueError("the product of these numbers is too small for double precision")
        return self.checked(result)

    def sum(self, a: float, b: float) -> float:
        if self.name in ("real", "log"):
            return self.checked(a + b if self.name == "real" else float(np.logaddexp(a, b)))
        return min(a, b) if self.name == "minplus" else max(a, b)

    def to_wide(self, values: Floats) -> Records:
        """Turn the user's values into the compiled code's: a mantissa and an exponent each."""
        if self.name == "minplus":
            return make_records(WIDE, mantissa=values, exponent=0)
        return wide_from_logs(values) if self.name == "log" else to_wide(values)

    def from_wide(self, values: Records) -> list[float]:
        """Undo `to_wide`."""
        if self.name == "minplus":
            return list(values["mantissa"].tolist())
        found = logs_of_wide(values) if self.name == "log" else from_wide(values)
        return list((found != 0 if self.name == "boolean" else found).tolist())

    def texts(self, values: Records) -> list[str]:
        """Write wide numbers as values, even those that a float cannot hold, such as 4e-600."""
        is_plain = self.name in ("real", "viterbi")
        texts = []
        for value, (mantissa, exponent) in zip(
            self.from_wide(values), values.tolist(), strict=True
        ):
            if is_plain and mantissa and not sys.float_info.min <= abs(value) <= _LARGEST:
                scale = _PRECISE.power(2, 512 * exponent)
                texts.append(f"{_DECIMALS.multiply(decimal.Decimal(mantissa), scale):e}")
            else:
                texts.append(value_text(value))
        return texts

    def is_zero(self, values: Records) -> Bools:
        found: Bools = values["mantissa"] == (math.inf if self.name == "minplus" else 0)
        return found


_LARGEST = float(np.finfo(np.float64).max)
SEMIRINGS = {
    semiring.name: semiring
    for semiring in [
        Semiring("real", KINDS["sum"], 0, 1, -_LARGEST, _LARGEST),
        Semiring("viterbi", KINDS["max"], 0, 1, 0, _LARGEST),
        Semiring("boolean", KINDS["max"], 0, 1, -_LARGEST, _LARGEST),
        Semiring("log", KINDS["sum"], -math.inf, 0, -_LARGEST_LOG, _LARGEST_LOG),
        Semiring("minplus", KINDS["min-plus"], math.inf, 0, -1e300, 1e300),
    ]
}


def semiring_named(name: str) -> Semiring:
    """Also take ``min-plus`` and ``min_plus``."""
    if (plain := name.replace("-", "").replace("_", "")) not in SEMIRINGS:
        raise ValueError(f"semiring must be one of {', '.join(SEMIRINGS)}, not {name!r}")
    return SEMIRINGS[plain]
