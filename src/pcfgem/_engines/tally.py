"""Adds up the counts of chunks."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._util.arrays import Floats, Ints
from .chart._kernels import add_precisely


class Counts(NamedTuple):
    """The counts of some rules. A chunk lists only its own words' lexical rules."""

    rules: Ints
    values: Floats


class Tally:
    """Sums with twice a double's digits, so that no grouping of the chunks shows in the total."""

    def __init__(self, n_rules: int) -> None:
        self._sums, self._errors = np.zeros(n_rules), np.zeros(n_rules)

    def add(self, parts: Iterable[Counts]) -> None:
        for counts in parts:
            add_precisely(self._sums, self._errors, *counts)

    def parts(self) -> list[Counts]:
        """Return what another tally can add with no loss."""
        rules = np.flatnonzero(self._sums)
        return [Counts(rules, self._sums[rules]), Counts(rules, self._errors[rules])]

    def total(self) -> Floats:
        return self._sums + self._errors
