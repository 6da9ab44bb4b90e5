"""Turns a sentence into its table: a row for each word, with the ids of its spelling and tags.

The parser's passes read and fill that table, whose columns are listed in `_features.pxd`. A change
in how the ids are made breaks saved models.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from .._util.arrays import Tokens
from .._util.reading import clean
from . import _features as f
from ._sentence import Sentence
from ._tables import table_of
from ._templates import TAG_BITS, WORD_BITS

_DIGIT = re.compile(r"\d")
_LEAST_COUNT = 2  # Rarer words count as unknown, so that the model learns what to do with those.
_PARTS = ("words", "stems", "suffixes")
TAGS = {"coarse": f.COARSE, "fine": f.FINE}


class Lexicon:
    """`strings` lists each attribute's values, the commonest first.

    The coarse tag is UPOS and the fine one XPOS. If a corpus has only one, that serves as both.
    """

    def __init__(self, strings: Mapping[str, list[str]]) -> None:
        self.strings = strings
        self._ids = {
            name: {string: i for i, string in enumerate(strings[name], f.FIRST_ID)}
            for name in (*_PARTS, *TAGS)
        }
        for name, ids in self._ids.items():
            if not len(ids) == len(strings[name]) <= _room_for(name) or set(map(type, ids)) - {str}:
                raise ValueError(f"the {name} do not fit into a feature")
        self._known_forms: dict[str, tuple[int, ...]] = {}

    @classmethod
    def of(cls, sentences: Iterable[Sentence]) -> "Lexicon":
        seen = Counter(word[:3] for sentence in sentences for word in sentence)
        counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for (form, *tags), n in seen.items():
            for name, string in zip((*_PARTS, *TAGS), (*_parts(_folded(form)), *tags), strict=True):
                if string is not None:
                    counts[name][string] += n
        strings = {
            name: [s for s, n in counts[name].most_common(_room_for(name)) if n >= _LEAST_COUNT]
            for name in _PARTS
        }
        for name, other in ("coarse", "fine"), ("fine", "coarse"):
            found = (counts[name] or counts[other]).most_common(_room_for(name))
            strings[name] = [tag for tag, _ in found]
        return cls(strings)

    def table(self, sentence: Sentence) -> Tokens:
        coarse, fine = self._ids["coarse"], self._ids["fine"]
        return table_of(sentence, self._known_forms, self._spelling, coarse, fine)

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
            # A row is never replaced, since compiled code in another thread may have borrowed it.
            self._known_forms.setdefault(form, row)
        return row


def _room_for(name: str) -> int:
    return (1 << (TAG_BITS if name in TAGS else WORD_BITS)) - f.FIRST_ID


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
