from .._util.arrays import Ints, Tokens
from .._util.perceptron import Perceptron
from ._words import Vocabulary

class Decoder:
    def __init__(
        self, model: Perceptron, vocabulary: Vocabulary, tags: tuple[str, ...], attributes: Tokens
    ) -> None: ...
    def tag(self, tokens: list[str]) -> list[tuple[str, str]]: ...

class Learner:
    def __init__(
        self,
        model: Perceptron,
        tokens: Tokens,
        offsets: Ints,
        gold: Ints,
        margin: float,
        dropout: float,
        seed: int,
    ) -> None: ...
    def learn(self, sentences: Ints) -> int: ...
