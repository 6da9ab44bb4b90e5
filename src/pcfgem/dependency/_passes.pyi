import numpy as np
from numpy.typing import NDArray

from .._util.arrays import Tokens
from .._util.perceptron import Perceptron
from ._features import Templates

N_ARC_CLASSES: int
MAX_LABELS: int
MAX_WORDS: int

class Attacher:
    model: Perceptron
    def __init__(
        self, model: Perceptron, templates: Templates, reach: Tokens | None, projective: bool
    ) -> None: ...
    def attach(self, table: Tokens) -> None: ...
    def learn(self, table: Tokens, gold: Tokens, margin: float, dropout: float) -> None: ...

class Labeller:
    model: Perceptron
    def __init__(
        self, model: Perceptron, templates: Templates, allowed: NDArray[np.uint8], column: int
    ) -> None: ...
    def label(self, table: Tokens) -> None: ...
    def learn(self, table: Tokens, margin: float) -> None: ...
