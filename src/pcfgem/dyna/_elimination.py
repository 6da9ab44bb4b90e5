"""The linear systems of a cycle, whose long chains of items would defeat an iterative solver."""

import numpy as np

from .._util.arrays import Floats
from .._util.linalg import SparseMatrix

_ROUGH = 0.01  # The error of a Newton step does no harm, since the next one mends it.


def solve_roughly(matrix: SparseMatrix, b: Floats) -> Floats:
    """The result is -inf if some loop is seen to weigh 1 or more, and NaN if none is found."""
    return _Equations(matrix, b).solve()


class _Equations:
    """``pivots[i] * x[i] = b[i] + the sum of rows[i][j] * x[j]``."""

    def __init__(self, matrix: SparseMatrix, b: Floats) -> None:
        self._pivots: list[float] = matrix.diagonal.tolist()
        self._b: list[float] = b.tolist()
        self._rows: list[dict[int, float]] = [{} for _ in b]
        self._users: list[set[int]] = [set() for _ in b]
        entries = matrix.rows.tolist(), matrix.columns.tolist(), matrix.values.tolist()
        for i, j, value in zip(*entries, strict=True):
            self._add(i, j, -value)

    def solve(self) -> Floats:
        """Substitute each unknown for which that adds no entries, and solve for the rest."""
        gone, kept = [], []
        for k, (row, users) in enumerate(zip(self._rows, self._users, strict=True)):
            if self._pivots[k] <= 0:
                return np.full(len(self._b), -np.inf)
            if len(row) * len(users) <= len(row) + len(users):
                self._substitute(k)
                gone.append(k)
            else:
                kept.append(k)
        x = dict(zip(kept, self._solve_among(kept), strict=True))
        for k in reversed(gone):
            x[k] = (self._b[k] + sum(w * x[j] for j, w in self._rows[k].items())) / self._pivots[k]
        return np.array([x[k] for k in range(len(x))])

    def _add(self, i: int, j: int, weight: float) -> None:
        if i == j:
            self._pivots[i] -= weight
        else:
            self._rows[i][j] = self._rows[i].get(j, 0) + weight
            self._users[j].add(i)

    def _substitute(self, k: int) -> None:
        for j in self._rows[k]:
            self._users[j].remove(k)
        for i in self._users[k]:
            factor = self._rows[i].pop(k) / self._pivots[k]
            self._b[i] += factor * self._b[k]
            for j, weight in self._rows[k].items():
                self._add(i, j, factor * weight)

    def _solve_among(self, kept: list[int]) -> list[float]:
        if not kept:
            return []
        place = {k: i for i, k in enumerate(kept)}
        entries = [(place[k], place[j], -w) for k in kept for j, w in self._rows[k].items()]
        table = np.array(entries, "i8,i8,f8")
        matrix = SparseMatrix(np.array(self._pivots)[kept], table["f0"], table["f1"], table["f2"])
        return list(matrix.solve(np.array(self._b)[kept], _ROUGH).tolist())
