"""Argument types whose errors say what was expected."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable

from .._errors import InputError
from .._formats.reading import check_encoding

_SIZE = re.compile(r"(\d+(?:\.\d*)?) ?([KMGT])(?:i?B)?", re.IGNORECASE)


def integer(lowest: int, highest: float = math.inf) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if text.strip().isdecimal() and lowest <= int(text) <= highest:
            return int(text)
        bounds = f"from {lowest} " + ("up" if highest == math.inf else f"to {highest}")
        raise ArgumentTypeError(f"expected a whole number {bounds}, not {text!r}")

    return parse


def non_negative(text: str) -> float:
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise ArgumentTypeError(f"expected a number from 0 up, not {text!r}")


def size(text: str) -> int:
    match = _SIZE.fullmatch(text)
    if not match or not 0 < float(match[1]) < 1e9:
        raise ArgumentTypeError(f"expected a size such as 500M or 8G, not {text!r}")
    return math.ceil(math.ldexp(float(match[1]), 10 * " KMGT".index(match[2].upper())))


def encoding(text: str) -> str:
    try:
        check_encoding(text)
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None
    return text
