"""Pairs each gold tree with its prediction, and makes sure that both are of one sentence."""

import os
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from .._model.tree import Tree
from .._model.tree.cleaning import category
from .._util.errors import InputError, count_of, quote
from .bracketing import DELETED_LABELS, Bracket, Bracketing, scored_label
from .sources import Predictions, Source, Treebank, read_sources


class Pair(NamedTuple):
    """One sentence's trees, with None for no parse.

    The prediction is given the gold tags, so that both lose the same words as punctuation.
    """

    gold: Bracketing
    predicted: Bracketing | None


class _Entry(NamedTuple):
    source: str
    line: int
    bracketing: Bracketing


def read_pairs(
    gold: Treebank, predicted: Predictions, encoding: str | None, punctuation: frozenset[str]
) -> Iterator[Pair]:
    answers = _entries(list(read_sources(gold, "<gold>", encoding)), 0)
    guesses = _entries(list(read_sources(predicted, "<predicted>", encoding)), len(answers))
    if len(answers) != len(guesses):
        answers = _with_words(answers, guesses)
    has_classes = _has_word_classes(guesses, answers)
    for answer, guess in zip(answers, guesses, strict=True):
        is_parsed = bool(guess.bracketing.words)
        if is_parsed or answer.bracketing.words:
            yield Pair(
                answer.bracketing,
                _align(guess, answer, has_classes, punctuation) if is_parsed else None,
            )


def _entries(sources: list[Source], wanted: int) -> list[_Entry]:
    """Blank lines are sentences with no parse if that gives the `wanted` number of them."""
    n_trees = sum(len(source.trees) for source in sources)
    found = [(index, *tree) for index, source in enumerate(sources) for tree in source.trees]
    if n_trees < wanted:
        blanks = [(i, n, Tree("")) for i, source in enumerate(sources) for n in source.blank_lines]
        lines = sorted(found + blanks, key=lambda entry: entry[:2])
        # More blank lines may follow the last sentence's.
        if len(lines) >= wanted and not any(tree.children for *_, tree in lines[wanted:]):
            found = lines[:wanted]
    if not found:
        raise InputError("there are no trees", sources[0].name)
    return [_Entry(sources[index].name, line, Bracketing.of(tree)) for index, line, tree in found]


def _with_words(answers: list[_Entry], guesses: list[_Entry]) -> list[_Entry]:
    """A gold tree with no words needs no prediction. The numbers must agree without those."""
    sentences = [answer for answer in answers if answer.bracketing.words]
    if len(sentences) == len(guesses):
        return sentences
    fewer, more = sorted((answers, guesses), key=len)
    extra = more[len(fewer)]
    where = "here" if _name(more) == extra.source else f"in {_name(more)}"
    raise InputError(
        f"there are {len(more):,} trees {where}, but {_name(fewer)} has "
        f"{count_of(len(fewer), 'tree')}; a sentence with no parse needs the tree ()",
        extra.source,
        extra.line,
    )


def _name(entries: list[_Entry]) -> str:
    first, last = entries[0].source, entries[-1].source
    return first if first == last else os.path.commonpath([first, last])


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


def _align(
    guess: _Entry, answer: _Entry, has_classes: bool, punctuation: frozenset[str]
) -> Bracketing:
    """Give a prediction the gold tags. It may be of words or tags, and may lack all punctuation."""
    predicted = guess.bracketing
    for gold in (answer.bracketing, answer.bracketing.without(punctuation)):
        if predicted.words == gold.words:
            return Bracketing(gold.words, gold.tags, predicted.brackets)
        if predicted.words in (gold.tags, list(map(category, gold.tags))):
            short_phrases = [] if has_classes else _nodes_over_one_leaf(predicted)
            scored = [phrase for phrase in short_phrases if phrase.label not in DELETED_LABELS]
            return Bracketing(gold.words, gold.tags, predicted.brackets + scored)
    raise _different_words(guess, answer, punctuation)


def _nodes_over_one_leaf(tree: Bracketing) -> list[Bracket]:
    return [
        Bracket(scored_label(parent), start, start + 1)
        for start, (leaf, parent) in enumerate(zip(tree.words, tree.tags, strict=True))
        if parent != leaf
    ]


def _different_words(guess: _Entry, answer: _Entry, punctuation: frozenset[str]) -> InputError:
    """Name the first difference from the reading of the gold tree that agrees for longest."""
    differences = [
        _first_difference(guess.bracketing.words, leaves)
        for gold in (answer.bracketing, answer.bracketing.without(punctuation))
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
