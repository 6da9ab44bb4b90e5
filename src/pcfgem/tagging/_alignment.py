"""Pairs the words of two tokenisations of one text, as the CoNLL 2018 shared task did.

With its blanks removed, the text is cut wherever both sides have the edge of a token. A piece that
is one word on both sides makes a pair. In a piece with a multiword token, such as the French "du"
for "de le", the words need not spell the text, so they are paired by their forms.
"""

import itertools
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

from .._formats.corpus.conllu import Multiwords
from .._formats.corpus.registry import Annotated
from .._model.tree import unbroken, unescaped
from .._util.errors import InputError, quote
from .._util.log import logger
from .._util.reading import clean


class Spelling(NamedTuple):
    """A sentence's words, and where they are written."""

    forms: Sequence[str]
    source: str
    lines: Sequence[int | None]  # of each word
    multiwords: Multiwords


def spelling_of(sentence: Annotated) -> Spelling:
    if sentence.block is None:
        return Spelling(sentence.words, sentence.source, [sentence.line] * len(sentence.words), {})
    block = sentence.block
    return Spelling(sentence.words, sentence.source, block.lines, block.multiwords())


class _Token(NamedTuple):
    text: str
    words: range  # counted through all sentences
    sentence: Spelling
    place: int  # of its first word, in the sentence

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.sentence.source, self.sentence.lines[self.place])


def align(gold: Sequence[Spelling], predicted: Sequence[Spelling]) -> dict[int, int]:
    """Map predicted words to their gold partners. Words are counted through all sentences."""
    gold_forms, forms = ([f for s in side for f in s.forms] for side in (gold, predicted))
    if list(map(unbroken, gold_forms)) == list(map(unbroken, forms)):
        return {word: word for word in range(len(forms))}
    partners = {}
    for gold_piece, piece in _pieces(*_same_text(gold, predicted)):
        gold_words, words = ([w for token in p for w in token.words] for p in (gold_piece, piece))
        if len(gold_words) == len(words) == 1:
            partners[words[0]] = gold_words[0]
        elif len(gold_words) > len(gold_piece) or len(words) > len(piece):
            matcher = SequenceMatcher(
                a=[forms[w].lower() for w in words],
                b=[gold_forms[w].lower() for w in gold_words],
                autojunk=False,
            )
            for a, b, size in matcher.get_matching_blocks():
                partners.update(zip(words[a : a + size], gold_words[b : b + size], strict=True))
    if not len(partners) == len(gold_forms) == len(forms):
        logger.warning(
            f"the tokenisations differ: {len(partners):,} of {len(gold_forms):,} gold words are "
            f"among the {len(forms):,} predicted ones; each score is an F1 over both"
        )
    return partners


def _same_text(
    gold: Sequence[Spelling], predicted: Sequence[Spelling]
) -> tuple[list[_Token], list[_Token]]:
    """Return both sides' tokens, spelled in the first way that makes the texts agree.

    A side may have the other's multiword tokens ("du") or only their words ("de le"), and a ``_``
    may stand for a blank within a word or for itself.
    """
    faults = []
    for way in itertools.product(("_", ""), (True, False)):
        sides = list(_tokens(gold, *way)), list(_tokens(predicted, *way))
        texts = ["".join(token.text for token in side) for side in sides]
        if texts[0] == texts[1]:
            return sides
        offset = next(i for i, (a, b) in enumerate(itertools.zip_longest(*texts)) if a != b)
        faults.append((offset, _token_at(offset, sides[0]), _token_at(offset, sides[1])))
    _, right, found = max(faults, key=lambda fault: fault[0])
    if right and found:
        form, gold_form = (token.sentence.forms[token.place] for token in (found, right))
        raise found.error(f"{quote(form)} is {quote(gold_form)} in the gold text")
    extra = right or found
    assert extra is not None
    raise extra.error(f"the {'predicted' if right else 'gold'} text ends before this word")


def _tokens(sentences: Sequence[Spelling], blank: str, with_multiwords: bool) -> Iterator[_Token]:
    first = 0
    for sentence in sentences:
        index, multiwords = 0, sentence.multiwords if with_multiwords else {}
        while index < len(sentence.forms):
            form, size = multiwords.get(index, (sentence.forms[index], 1))
            # Trees have -LRB- for a parenthesis.
            text = unescaped("".join(clean(form).split())).replace(blank, "") or "_"
            yield _Token(text, range(first, first + size), sentence, index)
            first, index = first + size, index + size


def _ends(tokens: list[_Token]) -> list[int]:
    return list(itertools.accumulate(len(token.text) for token in tokens))


def _token_at(offset: int, tokens: list[_Token]) -> _Token | None:
    return next((t for t, end in zip(tokens, _ends(tokens), strict=True) if end > offset), None)


def _pieces(*sides: list[_Token]) -> Iterator[tuple[list[_Token], ...]]:
    counts = [{end: n for n, end in enumerate(_ends(side), 1)} for side in sides]
    shared = [0, *sorted(counts[0].keys() & counts[1].keys())]
    for begin, end in itertools.pairwise(shared):
        yield tuple(s[n.get(begin, 0) : n[end]] for s, n in zip(sides, counts, strict=True))
