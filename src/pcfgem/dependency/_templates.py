"""The feature templates, and their compiler. A model carries the ones that it was trained with.

A template is a list of fields. ``h.word`` is the head's word, ``d+1.fine`` the fine tag after the
dependent, and ``d.first.word`` the word of the dependent's first child in the tree so far. A field
with no dot belongs to the arc. Each feature also has the arc's direction.
"""

from collections.abc import Sequence

import numpy as np

from . import _features as f

_FIRST = """
    h.fine d.fine; h.word d.fine; h.fine d.word; h.word d.word;
    h.coarse d.coarse like_head like_dependent marks; h.fine h+1.coarse d-1.coarse d.fine;
    h-1.coarse h.coarse d-1.coarse d.coarse; h.coarse h+1.coarse d.coarse d+1.coarse;
    h-1.coarse h.coarse d.coarse d+1.coarse; h.coarse d-1.word d.coarse;
    h-1.word h.coarse d.coarse; h.coarse d.coarse d+1.word; h.coarse h+1.word d.coarse;
    h.coarse d-2.coarse d-1.coarse d.coarse; h.coarse h+1.coarse h+2.coarse d.coarse;
    h-2.coarse h-1.coarse h.coarse d.coarse; h.coarse d.coarse d+1.coarse d+2.coarse;
    h.coarse between d.coarse;
"""
_SECOND = """
    h.fine d.fine; h.word d.fine; h.fine d.word; h.word d.word;
    h.coarse d.coarse like_head like_dependent marks; h.coarse d.coarse; h.word; d.word;
    h.stem d.stem; h.stem d.coarse; h.coarse d.stem; h.word h.fine d.fine;
    h.fine d.word d.fine; h.suffix d.coarse; h.coarse d.suffix;
    h.shape d.shape h.coarse d.coarse h-1.shape d-1.shape; h.fine h+1.fine d.fine;
    h-1.fine h.fine d.fine; h.fine d-1.fine d.fine; h.fine d.fine d+1.fine;
    h.coarse h+1.coarse d-1.coarse d.coarse; h.word d-1.word; h+1.word d.word;
    h-1.word d.word; h.word d+1.coarse d.coarse; h.coarse d.word d+1.fine;
    h.coarse d.word d-1.fine; d.word h.coarse like_head marks; h.fine d.fine like_head;
    h.fine d.fine marks; rank gap; rank gap d.coarse; kinship gap crossings;
    kinship h.coarse d.coarse crossings; kinship h.label d.label;
    kinship h.fine d.label d.parent.coarse; crossings h.label d.label; h.label d.fine;
    h.label d.word; h.fine d.label marks; h.word d.label;
    h.coarse d.coarse h.parent.coarse h.label; h.parent.word h.coarse d.coarse;
    h.parent.coarse h.coarse d.first.word; h.fine d.fine sibling_fine;
    h.coarse d.label sibling_label; sibling_word d.coarse h.coarse; sibling_label d.word;
    h.word sibling_label d.coarse; h.label d.label sibling_label;
    h.fine d.coarse d.first.word; h.stem d.first.word; h.stem d.second.word;
    h.coarse d.first.word d.stem; h.first.word d.first.word; h.first.word d.word;
    h.first.word h.coarse d.coarse; h.fine d.fine d.first.label d.second.label;
    h.first.label h.second.label h.coarse d.label;
    h.first.label d.first.label h.coarse d.coarse; h.label d.first.word d.coarse;
    h.last.label h.coarse d.label; d.last.label h.coarse d.coarse; h.last.word d.word;
    h.coarse d.first.fine d.second.fine d.coarse; h.first.word d.second.word h.coarse;
    h.fine d.fine d.first.fine h.first.fine;
"""
_LABELS = """
    h.fine d.fine; h.coarse d.coarse distance; d.word; h.word; d.word h.coarse;
    h.word d.coarse; d.word d.fine; h.stem d.stem; d.suffix d.coarse; d.stem h.fine;
    d.shape h.shape d.coarse h.coarse; d-1.fine d.fine; d.fine d+1.fine; d-1.word d.coarse;
    d+1.word d.coarse; h-1.word h.fine d.coarse; h+1.fine h.coarse d.coarse;
    d-1.coarse d.coarse d+1.coarse h.coarse; d.first.word d.coarse h.coarse;
    d.second.word d.coarse; d.first.fine d.second.fine d.fine h.coarse;
    d.last.fine d.coarse h.coarse; d.last.word d.coarse; d.first.word h.stem;
    h.first.word d.coarse; h.second.word d.coarse h.fine; h.last.coarse h.coarse d.coarse;
    h.parent.coarse h.coarse d.coarse; sibling_word d.coarse h.fine;
    sibling_fine d.fine h.coarse; marks like_dependent d.coarse h.coarse;
    d.coarse between h.coarse;
"""
# For a missing tag, from the tags of the other column.
_TAG = """
    d.TAG; d.word; d.word d.TAG; d.suffix d.TAG; d.shape d.TAG d-1.shape; d-1.word d.TAG;
    d+1.word d.TAG; d.word d+1.TAG; d.word d-1.TAG; d.word d+1.TAG d+2.TAG; d.word d+1.word;
    d-1.word d.word; d-1.TAG d.TAG d+1.TAG; d-2.TAG d-1.TAG d.TAG; d.TAG d+1.TAG d+2.TAG;
    d-2.word d.TAG d.shape;
"""
TEMPLATES = {
    name: [template.strip() for template in text.split(";")[:-1]]
    for name, text in {
        "coarse": _TAG.replace("TAG", "fine"),
        "fine": _TAG.replace("TAG", "coarse"),
        "first": _FIRST,
        "second": _SECOND,
        "labels": _LABELS,
    }.items()
}

