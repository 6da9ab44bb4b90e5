"""Attachment scores."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from .._formats.corpus.conllu import NOTHING
from .._util.errors import no_sentences
from ..tagging._alignment import align
from ._reading import Placed, Treebank, trees_in
from ._sentence import Word


@dataclass(frozen=True, kw_only=True)
class AttachmentScores:
    """As in the CoNLL 2018 shared task: punctuation counts, and ``obl:tmod`` is ``obl``.

    Attributes
    ----------
    uas : float
        The share of the words that have the right head, from 0 to 1.
    las : float
        The share that also have the right label.
    words, sentences : int
        How many the gold trees have.
    """

    uas: float
    las: float
    words: int
    sentences: int


def evaluate(gold: Treebank, predicted: Treebank) -> AttachmentScores:
    """Score dependency trees against gold trees of the same text.

    Parameters
    ----------
    gold : str, path, or iterable of sentences
        The right trees: a CoNLL-U file or folder, or lists of `Word`.
    predicted : str, path, or iterable of sentences
        Trees over the same text, which may be cut into other words and sentences.

    Returns
    -------
    AttachmentScores
        The unlabelled and labelled attachment scores. If the words differ, each is the F1 of the
        shared task, and there is a warning.

    References
    ----------
    Zeman and others (2018). CoNLL 2018 Shared Task: Multilingual Parsing from Raw Text to
    Universal Dependencies.

    Examples
    --------
    >>> from pcfgem.dependency import Word, evaluate
    >>> verb = Word("waits", head=0, deprel="root")
    >>> gold = [Word("Ada", head=2, deprel="nsubj"), verb]
    >>> evaluate([gold], [[Word("Ada", head=2, deprel="obj"), verb]])
    AttachmentScores(uas=1.0, las=0.5, words=2, sentences=1)
    """
    right, found = list(trees_in(gold)), list(trees_in(predicted))
    partners = align(*([placed.spelling for placed in side] for side in (right, found)))
    gold_words, words = _joined(right), _joined(found)
    # A word with no partner, or whose head has none, can have no right head.
    numbers = {0: 0} | {word + 1: partner + 1 for word, partner in partners.items()}
    moved = [Word("")] * len(gold_words)
    for word, partner in partners.items():
        moved[partner] = words[word]._replace(head=numbers.get(words[word].head or 0))
    scores = scores_of([(gold_words, moved)])
    to_f1 = 2 * len(gold_words) / (len(gold_words) + len(words))
    return replace(scores, uas=scores.uas * to_f1, las=scores.las * to_f1, sentences=len(right))


def _joined(trees: list[Placed]) -> list[Word]:
    """Return all the words, with heads that count through all sentences."""
    words: list[Word] = []
    for sentence, _ in trees:
        words += [word._replace(head=word.head and word.head + len(words)) for word in sentence]
    return words


def scores_of(pairs: Iterable[tuple[Sequence[Word], Sequence[Word]]]) -> AttachmentScores:
    attached = labelled = words = sentences = 0
    for gold, predicted in pairs:
        right = [(a, b) for a, b in zip(gold, predicted, strict=True) if a.head == b.head]
        attached += len(right)
        labelled += sum(_relation(a) == _relation(b) for a, b in right)
        words, sentences = words + len(gold), sentences + 1
    if not words:
        raise no_sentences()
    return AttachmentScores(
        uas=attached / words, las=labelled / words, words=words, sentences=sentences
    )


def _relation(word: Word) -> str:
    return (word.deprel or NOTHING).partition(":")[0]
