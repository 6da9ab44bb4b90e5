"""Tells trees from bracketed text, in which ``(the dog)`` is two words."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ..._model.tree.brackets import HEADER, PIECE
from ..._model.tree.dialects import are_lemmatised
from ..._util.errors import locate
from ..._util.log import logger

_NEARLY_ALL = 0.9
_CORPUS_SEARCH_ID = re.compile(r"\)\s*\(ID [^\s()\d]*\d[^\s()]*\)\s*\)")
_INNERMOST = re.compile(r"\([^\s()]+\s+([^\s()][^()]*)\)")


@dataclass
class _Survey:
    """What the lines hold, if they are read as trees."""

    labels: list[str] = field(default_factory=list)
    words: list[str] = field(default_factory=list)
    n_tagged: int = 0  # words that are alone under a label
    n_outside: int = 0  # words in no bracket
    n_unlabelled: int = 0  # brackets, other than an outer one around a single tree
    n_trees: int = 0
    deepest: int = 0


def are_trees(lines: Sequence[str], source: str) -> bool:
    text = "\n".join(lines)
    groups = [words.split() for words in _INNERMOST.findall(text)]
    if _CORPUS_SEARCH_ID.search(text) or are_lemmatised(groups):
        return True
    found = _survey(lines)
    if found.deepest < 2 or found.n_unlabelled > (1 - _NEARLY_ALL) * found.n_trees:
        return False
    words = set(found.words)
    only_labels = [label for label in found.labels if label not in words]
    in_capitals = 2 * sum(map(str.isupper, only_labels)) > len(found.labels)
    if found.n_tagged < _NEARLY_ALL * len(found.words):
        return in_capitals and not found.n_outside and len(only_labels) == len(found.labels)
    has_phrases = len(found.labels) > found.n_tagged and found.n_tagged > found.n_trees
    if not in_capitals and has_phrases and 2 * len(only_labels) > len(found.labels):
        message = "read as bracketed text; if these are labelled trees, say --brackets trees"
        logger.warning(locate(message, source))
    return in_capitals and found.n_outside <= len(found.words)


def _survey(lines: Iterable[str]) -> _Survey:
    found = _Survey()
    pieces = [piece for line in lines if not HEADER.match(line) for piece in PIECE.findall(line)]
    has_label: list[bool] = []
    for two_back, previous, piece, following in zip(
        ["", "", *pieces], ["", *pieces], pieces, itertools.chain(pieces[1:], [""]), strict=False
    ):
        if piece == "(":
            found.n_trees += not has_label
            is_second_child = has_label == [False] and previous == ")"
            found.n_unlabelled += is_second_child or (bool(has_label) and following == "(")
            has_label.append(following not in "()")
            found.deepest = max(found.deepest, len(has_label))
        elif piece == ")":
            del has_label[-1:]
        elif previous == "(":
            found.labels.append(piece)
        elif has_label:
            found.words.append(piece)
            found.n_tagged += two_back == "(" and following == ")"
        else:
            found.n_outside += 1
    return found
