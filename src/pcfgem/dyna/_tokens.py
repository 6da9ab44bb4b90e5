"""A program's text as tokens."""

# ruff: noqa: RUF001, since the curled quotes are meant

import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from .._formats.numbers import parse_number
from .._util.errors import InputError, quote
from .._util.reading import Text
from ._limits import MAX_INTEGER

_TOKEN = re.compile(
    r"""\s+|%.*
    | (?P<run_on>[0-9]+\.(?![eE][-+]?[0-9]+\b)[^\W\d]\w*)
    | (?P<number>
        (?: [0-9]+\.[0-9]+
          | [0-9]+\.(?=[eE]|\s*[*/+,|.)\]<>=!])  # before what cannot begin a statement
          | (?<![\w)\]"”'’′])\.[0-9]+            # unless the stop ends a statement
          | [0-9]+
        )(?:[eE][-+]?[0-9]+)?)
    | (?P<sign>(?:max|min|log|\*|\||&|:|-|/)=(?!=)|\+=|:-|==|!=|<=|>=|[-+*/=<>()\[\],|.])
    | (?P<word>\w+['’′]*)
    | "(?P<string>(?:[^"\\]|\\.)*)" | “(?P<curled>[^”]*)”
    | '(?P<atom>(?:[^'\\]|\\.)*)' | ‘(?P<curled_atom>[^’]*)’
    | (?P<other>.)""",
    re.VERBOSE,
)
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|.)")


class Place(NamedTuple):
    source: str
    line: int
    column: int

    def error(self, cause: str) -> InputError:
        return InputError(cause, *self)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Report a ValueError as a fault of the text here."""
        try:
            yield
        except ValueError as error:
            raise self.error(str(error)) from None


class Token(NamedTuple):
    kind: str  # "number", "string", "atom", "variable", "end", or the sign itself
    value: str | int | float
    place: Place

    def __str__(self) -> str:
        return "the end of the text" if self.kind == "end" else quote(str(self.value))


def tokens_of(text: Text) -> Iterator[Token]:
    """Yield the tokens, and then the end for ever."""
    end = 1, 1
    for number, line in text.lines:
        for match in _TOKEN.finditer(line):
            if group := match.lastgroup:
                place, end = Place(text.name, number, match.start() + 1), (number, match.end() + 1)
                try:
                    yield Token(*_read(group, match[group]), place)
                except ValueError as error:
                    raise place.error(str(error)) from None
    while True:
        yield Token("end", "", Place(text.name, *end))


def _read(group: str, text: str) -> tuple[str, str | int | float]:
    if group == "sign":
        return text, text
    if group == "word":
        kind = "variable" if text[0].isupper() or text[0] == "_" else "atom"
        return kind, text.replace("’", "'").replace("′", "'")
    if group == "number":
        if text.isdigit() and (len(text.lstrip("0")) > 19 or int(text) > MAX_INTEGER):
            raise ValueError("this integer is beyond the limit of 2^62; a value can be like 1e20")
        if math.isinf(number := int(text) if text.isdigit() else parse_number(text)):
            raise ValueError(f"{quote(text)} is too large for double precision")
        return group, number
    if group == "run_on":
        raise ValueError(f"{quote(text)} needs a digit or a blank after its full stop")
    if group in ("curled", "curled_atom"):  # as word processors type them
        return "string" if group == "curled" else "atom", text
    if group == "other":
        raise ValueError(
            "this quote is never closed" if text in "\"'“‘" else f"unknown operator {text!r}"
        )
    return group, _ESCAPE.sub(_unescape, text)


def _unescape(match: re.Match[str]) -> str:
    if match[1] == "'":
        return "'"
    try:
        letter: str = json.loads(f'"{match[0]}"')
        letter.encode()
    except ValueError:
        raise ValueError(f"unknown escape {match[0]}") from None
    return letter
