"""Turns words into the rows of a sentence's table. Saved models depend on all of it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from .._arrays import Tokens
from .._formats.reading import clean
from . import _features as f
from ._sentence import Sentence
from ._tables import table_of
from ._templates import TAG_BITS, WORD_BITS

_DIGIT = re.compile(r"\d")
_LEAST_COUNT = 2  # Rarer words teach the model what to do with unknown ones.
_PARTS = ("words", "stems", "suffixes")
_TAGS = ("coarse", "fine")


class Lexicon:
    """`strings` lists each attribute's values, the commonest first.

    The coarse tag is UPOS and the fine one XPOS. Where one is missing or unknown, it is guessed
    from the other and the word: `guesses` has the commonest for a tag, and for a tag and a word.
    """

    def __init__(self, strings: Mapping[str, list[str]], guesses: Mapping[str, Any]) -> None:
        self.strings, self.guesses = strings, guesses
        self._ids = {
            name: {string: i for i, string in enumerate(strings[name], f.FIRST_ID)}
            for name in (*_PARTS, *_TAGS)
        }
        for name, ids in self._ids.items():
            if len(strings[name]) > _room_for(name) or set(map(type, ids)) - {str}:
                raise ValueError(f"the {name} do not fit into a feature")
        self._guessed = {
            name: {key: self._ids[name].get(tag, f.UNKNOWN) for key, tag in guesses[name].items()}
            for name in _TAGS
        }
        self._known_forms: dict[str, tuple[int, ...]] = {}

    @classmethod
    def of(cls, sentences: Iterable[Sentence]) -> "Lexicon":
        seen = Counter(word[:3] for sentence in sentences for word in sentence)
        counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
        pairs: dict[str, Counter[tuple[str, str, str]]] = {name: Counter() for name in _TAGS}
        for (form, upos, xpos), n in seen.items():
            folded = _folded(form)
            for name, part in zip(_PARTS, _parts(folded), strict=True):
                counts[name][part] += n
            if upos and xpos:
                pairs["coarse"][xpos, folded, upos] += n
                pairs["fine"][upos, folded, xpos] += n
            for name, tag in zip(_TAGS, (upos, xpos), strict=True):
                if tag:
                    counts[name][tag] += n
        for name, other in _TAGS, _TAGS[::-1]:
            if not counts[name]:  # One column then serves as both.
                counts[name] = counts[other]
                pairs[name] = Counter((tag, "", tag) for tag in counts[other])
        strings = {
            name: [
                string
                for string, n in counts[name].most_common(_room_for(name))
                if n >= _LEAST_COUNT or name in _TAGS
            ]
            for name in (*_PARTS, *_TAGS)
        }
        return cls(strings, {name: _guesses(pairs[name]) for name in _TAGS})

    def table(self, sentence: Sentence) -> Tokens:
        coarse, fine = self._ids["coarse"], self._ids["fine"]
        return table_of(sentence, self._known_forms, coarse, fine, self._spelling, self._guess)

    def _guess(self, name: str, other: str | None, form: str) -> int:
        guessed = self._guessed[name]
        return guessed.get(f"{other} {_folded(form)}") or guessed.get(other, f.UNKNOWN)

    def _spelling(self, form: str) -> tuple[int, ...]:
        word, stem, suffix = _parts(_folded(form))
        ids = self._ids
        row = (
            ids["words"].get(word, f.UNKNOWN),
            ids["stems"].get(stem, f.UNKNOWN),
            ids["suffixes"].get(suffix, f.UNKNOWN),
            _shape(form),
        )
        if len(self._known_forms) < 1 << WORD_BITS and row[f.WORD] != f.UNKNOWN:
            self._known_forms[form] = row
        return row


def _room_for(name: str) -> int:
    return (1 << (TAG_BITS if name in _TAGS else WORD_BITS)) - f.FIRST_ID


def _folded(form: str) -> str:
    if not isinstance(form, str):
        raise TypeError(f"the word {form!r} is not a string")
    return (
        form.lower() if form.isascii() and form.isalpha() else _DIGIT.sub("0", clean(form).lower())
    )


def _parts(folded: str) -> tuple[str, str, str]:
    return folded, folded[:5], folded[-3:]


def _shape(form: str) -> int:
    if not (form.isalpha() or any(map(str.isalnum, form))):
        return f.PUNCTUATION
    kinds = form[0].isdigit(), form.isupper(), form[0].isupper(), True
    return f.PUNCTUATION + 1 + kinds.index(True)


def _guesses(pairs: Counter[tuple[str, str, str]]) -> dict[str, str]:
    """A word is listed only where it changes the guess."""
    of_tags: Counter[tuple[str, str]] = Counter()
    for (other, _, tag), n in pairs.items():
        of_tags[other, tag] += n
    usual = {other: tag for (other, tag), _ in reversed(of_tags.most_common())}
    special = {(other, word): tag for (other, word, tag), _ in reversed(pairs.most_common())}
    return usual | {f"{o} {word}": tag for (o, word), tag in special.items() if tag != usual[o]}
