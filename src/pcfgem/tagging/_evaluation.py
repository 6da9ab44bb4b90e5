"""How many tags are right."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from .._formats.corpus.registry import Annotated
from .._util.defaults import TagColumn
from .._util.errors import no_sentences
from .._util.reading import StrPath
from ._alignment import align, spelling_of
from ._reading import Sentences, as_sentences, check_column, read_annotated, tags_of


@dataclass(frozen=True, kw_only=True)
class Scores:
    """What `Tagger.scores` and `evaluate` find.

    A word is known if the tagger's training corpus had it, case and all.

    Attributes
    ----------
    tokens, unknown_tokens : int
        How many gold tokens there are, and how many of them are unknown words.
    accuracy : float
        The share of the tokens that got their gold tag, from 0 to 1. If the tokenisations differ,
        it is an F1.
    known_accuracy, unknown_accuracy : float or None
        The same for known and for unknown words, or None if there is no such token.
    confusions : tuple of (str, str, int)
        Each gold tag, with a wrong tag that it got and how often; the commonest first.
    """

    tokens: int
    unknown_tokens: int
    accuracy: float
    known_accuracy: float | None
    unknown_accuracy: float | None
    confusions: tuple[tuple[str, str, int], ...]


def evaluate(
    gold: Sentences | StrPath, predicted: Sentences | StrPath, *, column: TagColumn = "xpos"
) -> Scores:
    """Score any tagger's tags against the gold tags of the same text.

    Parameters
    ----------
    gold : str, path, or iterable of lists of (word, tag)
        Sentences with their right tags.
    predicted : str, path, or iterable of lists of (word, tag)
        The same text with the tags to score. It may be cut into other words and sentences.
    column : {"xpos", "upos"}
        Which tags to take from CoNLL-U.

    Returns
    -------
    Scores
        If the words differ, its accuracy is the F1 of the CoNLL 2018 shared task, and there is a
        warning. Without a tagger, no word counts as known or as unknown.

    Examples
    --------
    >>> from pcfgem.tagging import evaluate
    >>> evaluate([[("gulls", "NNS"), ("fish", "VBP")]], [[("gulls", "NNS"), ("fish", "NN")]])
    Scores(tokens=2, unknown_tokens=0, accuracy=0.5, ..., confusions=(('VBP', 'NN', 1),))
    """
    check_column(column)
    return compare(_annotated(gold, column), _annotated(predicted, column), column)


def compare(gold: Iterable[Annotated], predicted: Iterable[Annotated], column: TagColumn) -> Scores:
    sides = list(gold), list(predicted)
    gold_tags, tags = ([tag for s in side for tag in tags_of(s, column)] for side in sides)
    if not gold_tags:
        raise no_sentences()
    partners = align(*([spelling_of(sentence) for sentence in side] for side in sides))
    pairs = [(gold_tags[partner], tags[word]) for word, partner in partners.items()]
    confusions = Counter(pair for pair in pairs if pair[0] != pair[1])
    return Scores(
        tokens=len(gold_tags),
        unknown_tokens=0,
        accuracy=2 * (len(pairs) - confusions.total()) / (len(gold_tags) + len(tags)),
        known_accuracy=None,
        unknown_accuracy=None,
        confusions=tuple((*pair, count) for pair, count in confusions.most_common()),
    )


def _annotated(given: Sentences | StrPath, column: TagColumn) -> Iterator[Annotated]:
    if isinstance(given, str | os.PathLike):
        yield from read_annotated([given], None, None)
        return
    for number, pairs in enumerate(as_sentences(given, column), 1):
        yield Annotated(f"sentence {number}", None, [w for w, _ in pairs], [t for _, t in pairs])
