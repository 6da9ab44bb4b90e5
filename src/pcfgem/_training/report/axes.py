"""Axes with round ticks, for any finite values."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

_MAX_STEPS = 5
# Values that agree this closely differ by rounding, which an axis should not magnify.
_ROUNDING = 1e-10
_LARGEST_IN_FULL = 1e12
_MAX_DECIMALS = 10


@dataclass(frozen=True)
class Axis:
    """`place` takes a value to a place from 0 to 1, and `ticks` has the label of some values."""

    place: Callable[[float], float]
    ticks: dict[float, str]


def iteration_axis(first: int, last: int) -> Axis:
    if first == last:
        return Axis(lambda _: 0.5, {first: f"{first:,}"})
    step = _whole_step(last - first)
    multiples = [tick for tick in range(0, last + 1, step) if tick >= first + step / 2]
    ticks: dict[float, str] = {tick: f"{tick:,}" for tick in (first, *multiples)}
    return Axis(lambda value: (value - first) / (last - first), ticks)


def linear_axis(values: Sequence[float]) -> Axis:
    low, high = min(values), max(values)
    if math.isclose(low, high, rel_tol=_ROUNDING, abs_tol=1e-300):
        return Axis(lambda _: 0.5, {low: f"{low:,.8g}"})
    step = _round_step(high - low)
    ticks = [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
    bottom, top = ticks[0], ticks[-1]
    decimals = max(0, -math.floor(math.log10(step)))
    in_full = decimals <= _MAX_DECIMALS and max(-bottom, top) < _LARGEST_IN_FULL
    style = f",.{decimals}f" if in_full else ".12g"
    return Axis(
        lambda value: (value - bottom) / (top - bottom),
        {tick: format(tick, style) for tick in ticks},
    )


def logarithmic_axis(values: Sequence[float]) -> Axis:
    """Some values must be above 0. If one is 0, it gets a tick of its own below the others."""
    powers = [math.log10(value) for value in values if value > 0]
    top = math.floor(max(powers)) + 1
    step = _whole_step(top - min(powers))
    bottom = top - step * math.ceil((top - min(powers)) / step)
    ticks = {10.0**power: _power_of_ten(power) for power in range(bottom, top + 1, step)}
    if 0 in values:
        bottom -= step
        ticks[0] = "0"
    return Axis(lambda value: (math.log10(value) - bottom) / (top - bottom) if value else 0, ticks)


def _power_of_ten(power: int) -> str:
    return f"{10.0**power:g}" if power >= -2 else f"1e{power}"


def _round_step(span: float) -> float:
    """Return 1, 2 or 5 times a power of ten: the least that covers the span in a few steps."""
    unit = 10.0 ** math.floor(math.log10(span / _MAX_STEPS))
    return next(n * unit for n in (1, 2, 5, 10, 20) if n * unit * _MAX_STEPS >= span)


def _whole_step(span: float) -> int:
    return max(1, round(_round_step(span)))
