"""The log-likelihood of a corpus, added up as its sentences come in."""

import math
from collections.abc import Callable

from ..._util.arrays import Floats, Ints


class Likelihood:
    """The sum is exact, so the order does not show, and only sentences with no parse take room."""

    def __init__(self, weights: Floats, advance: Callable[[int], object]) -> None:
        self._weights, self._advance = weights, advance
        self._parts: list[float] = []  # each is what the ones before it lost to rounding
        self.unparsed: list[int] = []

    def add(self, places: Ints, log_probabilities: Floats) -> None:
        has_parse = log_probabilities > -math.inf
        self.unparsed += places[~has_parse].tolist()
        terms = self._parts + (log_probabilities * self._weights[places])[has_parse].tolist()
        self._parts = []
        while part := math.fsum(terms):
            self._parts.append(part)
            terms.append(-part)
        if len(places):
            self._advance(len(places))

    @property
    def of_parsed(self) -> float:
        return math.fsum(self._parts)
