"""Pairs each gold tree with its prediction, and makes sure that both are of one sentence."""

import operator
import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from .._model.tree import Tree
from .._model.tree.cleaning import category
from .._util.errors import InputError, count_of, quote
from .bracketing import Bracketing, Flattener, scored_label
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
    is_empty: bool  # It has no children, not even traces.


def read_pairs(
    gold: Treebank, predicted: Predictions, encoding: str | None, punctuation: frozenset[str]
) -> Iterator[Pair]:
    flattener = Flattener()
    answers = _entries(read_sources(gold, "<gold>", encoding), flattener, 0)
    phrase_labels = flattener.labels()
    guesses = _entries(read_sources(predicted, "<predicted>", encoding), flattener, len(answers))
    if len(answers) != len(guesses):
        answers = _with_words(answers, guesses)
    has_classes = _has_word_classes(guesses, phrase_labels)
    for answer, guess in zip(answers, guesses, strict=True):
        is_parsed = bool(guess.bracketing.words)
        if is_parsed or answer.bracketing.words:
            yield Pair(
                answer.bracketing,
                _align(guess, answer, has_classes, punctuation) if is_parsed else None,
            )


def _entries(sources: Iterable[Source], flattener: Flattener, wanted: int) -> list[_Entry]:
    """Blank lines are sentences with no parse if that gives the `wanted` number of them."""
    nothing = flattener.flatten(Tree(""))
    names, found, lines = [], [], []
    for name, trees, blank_lines in sources:
        entries = [_Entry(name, n, flattener.flatten(tree), not tree.children) for n, tree in trees]
        names.append(name)
        found += entries
        if len(found) < wanted:
            blanks = [_Entry(name, n, nothing, is_empty=True) for n in blank_lines]
            lines += sorted(entries + blanks, key=lambda entry: entry.line)
    # More blank lines may follow the last sentence's.
    if len(found) < wanted <= len(lines) and all(entry.is_empty for entry in lines[wanted:]):
        found = lines[:wanted]
    if not found:
        raise InputError("there are no trees", names[0])
    return found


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


def _has_word_classes(guesses: list[_Entry], phrase_labels: set[str]) -> bool:
    """Say whether a node over one tag is a class, like ``(X7 PRP)``, or a phrase, ``(NP PRP)``.

    A grammar with classes puts every tag under one, and does not name them all as phrases.
    """
    parents: set[str] = set()
    for guess in guesses:
        if any(map(operator.eq, guess.bracketing.words, guess.bracketing.tags)):
            return False
        parents.update(guess.bracketing.tags)
    return not phrase_labels.issuperset(map(scored_label, parents))


def _align(
    guess: _Entry, answer: _Entry, has_classes: bool, punctuation: frozenset[str]
) -> Bracketing:
    """Give a prediction the gold tags. It may be of words or tags, and may lack all punctuation."""
    predicted = guess.bracketing
    for gold in (answer.bracketing, answer.bracketing.without(punctuation)):
        if predicted.words == gold.words:
            return predicted.with_words_of(gold)
        if predicted.words in (gold.tags, tuple(map(category, gold.tags))):
            return predicted.with_words_of(gold, with_tags=not has_classes)
    raise _different_words(guess, answer, punctuation)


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


def _first_difference(found: Sequence[str], expected: Sequence[str]) -> tuple[int, str, str]:
    return next(
        (number, _shown(one), _shown(other))
        for number, (one, other) in enumerate(zip_longest(found, expected), 1)
        if one != other
    )


def _shown(word: str | None) -> str:
    return "missing" if word is None else quote(word)
