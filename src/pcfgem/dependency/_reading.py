"""Sentences and their trees, from files or from Python."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from .._formats.corpus import conllu
from .._formats.corpus.registry import Annotated, read_corpora
from .._util.errors import InputError, no_sentences, quote
from .._util.reading import StrPath, source_name
from ._sentence import Sentence, Word, check_tree, fault_in_tree

Words: TypeAlias = Iterable[Word | Sequence[Any] | str]
Treebank: TypeAlias = Iterable[Words] | StrPath


class Placed(NamedTuple):
    """A tree, and where it is from."""

    sentence: Sentence
    source: str
    lines: Sequence[int] = ()  # of its words, if it is from a file

    def error(self, cause: str, index: int = 0) -> InputError:
        return InputError(cause, self.source, self.lines[index] if self.lines else None)


def read_conllu(*paths: StrPath, encoding: str | None = None) -> Iterator[Sentence]:
    """Yield each sentence of these CoNLL-U or CoNLL-X files and folders.

    Multiword tokens and empty nodes are left out. The heads may be missing.
    """
    return iter(Files(paths, encoding))


@dataclass(frozen=True)
class Files:
    """A treebank whose errors can name file and line."""

    paths: Sequence[StrPath]
    encoding: str | None = None

    def __iter__(self) -> Iterator[Sentence]:
        return (placed.sentence for placed in _read(self.paths, self.encoding))


def trees_in(treebank: Treebank) -> Iterator[Placed]:
    if isinstance(treebank, str | os.PathLike):
        treebank = Files([treebank])
    elif isinstance(treebank, list) and any(isinstance(p, str | os.PathLike) for p in treebank[:1]):
        raise TypeError(
            "for several files, give read_conllu(*paths); a sentence is a list of words"
        )
    if isinstance(treebank, Files):
        for placed in _read(treebank.paths, treebank.encoding):
            if fault := fault_in_tree(placed.sentence):
                raise placed.error(fault[1], fault[0])
            yield placed
    else:
        for number, sentence in enumerate(map(Sentence, treebank), 1):
            check_tree(sentence, name := f"sentence {number}")
            if sentence:
                yield Placed(sentence, name)


def _read(paths: Sequence[StrPath], encoding: str | None) -> Iterator[Placed]:
    is_empty = True
    for found in read_corpora(paths, "conllu", encoding):
        if found.block is not None and found.words:
            is_empty = False
            yield Placed(_with_tree(found, found.block), found.source, found.block.lines)
    if is_empty and paths:
        raise no_sentences(source_name(paths[0]))


def _with_tree(found: Annotated, block: conllu.Block) -> Sentence:
    heads = block.values(conllu.HEAD)
    for head, line in zip(heads, block.lines, strict=True):
        if head is not None and not (head.isdecimal() and len(head) < 10):
            raise InputError(f"the head {quote(head)} is no word's number", found.source, line)
    numbers = [None if head is None else int(head) for head in heads]
    upos, xpos, deprels = map(block.values, (conllu.UPOS, conllu.XPOS, conllu.DEPREL))
    return Sentence(map(Word, found.words, upos, xpos, numbers, deprels))
