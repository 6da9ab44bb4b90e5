"""What a trained parser consists of, and its file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._formats.corpus.conllu import is_symbol
from .._util.archive import open_model, write_model
from .._util.arrays import Tokens
from .._util.perceptron import Perceptron
from .._util.reading import StrPath
from ._features import LABEL, N_BETWEEN, UNKNOWN
from ._lexicon import TAGS, Lexicon
from ._passes import MAX_LABELS, N_ARC_CLASSES, Attacher, Labeller
from ._templates import compiled

Weights: TypeAlias = Sequence[NDArray[Any]]  # as `Perceptron.averaged` returns them

_KIND = "parser"
_VERSION = 1
_PASSES = ("coarse", "fine", "first", "second", "labels")
_ARRAYS = {"features": "u8", "sizes": "u2", "classes": "u2", "weights": "f4"}
_LARGEST_WEIGHT = 1e12  # No sum of these overflows.


@dataclass(frozen=True, eq=False)
class Model:
    lexicon: Lexicon
    labels: list[str]
    allowed: NDArray[np.uint8]  # [is the head the root, label]: whether training saw that
    reach: Tokens  # [head's tag, word's tag, is the head first]: the first pass's longest arc
    projective: bool
    templates: Mapping[str, Sequence[str]]  # for each pass
    weights: Mapping[str, Weights]  # for each pass that has been trained

    def attacher(self, name: str) -> Attacher:
        reach = self.reach if name == "first" else None
        perceptron = self._perceptron(name, N_ARC_CLASSES)
        return Attacher(perceptron, compiled(self.templates[name]), reach, self.projective)

    def labeller(self, name: str) -> Labeller:
        allowed = self.allowed
        if name in TAGS:
            allowed = np.ones((2, len(self.lexicon.strings[name])), np.uint8)
        if not 0 < allowed.shape[1] <= MAX_LABELS:
            raise ValueError("there are too few or too many classes")
        perceptron = self._perceptron(name, allowed.shape[1])
        return Labeller(perceptron, compiled(self.templates[name]), allowed, TAGS.get(name, LABEL))

    def _perceptron(self, name: str, n_classes: int) -> Perceptron:
        if name not in self.weights:
            return Perceptron(n_classes)
        return Perceptron.from_arrays(n_classes, *self.weights[name])

    def save(self, path: StrPath) -> None:
        texts = {
            "strings": self.lexicon.strings,
            "labels": self.labels,
            "projective": self.projective,
            "templates": self.templates,
        }
        arrays: dict[str, NDArray[Any]] = {"allowed": self.allowed, "reach": self.reach}
        for name in _PASSES:
            arrays |= {f"{name}.{a}": b for a, b in zip(_ARRAYS, self.weights[name], strict=True)}
        write_model(path, _KIND, _VERSION, texts, arrays)


class Passes:
    """The compiled perceptrons of a model, which parse a sentence's table."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._attachers = model.attacher("first"), model.attacher("second")
        self._labeller = model.labeller("labels")
        self._guessers = {column: model.labeller(name) for name, column in TAGS.items()}

    def __reduce__(self) -> tuple[object, ...]:
        return Passes, (self.model,)  # The perceptrons are built again from its arrays.

    def run(self, table: Tokens) -> None:
        """Guess the missing tags, then attach and label the words twice over, all in place."""
        for column, guesser in self._guessers.items():
            if UNKNOWN in table[:, column].tolist():
                guesser.label(table)
        for attacher in self._attachers:
            attacher.attach(table)
            self._labeller.label(table)


def load(path: StrPath) -> Passes:
    with open_model(path, _KIND, _VERSION) as file:
        labels = list(file.text("labels"))
        weights = {p: [file.array(f"{p}.{a}", t) for a, t in _ARRAYS.items()] for p in _PASSES}
        if not all(map(is_symbol, labels)):
            raise ValueError("the labels cannot be written")
        if not all((abs(arrays[-1]) <= _LARGEST_WEIGHT).all() for arrays in weights.values()):
            raise ValueError("the weights are too large")
        model = Model(
            lexicon=Lexicon(file.text("strings")),
            labels=labels,
            allowed=file.array("allowed", "u1").reshape(2, len(labels)),
            reach=file.array("reach", "i4").reshape(N_BETWEEN, N_BETWEEN, 2),
            projective=bool(file.text("projective")),
            templates=file.text("templates"),
            weights=weights,
        )
        return Passes(model)
