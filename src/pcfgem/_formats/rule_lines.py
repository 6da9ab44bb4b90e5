"""The loop over a grammar's lines, which takes runs of plain rules in bulk."""

import itertools
import math
import re
from collections.abc import Callable, Iterator

from .._draft import MAX_RULE_LENGTH, Draft
from .._errors import InputError
from .reading import bad_line

# A weight with too few digits to overflow or underflow.
PLAIN_WEIGHT = r"(?P<weight>[0-9]{1,20}(?:\.[0-9]{1,200})?(?:e[-+][0-9]{1,2})?)"

_RUN_LENGTH = 256


def plain_children(symbol: str) -> str:
    return rf"(?P<rhs>(?: {symbol}){{1,{MAX_RULE_LENGTH}}})"


def read_lines(
    lines: Iterator[tuple[int, str]],
    draft: Draft,
    read_line: Callable[[str, int], None],
    plain_rule: re.Pattern[str],
) -> None:
    """Add all lines to the draft.

    `read_line` defines the format, and raises a ValueError on a bad line. `plain_rule` only saves
    time: it matches lines that need no checks, with the groups lhs, rhs and weight.
    """
    groups = [plain_rule.groupindex[name] - 1 for name in ("lhs", "rhs", "weight")]
    while run := list(itertools.islice(lines, _RUN_LENGTH)):
        numbers, texts = zip(*run, strict=True)
        settled = draft.start is not None and draft.next_pseudocount is None
        if settled and len(found := plain_rule.findall("\n".join(texts))) == len(run):
            columns = list(zip(*found, strict=True))
            parents, children, weights = (columns[group] for group in groups)
            values = [float(weight) if weight else math.nan for weight in weights]
            draft.add_plain(parents, children, values, numbers)
            continue
        for number, line in run:
            try:
                read_line(line, number)
            except InputError:
                raise
            except ValueError as error:
                raise bad_line(str(error), line, draft.source, number) from None
