"""Pairs each gold tree with its prediction, and makes sure that both are of one sentence."""

import os
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import NamedTuple

from .._errors import InputError, count_of, quote
from .._formats.reading import StrPath, open_text
from .._formats.trees import read_trees
from .._tree import Tree, checked_tree
from .bracketing import DELETED_LABELS, PUNCTUATION, Bracket, Bracketing, scored_label


class Pair(NamedTuple):
    """The prediction has the gold tags, so that both lose the same words. None is no parse."""

    gold: Bracketing
    predicted: Bracketing | None


class _Entry(NamedTuple):
    source: str
    line: int
    bracketing: Bracketing


def read_pairs(
    gold: StrPath | Iterable[Tree], predicted: StrPath | Iterable[Tree | None], encoding: str | None
) -> Iterator[Pair]:
    answers, guesses = _read(gold, "<gold>", encoding), _read(predicted, "<predicted>", encoding)
    if len(answers) != len(guesses):
        fewer, more = sorted((answers, guesses), key=len)
        extra = more[len(fewer)]
        raise InputError(
            f"there are {len(more):,} trees here, but {fewer[0].source} has "
            f"{count_of(len(fewer), 'tree')}; a sentence with no parse needs the tree ()",
            extra.source,
            extra.line,
        )
    has_classes = _has_word_classes(guesses, answers)
    for answer, guess in zip(answers, guesses, strict=True):
        is_parsed = bool(guess.bracketing.words)
        if is_parsed or answer.bracketing.words:
            yield Pair(answer.bracketing, _align(guess, answer, has_classes) if is_parsed else None)


def _read(trees: StrPath | Iterable[Tree | None], name: str, encoding: str | None) -> list[_Entry]:
    if isinstance(trees, str | os.PathLike):
        with open_text(trees, encoding) as text:
            name = text.name
            entries = [_entry(name, line, tree) for line, tree in read_trees(text)]
    else:
        entries = [_entry(name, number, tree) for number, tree in enumerate(trees, 1)]
    if not entries:
        raise InputError("there are no trees", name)
    return entries


def _entry(source: str, line: int, tree: Tree | None) -> _Entry:
    found = Tree("") if tree is None else checked_tree(tree, line, source)
    return _Entry(source, line, Bracketing.of(found))


def _has_word_classes(guesses: list[_Entry], answers: list[_Entry]) -> bool:
    """Say whether a node over one tag is a class, like ``(X7 PRP)``, or a phrase, ``(NP PRP)``.

    A grammar with classes puts every tag under one, and does not name them all as phrases.
    """
    phrase_labels = {bracket.label for answer in answers for bracket in answer.bracketing.brackets}
    labels = set()
    for guess in guesses:
        nodes = _nodes_over_one_leaf(guess.bracketing)
        if len(nodes) < len(guess.bracketing.words):
            return False
        labels |= {node.label for node in nodes}
    return not labels <= phrase_labels


def _align(guess: _Entry, answer: _Entry, has_classes: bool) -> Bracketing:
    """Give a prediction the gold tags. It may be of words or tags, and may lack all punctuation."""
    predicted = guess.bracketing
    for gold in (answer.bracketing, answer.bracketing.without(PUNCTUATION)):
        if predicted.words == gold.words:
            return Bracketing(gold.words, gold.tags, predicted.brackets)
        if predicted.words == gold.tags:
            short_phrases = [] if has_classes else _nodes_over_one_leaf(predicted)
            scored = [phrase for phrase in short_phrases if phrase.label not in DELETED_LABELS]
            return Bracketing(gold.words, gold.tags, predicted.brackets + scored)
    raise _different_words(guess, answer)


def _nodes_over_one_leaf(tree: Bracketing) -> list[Bracket]:
    return [
        Bracket(scored_label(parent), start, start + 1)
        for start, (leaf, parent) in enumerate(zip(tree.words, tree.tags, strict=True))
        if parent != leaf
    ]


def _different_words(guess: _Entry, answer: _Entry) -> InputError:
    """Name the first difference from the reading of the gold tree that agrees for longest."""
    differences = [
        _first_difference(guess.bracketing.words, leaves)
        for gold in (answer.bracketing, answer.bracketing.without(PUNCTUATION))
        for leaves in (gold.words, gold.tags)
    ]
    number, found, expected = max(differences, key=lambda difference: difference[0])
    return InputError(
        f"word {number} is {found}, but in the gold tree at {answer.source}:{answer.line} "
        f"it is {expected}",
        guess.source,
        guess.line,
    )


def _first_difference(found: list[str], expected: list[str]) -> tuple[int, str, str]:
    return next(
        (number, _shown(one), _shown(other))
        for number, (one, other) in enumerate(zip_longest(found, expected), 1)
        if one != other
    )


def _shown(word: str | None) -> str:
    return "missing" if word is None else quote(word)
