"""Attachment scores."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import zip_longest

from .._formats.corpus.conllu import NOTHING
from .._util.errors import no_sentences, quote
from ._reading import Placed, Treebank, trees_in
from ._sentence import Sentence, Word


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
        How many were scored.
    """

    uas: float
    las: float
    words: int
    sentences: int


def evaluate(gold: Treebank, predicted: Treebank) -> AttachmentScores:
    """Score dependency trees against gold trees of the same words.

    Parameters
    ----------
    gold : str, path, or iterable of sentences
        The right trees: a CoNLL-U file or folder, or lists of `Word`.
    predicted : str, path, or iterable of sentences
        A tree for each of those, in the same order.

    Returns
    -------
    AttachmentScores
        The unlabelled and labelled attachment scores.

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
    return scores_of(_matched(*pair) for pair in zip_longest(trees_in(gold), trees_in(predicted)))


def scores_of(pairs: Iterable[tuple[Sentence, Sentence]]) -> AttachmentScores:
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


def _matched(gold: Placed | None, predicted: Placed | None) -> tuple[Sentence, Sentence]:
    if gold is None or predicted is None:
        extra = gold or predicted
        assert extra is not None
        raise extra.error(f"the {'predicted' if gold else 'gold'} trees end before this one")
    for index, (a, b) in enumerate(zip(gold.sentence, predicted.sentence, strict=False)):
        # Plain text has _ for a blank within a word.
        if a.form.replace(" ", "_") != b.form.replace(" ", "_"):
            raise predicted.error(f"{quote(b.form)} is {quote(a.form)} in the gold tree", index)
    if (n := len(predicted.sentence)) != len(gold.sentence):
        raise predicted.error(f"this has {n} words, and the gold tree {len(gold.sentence)}")
    return gold.sentence, predicted.sentence
