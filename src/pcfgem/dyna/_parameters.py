"""The facts that training may change, and how their values follow from free numbers."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np

from .._util.arrays import Floats, logs_of
from .._util.errors import InputError
from ._semirings import Semiring, logs_of_wide
from ._terms import Argument, Item, Term, Variable, abbreviated, as_item, as_pattern

Features = Mapping[Item, Mapping[Hashable, float]]


class Parameters:
    """Each weight is its initial value times exp(features · theta), normalised in its group."""

    def __init__(
        self,
        facts: Mapping[Term, float],
        semiring: Semiring,
        patterns: Iterable[Item],
        normalise: bool,
        features: Features | None,
    ) -> None:
        groups: dict[Term, Hashable] = {}
        for pattern in map(as_pattern, patterns):
            found = {t: key for t in facts if (key := _group(pattern, t)) is not None}
            if not found:
                raise InputError(f"no fact matches the parameters {abbreviated(pattern)}")
            groups = found | groups
        if not groups:
            raise InputError("there are no parameters to train")
        self.terms = [term for term in facts if term in groups]
        numbers: dict[Hashable, int] = {}
        self._groups = np.array([numbers.setdefault(groups[t], len(numbers)) for t in self.terms])
        self._normalise = normalise

        initial = semiring.to_wide(np.array([facts[term] for term in self.terms]))
        if (initial["mantissa"] < 0).any():
            negative = self.terms[np.argmin(initial["mantissa"])]
            raise InputError(f"the parameter {abbreviated(negative)} is negative")
        self._initial = logs_of_wide(initial)
        self._tabulate(features)

    def _tabulate(self, features: Features | None) -> None:
        """Build the sparse matrix of parameters by features. By default it is the identity."""
        rows = {term: row for row, term in enumerate(self.terms)}
        columns: dict[Hashable, int] = {}
        entries = []
        for item, values in ({t: {t: 1.0} for t in rows} if features is None else features).items():
            if (term := as_item(item)) not in rows:
                raise InputError(f"{abbreviated(term)} has features, but is no parameter")
            entries += [
                (rows[term], columns.setdefault(f, len(columns)), v) for f, v in values.items()
            ]
        table = np.array(entries, [("row", np.int64), ("column", np.int64), ("value", np.float64)])
        if not (len(table) and np.isfinite(table["value"]).all()):
            raise InputError("there must be features, and their values must be finite")
        self.features, self._table = list(columns), table

    def log_weights(self, theta: Floats) -> Floats:
        table = self._table
        scores = self._initial + np.bincount(
            table["row"], table["value"] * theta[table["column"]], len(self.terms)
        )
        if self._normalise:
            totals = np.full(self._groups.max() + 1, -np.inf)
            np.logaddexp.at(totals, self._groups, scores)
            scores -= totals[self._groups]
        return scores

    def gradient(self, log_weights: Floats, counts: Floats) -> Floats:
        """Turn the derivatives for the log weights into those for theta."""
        if self._normalise:
            counts = counts - np.exp(log_weights) * self._group_sums(counts)
        table = self._table
        sums = np.bincount(table["column"], table["value"] * counts[table["row"]])
        return sums.astype(np.float64)

    def log_shares(self, counts: Floats) -> Floats:
        """The M-step. A group that nothing uses gets zeros."""
        totals = self._group_sums(counts)
        return logs_of(counts / np.where(totals > 0, totals, 1))

    def _group_sums(self, values: Floats) -> Floats:
        sums: Floats = np.bincount(self._groups, values)[self._groups].astype(np.float64)
        return sums


def _group(pattern: Term, term: Term) -> Hashable | None:
    """If the term matches, return its functor and the values of the pattern's named variables."""
    values: dict[str, Argument] = {}
    pending: list[tuple[Argument, Argument]] = [(pattern, term)]
    for wanted, found in pending:
        if isinstance(wanted, Variable):
            if values.setdefault(wanted.name, found) != found:
                return None
        elif isinstance(wanted, Term) and isinstance(found, Term):
            if (wanted.functor, len(wanted.args)) != (found.functor, len(found.args)):
                return None
            pending += zip(wanted.args, found.args, strict=True)
        elif wanted != found:
            return None
    return term.functor, frozenset(pair for pair in values.items() if pair[0][0] != "_")
