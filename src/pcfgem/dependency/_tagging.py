"""Gives sentences a tagger's tags."""

from collections.abc import Sequence
from itertools import pairwise

from .._util.defaults import TagColumn
from .._util.log import verbose
from .._util.validation import ProgressCallback
from ..tagging._tagger import Tagger, train_quietly
from ._sentence import Sentence, Word

_FOLDS = 5
_EPOCHS = 3


def tagged(sentence: Sentence, tagger: Tagger) -> Sentence:
    pairs = zip(sentence, tagger.tag([word.form for word in sentence]), strict=True)
    if tagger.column == "upos":
        return Sentence([Word(w.form, tag, w.xpos, w.head, w.deprel) for w, (_, tag) in pairs])
    return Sentence([Word(w.form, w.upos, tag, w.head, w.deprel) for w, (_, tag) in pairs])


def jackknifed(
    sentences: Sequence[Sentence], seed: int, progress: ProgressCallback | None
) -> list[Sentence]:
    """Tag each part of the corpus with a tagger that was trained on the others."""
    result = list(sentences)
    bounds = sorted({len(result) * fold // _FOLDS for fold in range(_FOLDS + 1)})
    column: TagColumn
    for column in "upos", "xpos":
        gold = [[(w.form, tag) for w in s if (tag := getattr(w, column))] for s in sentences]
        if any(gold):
            verbose(0, "jackknifing %s", column.upper())
        for begin, end in pairwise(bounds):
            if any(others := gold[:begin] + gold[end:]):
                tagger = train_quietly(others, column, _EPOCHS, seed, progress)
                result[begin:end] = [tagged(sentence, tagger) for sentence in result[begin:end]]
    return result
