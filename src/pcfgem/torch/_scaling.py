"""What lets the fast engines take log scores of any size.

They work on exponentials, scaled so that the largest is 1, and add a small *floor* to each, so that
nothing underflows. The outside pass then shows how much the floors could have added to the result.
If that is not negligible, they raise `OutOfRangeError`, and the work is done again in logarithms.
"""

import numpy as np
import torch

from .._util.arrays import Floats

FLOOR = 1e-70  # A product of four is still a double.
NEGLIGIBLE = 1e-25
LOWEST = -1e300  # stands for a log scale of minus infinity, and can still be subtracted


class OutOfRangeError(ArithmeticError):
    pass


def scaled(scores: Floats, axes: int | tuple[int, ...]) -> tuple[Floats, Floats]:
    """Return the floored exponentials, and the log of their scale along these axes."""
    logs = scores.max(axis=axes, keepdims=True).astype(np.float64).clip(LOWEST)
    values = np.subtract(scores, logs, dtype=np.float64)
    torch.from_numpy(values).exp_().add_(FLOOR)  # NumPy's is not vectorised for doubles.
    return values, logs.squeeze(axes)
