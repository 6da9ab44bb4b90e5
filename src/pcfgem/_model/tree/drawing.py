"""Where each label and word of a tree goes, on a grid of character columns and rows.

Each subtree has a band of columns to itself, so nothing overlaps and no lines cross. A label is one
row above its highest child, which puts the words in the last row and their tags in the one before.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from ..._util.characters import visible, width_of
from ..._util.errors import InputError
from . import Tree, fold, walk

MAX_NODES = 100_000
MAX_CHARACTERS = 1_000_000

_GAP = 2
_NO_TEXT = "\N{MIDDLE DOT}"


@dataclass(frozen=True, slots=True)
class Node:
    """A label or a word, centred on its column, and the column and row of each child."""

    text: str
    is_word: bool
    column: int
    row: int
    children: list[tuple[int, int]]

    @property
    def first_column(self) -> int:
        return self.column - _left_half(self.text)


@dataclass(frozen=True)
class Layout:
    """The nodes come from the top and the left, so those of a row are in order."""

    nodes: list[Node]
    n_columns: int
    n_rows: int


@dataclass(frozen=True, slots=True)
class _Band:
    """A subtree's columns. `centre` and each child's indent count from its left edge."""

    text: str
    width: int
    centre: int
    height: int
    children: list[tuple[int, _Band]] = field(default_factory=list)


def lay_out(tree: Tree) -> Layout:
    _check_size(tree)
    root = fold(tree, _band_of_subtree)
    nodes = []
    pending = [(0, root)]
    while pending:
        edge, band = pending.pop()
        children = [(edge + indent, child) for indent, child in band.children]
        places = [(left + child.centre, root.height - child.height) for left, child in children]
        row = root.height - band.height
        nodes.append(Node(band.text, band.height == 0, edge + band.centre, row, places))
        pending += reversed(children)
    return Layout(nodes, root.width, 1 + max(node.row for node in nodes))


def too_large(limit: str) -> InputError:
    return InputError(f"the tree is too large to draw: the limit is {limit}")


def _check_size(tree: Tree) -> None:
    """Stop at the limit: a tree that shares its subtrees may be too large even to count."""
    n_nodes = n_characters = 0
    for node, begins in walk(tree):
        if begins:
            n_nodes += 1
            n_characters += len(node if isinstance(node, str) else node.label)
            if n_nodes > MAX_NODES:
                raise too_large(f"{MAX_NODES:,} labels and words")
            if n_characters > MAX_CHARACTERS:
                raise too_large(f"{MAX_CHARACTERS:,} characters in its labels and words")


def _band_of_subtree(tree: Tree, children: list[_Band | str]) -> _Band:
    label = _band_of_text(tree.label, height=1)
    if not children:
        return label
    bands = [
        _band_of_text(child, height=0) if isinstance(child, str) else child for child in children
    ]
    row_width = sum(band.width + _GAP for band in bands) - _GAP
    middle = (bands[0].centre + row_width - bands[-1].width + bands[-1].centre) // 2
    # A label that would stick out on the left pushes its children to the right.
    centre = max(middle, label.centre)
    indent = centre - middle
    width = max(indent + row_width, centre - label.centre + label.width)
    indented = []
    for band in bands:
        indented.append((indent, band))
        indent += band.width + _GAP
    return _Band(label.text, width, centre, 1 + max(band.height for band in bands), indented)


def _band_of_text(text: str, height: int) -> _Band:
    shown = visible(text) or _NO_TEXT
    return _Band(shown, width_of(shown), _left_half(shown), height)


def _left_half(text: str) -> int:
    return (width_of(text) - 1) // 2
