"""The file of a learned model: its vocabulary, its frame, and each member's parameters."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._model.ensemble import Ensemble, Frame
from .._model.holographic import Parameters
from .._model.lexicon import ANY_WORD
from .._model.punctuation import Mark
from .._model.vocabulary import Vocabulary
from .._util.archive import open_model, write_model
from .._util.reading import StrPath

_KIND = "grammar"
_VERSION = 1
_HOTTEST = 6  # the largest log temperature, far above any that training reaches


def is_model(path: StrPath) -> bool:
    """Tell a model's file from a grammar's. A pipe can be read only once, and is taken for text."""
    if not (os.path.isfile(path) and os.access(path, os.R_OK)) or path == "-":
        return False
    with open(path, "rb") as stream:
        head = stream.read(40)
    return head.startswith(b"PK\x03\x04") and head.endswith(b"model.json")


def save_ensemble(model: Ensemble, path: StrPath) -> None:
    nonterminals, preterminals, *_ = model.members[0]
    sizes = len(model.members), len(nonterminals), *preterminals.shape
    texts = {
        "sizes": dict(
            zip(("members", "nonterminals", "preterminals", "angles"), sizes, strict=True)
        ),
        "terminals": model.vocabulary.terminals,
        "marks": model.vocabulary.marks,
        "direction": model.direction,
    }
    arrays: dict[str, NDArray[Any]] = model.frame._asdict()
    for number, member in enumerate(model.members):
        arrays |= {f"{number}/{name}": array for name, array in member._asdict().items()}
    write_model(path, _KIND, _VERSION, texts, arrays)


def load_ensemble(path: StrPath) -> Ensemble:
    with open_model(path, _KIND, _VERSION) as file:
        sizes, marks = file.text("sizes"), tuple(int(Mark(mark)) for mark in file.text("marks"))
        vocabulary = Vocabulary(tuple(file.text("terminals")), marks)
        n_words, angles = vocabulary.n_words, sizes["angles"]
        rows = sizes["nonterminals"], sizes["preterminals"], 4, n_words
        shapes = [*((n, angles) for n in rows), (3,)]
        frame_shapes = (3,), (n_words,), (3, 2), (3, 2), (3, len(marks))
        model = Ensemble(
            vocabulary,
            Frame(
                *(
                    file.array(n, "f8").reshape(s)
                    for n, s in zip(Frame._fields, frame_shapes, strict=True)
                )
            ),
            float(file.text("direction")),
            tuple(
                Parameters(
                    *(
                        file.array(f"{number}/{name}", "f4").reshape(shape)
                        for name, shape in zip(Parameters._fields, shapes, strict=True)
                    )
                )
                for number in range(sizes["members"])
            ),
        )
        if min(*rows, angles, len(model.members)) < 1 or not _is_sound(model):
            raise ValueError("it is no model that training gives")
        return model


def _is_sound(model: Ensemble) -> bool:
    terminals, frame = model.vocabulary.terminals, model.frame
    return (
        all(isinstance(name, str) and name for name in terminals)
        and len(set(terminals)) == len(terminals)
        and ANY_WORD in terminals[: model.vocabulary.n_words]
        and all(model.vocabulary.marks)
        and abs(model.direction) <= 1
        and all(((part >= 0) & (part <= 1)).all() for part in frame)
        and all(np.allclose(part.sum(axis=-1), 1) for part in frame if part.size)
        and bool(frame.sizes[1:].all() and frame.runs[:, 0].all())
        and (bool(model.vocabulary.marks) or not (frame.sizes[0] or frame.runs[:, 1].any()))
        and all(np.isfinite(part).all() for member in model.members for part in member)
        and all(member.log_temperatures.max() < _HOTTEST for member in model.members)
    )
