"""The loop over a grammar's lines, which leaves the plain ones to a compiled scanner."""

from collections.abc import Callable, Iterable, Iterator

from ..._util.errors import InputError
from ..._util.reading import bad_line
from .builder import MAX_RULE_LENGTH, Draft
from .scanner import Scanner


def sift(
    lines: Iterator[tuple[int, str]], draft: Draft, scanner_type: type[Scanner]
) -> Iterator[tuple[int, str]]:
    """Add the plain lines to the draft and yield the others, never reading ahead."""
    scanner = scanner_type(draft.columns, MAX_RULE_LENGTH)
    while line := scanner.scan(lines) if draft.is_settled else next(lines, None):
        yield line


def read_lines(
    lines: Iterable[tuple[int, str]], draft: Draft, read_line: Callable[[str, int], None]
) -> None:
    """Pass each line to `read_line`, which defines the format, and locate its ValueErrors."""
    for number, line in lines:
        try:
            read_line(line, number)
        except InputError:
            raise
        except ValueError as error:
            raise bad_line(str(error), line, *draft.origin.of(number)) from None
