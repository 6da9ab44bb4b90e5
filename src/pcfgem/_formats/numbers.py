"""Weights and counts, as people type them."""

import re

from .._util.errors import quote

FINITE = r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?"
NUMBER = re.compile(rf"{FINITE}|(?i:[-+]?(?:nan|inf|infinity))")
COUNT = re.compile(rf"[0-9]+/[0-9]+|{FINITE}")

_MAYBE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_NOT_ZERO = re.compile(r"[^eE]*[1-9]")


def parse_count(text: str) -> float:
    """Read a number, or a fraction such as 1/3."""
    above, slash, below = text.partition("/")
    if not slash or not COUNT.fullmatch(text):
        return parse_number(text)
    if not float(below):
        raise ValueError(f"{quote(text)} divides by zero")
    return float(above) / float(below)


def parse_number(text: str) -> float:
    """Read a number, with a decimal point or comma, or raise a ValueError that says why not."""
    if not NUMBER.fullmatch(text):
        raise ValueError(f"{quote(text)} is not a number")
    if "," in text and _MAYBE_THOUSANDS.fullmatch(text):
        raise ValueError(f"the comma of {text} may mark decimals or thousands")
    number = float(text.replace(",", "."))
    if number == 0 and _NOT_ZERO.match(text):
        raise ValueError(f"{quote(text)} is too small for double precision")
    return number
