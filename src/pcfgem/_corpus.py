"""The sentences to train on."""

from __future__ import annotations

import itertools
import os
from array import array
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np

from ._arrays import Tokens
from ._errors import InputError, count_of
from ._formats.numbers import parse_number
from ._formats.reading import StrPath, Text, bad_line, clean, open_text
from ._log import is_verbose, verbose
from ._sentences import Sentences
from ._signature import Signature

UNKNOWN = -1
MIN_SENTENCE_WEIGHT, MAX_SENTENCE_WEIGHT = 1e-100, 1e100


class Corpus:
    """Tokenised sentences, stored compactly. Iterating gives each as a list of tokens.

    Parameters
    ----------
    sentences : iterable of iterables of str
        Read once. Empty sentences are left out, as blank lines in a file are.
    weights : iterable of float, optional
        How often each sentence occurs. One that occurs 0 times is left out.

    Raises
    ------
    InputError
        If there is no sentence.
    """

    def __init__(
        self, sentences: Iterable[Iterable[str]], *, weights: Iterable[float] | None = None
    ) -> None:
        counts = itertools.repeat(1.0) if weights is None else weights
        pairs = zip(sentences, counts, strict=weights is not None)
        self._read("<corpus>", ((line, *pair) for line, pair in enumerate(pairs, 1)))

    @classmethod
    def load(cls, path: StrPath, *, weighted: bool = False, encoding: str | None = None) -> Corpus:
        """Read a sentence a line; ``-`` is standard input.

        Parameters
        ----------
        weighted : bool
            Each line starts with the number of times that its sentence occurs.
        encoding : str, optional
            For a file in a legacy code page.
        """
        corpus = cls.__new__(cls)
        with open_text(path, encoding) as text:
            corpus._read(text.name, _weighted_lines(text) if weighted else _plain_lines(text))
        return corpus

    def _read(self, source: str, sentences: Iterable[tuple[int, Iterable[str], float]]) -> None:
        ids: dict[str, int] = {}
        tokens, offsets, lines, weights = array("i"), array("q", [0]), array("q"), array("d")
        for line, sentence, weight in sentences:
            if isinstance(sentence, str):
                raise TypeError(f"sentence {line} is a string; split it into a list of tokens")
            if not (weight == 0 or MIN_SENTENCE_WEIGHT <= weight <= MAX_SENTENCE_WEIGHT):
                bounds = f"{MIN_SENTENCE_WEIGHT:g} and {MAX_SENTENCE_WEIGHT:g}"
                cause = f"the count {weight} is neither 0 nor between {bounds}"
                raise InputError(cause, source, line)
            if weight > 0:
                tokens.extend([ids.setdefault(token, len(ids)) for token in sentence])
            if len(tokens) > offsets[-1]:
                offsets.append(len(tokens))
                lines.append(line)
                weights.append(weight)
        if not lines:
            raise InputError("the corpus is empty: it has no sentences", source, 1)
        for token in ids:
            if not isinstance(token, str):
                raise TypeError(f"the token {token!r} is not a string")

        self._source = source
        self._words = [clean(str(word)) for word in ids]
        self._sentences = Sentences(
            np.asarray(tokens, np.int32), np.asarray(offsets, np.int64), np.asarray(weights)
        )
        self._lines = np.asarray(lines, np.int64)
        if is_verbose(6):
            for line, words in zip(lines, self, strict=True):
                verbose(6, "Corpus: line %d: %s", line, " ".join(words))
        sizes = count_of(len(lines), "sentence"), count_of(len(tokens), "token")
        verbose(4, "Corpus: read %s and %s from %s", *sizes, source)

    def _sentence(self, index: int) -> list[str]:
        return [self._words[token] for token in self._sentences[index].tolist()]

    def __len__(self) -> int:
        return len(self._sentences)

    def __iter__(self) -> Iterator[list[str]]:
        return map(self._sentence, range(len(self)))

    def __repr__(self) -> str:
        return f"<Corpus source={self._source!r} sentences={len(self)}>"


def _plain_lines(text: Text) -> Iterator[tuple[int, list[str], float]]:
    return ((number, line.split(), 1.0) for number, line in text.lines)


def _weighted_lines(text: Text) -> Iterator[tuple[int, list[str], float]]:
    for number, line in text.lines:
        if fields := line.split():
            try:
                weight = parse_number(fields[0])
            except ValueError as error:
                cause = f"a count must come first, but {error}"
                raise bad_line(cause, line, text.name, number) from None
            if len(fields) == 1:
                raise bad_line("a count with no sentence", line, text.name, number)
            yield number, fields[1:], weight


CorpusLike: TypeAlias = Corpus | StrPath | Iterable[Iterable[str]]


def as_corpus(corpus: CorpusLike) -> Corpus:
    if isinstance(corpus, Corpus):
        return corpus
    return Corpus.load(corpus) if isinstance(corpus, str | os.PathLike) else Corpus(corpus)


def terminal_ids(words: Iterable[str], signature: Signature) -> Tokens:
    """Return the id of each word among the terminals, or UNKNOWN."""
    ids = map(signature.terminal_id, words)
    return np.array([UNKNOWN if symbol is None else symbol for symbol in ids], np.int32)
