"""Checks of the numbers that callers pass."""

import operator


def check_range(name: str, value: float | None, lowest: float, highest: float) -> None:
    if value is not None and not lowest <= value <= highest:
        raise ValueError(f"{name} must be between {lowest:g} and {highest:g}, not {value}")


def check_count(name: str, value: int | None, lowest: int) -> None:
    if value is not None and operator.index(value) < lowest:
        raise ValueError(f"{name} must be at least {lowest}, not {value}")
