"""Words, and sentences with their trees."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from .._util.errors import InputError, quote
from .._util.validation import check_sentence
from ._drawing import draw


class Word(NamedTuple):
    """One word, with the columns of CoNLL-U that a parser reads and writes. None is ``_``.

    Attributes
    ----------
    form : str
        The word as it is written.
    upos : str or None
        Its universal part-of-speech tag.
    xpos : str or None
        Its tag in the treebank's own tag set.
    head : int or None
        The position of its head, counting the words from 1, or 0 for the root.
    deprel : str or None
        The label of the arc from its head.
    """

    form: str
    upos: str | None = None
    xpos: str | None = None
    head: int | None = None
    deprel: str | None = None


class Sentence(tuple[Word, ...]):
    """A tuple of words. If they have heads, a notebook draws it.

    Parameters
    ----------
    words : iterable of Word, tuple or str
        A word may also be given as a tuple of its first fields, or as its form.

    Examples
    --------
    >>> from pcfgem.dependency import Sentence
    >>> Sentence([("Ada", "PROPN", None, 2), ("waits", "VERB", None, 0)]).heads
    [2, 0]
    """

    __slots__ = ()

    def __new__(cls, words: Iterable[Word | Sequence[Any] | str] = ()) -> "Sentence":
        if type(words) is cls:
            return words
        check_sentence(words)
        return super().__new__(cls, [w if type(w) is Word else _as_word(w) for w in words])

    @property
    def heads(self) -> list[int | None]:
        """Each word's head."""
        return [word.head for word in self]

    def to_svg(self) -> str:
        """Draw the arcs above the words. The heads must make a tree.

        Returns
        -------
        str
            An SVG image.
        """
        check_tree(self)
        forms, labels = [word.form for word in self], [word.deprel or "" for word in self]
        tags = [word.upos or word.xpos or "" for word in self]
        return draw([word.head or 0 for word in self], forms, tags, labels)

    def _repr_svg_(self) -> str | None:
        return None if not self or fault_in_tree(self) else self.to_svg()


def _as_word(given: Sequence[Any] | str) -> Word:
    return Word(given) if isinstance(given, str) else Word(*given)


def check_tree(sentence: Sequence[Word], name: str | None = None) -> None:
    if fault := fault_in_tree(sentence):
        raise InputError(f"word {fault[0] + 1}: {fault[1]}", name)


def fault_in_tree(sentence: Sequence[Word]) -> tuple[int, str] | None:
    """Return the index of a word that does not lead to the root, and why."""
    heads = [0]
    for index, word in enumerate(sentence):
        if word.head is None:
            return index, f"{quote(word.form)} has no head"
        if word.head not in range(len(sentence) + 1):
            return index, f"the head {word.head!r} is not a number from 0 to {len(sentence)}"
        heads.append(int(word.head))
    visitors = [-1] + [0] * len(sentence)
    for first in range(1, len(heads)):
        position = first
        while not visitors[position]:
            visitors[position], position = first, heads[position]
        if visitors[position] == first:
            return position - 1, f"the heads of {quote(sentence[position - 1].form)} form a cycle"
    return None