WORD_BITS, TAG_BITS, LABEL_BITS = 17, 10, 12

_ROOM = 55  # The other bits have the direction, and the template's number.
_BETWEEN = "between"
_SIDES = {"h": 0, "d": 1}
_RELATIVES = {
    "": f.SELF,
    "-1": f.BEFORE,
    "+1": f.AFTER,
    "-2": f.TWO_BEFORE,
    "+2": f.TWO_AFTER,
    ".parent": f.PARENT,
    ".first": f.FIRST_CHILD,
    ".second": f.SECOND_CHILD,
    ".last": f.LAST_CHILD,
}
_OF_WORDS = {
    "word": (f.WORD, WORD_BITS),
    "stem": (f.STEM, WORD_BITS),
    "suffix": (f.SUFFIX, WORD_BITS),
    "shape": (f.SHAPE, 3),
    "coarse": (f.COARSE, TAG_BITS),
    "fine": (f.FINE, TAG_BITS),
    "label": (f.LABEL, LABEL_BITS),
}
_OF_ARCS = {
    "distance": (f.DISTANCE, 3),
    "like_head": (f.LIKE_HEAD, 2),
    "like_dependent": (f.LIKE_DEPENDENT, 2),
    "marks": (f.MARKS, 2),
    "kinship": (f.KINSHIP, 4),
    "crossings": (f.CROSSINGS, 2),
    "rank": (f.RANK, 3),
    "gap": (f.GAP, 4),
    "sibling_word": (f.SIBLING_WORD, WORD_BITS),
    "sibling_fine": (f.SIBLING_FINE, TAG_BITS),
    "sibling_label": (f.SIBLING_LABEL, LABEL_BITS),
}
_FIELD = np.dtype([("source", "i4"), ("shift", "i4"), ("target", "i4")])


def compiled(templates: Sequence[str]) -> f.Templates:
    """Raise ValueError or KeyError if one is not understood, or does not fit into a feature."""
    ordered = sorted(map(str.split, templates), key=lambda names: _BETWEEN in names)
    n_repeated = sum(_BETWEEN in names for names in ordered)
    if len(ordered) >= f.MAX_TEMPLATES or n_repeated > f.MAX_REPEATED:
        raise ValueError("there are too many templates")
    of_words, of_arcs = [], []
    for number, names in enumerate(ordered):
        shift = (f.N_BETWEEN - 1).bit_length() * (_BETWEEN in names)
        for name in names:
            whose, _, what = name.rpartition(".")
            if name == _BETWEEN:
                continue
            attribute, bits = _OF_WORDS[what] if whose else _OF_ARCS[what]
            if whose:
                source = _RELATIVES[whose[1:]] * f.HEAD + attribute
                of_words.append((source, shift, _SIDES[whose[0]] * len(ordered) + number))
            else:
                of_arcs.append((attribute, shift, number))
            shift += bits
        if shift > _ROOM:
            raise ValueError(f"the template {names} has {shift} bits")
    if not of_words:
        raise ValueError("no template reads a word")
    return f.Templates(
        np.array(of_words, _FIELD), np.array(of_arcs, _FIELD), len(ordered), n_repeated
    )
