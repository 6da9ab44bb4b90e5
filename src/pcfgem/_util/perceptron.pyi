from typing import Any

from numpy.typing import NDArray

MAX_CLASSES: int

class Perceptron:
    n_classes: int
    def __init__(self, n_classes: int) -> None: ...
    @staticmethod
    def from_arrays(
        n_classes: int,
        features: NDArray[Any],
        sizes: NDArray[Any],
        classes: NDArray[Any],
        weights: NDArray[Any],
    ) -> Perceptron: ...
    def averaged(
        self, least: float
    ) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any], NDArray[Any]]: ...
