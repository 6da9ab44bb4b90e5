"""Sentences and their trees, from files or from Python."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from .._formats.corpus import conllu
from .._formats.corpus.registry import Annotated
from .._util.errors import InputError, quote
from .._util.reading import StrPath
from ..tagging._alignment import Spelling, spelling_of
from ..tagging._reading import read_annotated
from ._sentence import Sentence, Word, check_tree, fault_in_tree

Words: TypeAlias = Iterable[Word | Sequence[Any] | str]
Treebank: TypeAlias = Iterable[Words] | StrPath


class Placed(NamedTuple):
    """A sentence with its place in the input, so that an error can name a file and a line."""

    sentence: Sentence
    spelling: Spelling

    def error(self, cause: str, index: int = 0) -> InputError:
        return InputError(cause, self.spelling.source, self.spelling.lines[index])


def read_conllu(*paths: StrPath, encoding: str | None = None) -> Iterator[Sentence]:
    """Read CoNLL-U or CoNLL-X, a sentence at a time.

    Parameters
    ----------
    *paths : str or path
        Files, or folders of them; ``-`` is standard input.
    encoding : str, optional
        For files that are not Unicode, such as ``"cp1252"``.

    Yields
    ------
    Sentence
        Each sentence, without multiword tokens and empty nodes. Its heads may be missing.

    Examples
    --------
    >>> from pcfgem.dependency import read_conllu
    >>> sum(map(len, read_conllu("examples/birds.conllu")))
    52
    """
    return iter(Files(paths, encoding))


@dataclass(frozen=True)
class Files:
    """CoNLL-U files, read lazily. Unlike an iterator of sentences, it keeps their places."""

    paths: Sequence[StrPath]
    encoding: str | None = None

    def __iter__(self) -> Iterator[Sentence]:
        return (placed.sentence for placed in self.placed())

    def placed(self) -> Iterator[Placed]:
        return map(_placed, read_annotated(self.paths, "conllu", self.encoding))


def trees_in(treebank: Treebank) -> Iterator[Placed]:
    """Yield the sentences of a treebank in any form, checking that each is a tree."""
    if isinstance(treebank, str | os.PathLike):
        treebank = Files([treebank])
    elif isinstance(treebank, list) and any(isinstance(p, str | os.PathLike) for p in treebank[:1]):
        raise TypeError(
            "for several files, give read_conllu(*paths); a sentence is a list of words"
        )
    if isinstance(treebank, Files):
        for placed in treebank.placed():
            if fault := fault_in_tree(placed.sentence):
                raise placed.error(fault[1], fault[0])
            yield placed
    else:
        for number, sentence in enumerate(map(Sentence, treebank), 1):
            check_tree(sentence, name := f"sentence {number}")
            if sentence:
                forms = [word.form for word in sentence]
                yield Placed(sentence, Spelling(forms, name, [None] * len(forms), {}))


def _placed(found: Annotated) -> Placed:
    block = found.block
    assert block is not None
    heads = block.values(conllu.HEAD)
    for head, line in zip(heads, block.lines, strict=True):
        if head is not None and not (head.isdecimal() and len(head) < 10):
            raise InputError(f"the head {quote(head)} is no word's number", found.source, line)
    numbers = [None if head is None else int(head) for head in heads]
    upos, xpos, deprels = map(block.values, (conllu.UPOS, conllu.XPOS, conllu.DEPREL))
    words = map(Word, found.words, upos, xpos, numbers, deprels)
    return Placed(Sentence(words), spelling_of(found))
