"""Draws a tree as text or as SVG, from one layout on a grid of character columns and rows.

Each subtree has a band of columns to itself, so nothing overlaps and no lines cross. A label is one
row above its highest child, which puts the words in the last row and their tags in the one before.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from ..._util import svg
from ..._util.characters import visible, width_of
from ..._util.errors import InputError
from .node import Node, fold, walk

MAX_NODES = 100_000
MAX_CHARACTERS = 1_000_000
MAX_CELLS = 10_000_000

# In pixels.
_ROW_HEIGHT = 38
_ABOVE_BASELINE = 13
_BELOW_BASELINE = 5

_GAP = 2  # columns between subtrees
_NO_TEXT = "\N{MIDDLE DOT}"


@dataclass(frozen=True, slots=True)
class _Placed:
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
class _Layout:
    """The nodes come from the top and the left, so those of a row are in order."""

    nodes: list[_Placed]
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


def _lay_out(tree: Node) -> _Layout:
    _check_size(tree)
    root = fold(tree, _band_of_subtree)
    nodes = []
    pending = [(0, root)]
    while pending:
        edge, band = pending.pop()
        children = [(edge + indent, child) for indent, child in band.children]
        places = [(left + child.centre, root.height - child.height) for left, child in children]
        row = root.height - band.height
        nodes.append(_Placed(band.text, band.height == 0, edge + band.centre, row, places))
        pending += reversed(children)
    return _Layout(nodes, root.width, 1 + max(node.row for node in nodes))


def _too_large(limit: str) -> InputError:
    return InputError(f"the tree is too large to draw: the limit is {limit}")


def _check_size(tree: Node) -> None:
    """Stop at the limit: a tree that shares its subtrees may be too large even to count."""
    n_nodes = n_characters = 0
    for node, begins in walk(tree):
        if begins:
            n_nodes += 1
            n_characters += len(node if isinstance(node, str) else node.label)
            if n_nodes > MAX_NODES:
                raise _too_large(f"{MAX_NODES:,} labels and words")
            if n_characters > MAX_CHARACTERS:
                raise _too_large(f"{MAX_CHARACTERS:,} characters in its labels and words")


def _band_of_subtree(tree: Node, children: list[_Band | str]) -> _Band:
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


def draw_text(tree: Node) -> str:
    layout = _lay_out(tree)
    # Between two rows of labels is a line for the forks.
    n_lines = 2 * layout.n_rows - 1
    if n_lines * layout.n_columns > MAX_CELLS:
        raise _too_large(
            f"{MAX_CELLS:,} cells of text, and it needs {n_lines:,} lines "
            f"of {layout.n_columns:,} columns"
        )
    lines: list[list[tuple[int, str]]] = [[] for _ in range(n_lines)]
    for node in layout.nodes:
        line = 2 * node.row
        lines[line].append((node.first_column, node.text))
        if node.children:
            lines[line + 1].append(_fork(node))
        for column, row in node.children:
            stem = (column, "│")
            for passed in lines[line + 2 : 2 * row]:
                passed.append(stem)
    return "\n".join(map(_join, lines))


def _fork(node: _Placed) -> tuple[int, str]:
    """Return the first column of the stroke from a node to its children, and the stroke."""
    columns = [column for column, _ in node.children]
    first, last = columns[0], columns[-1]
    if first == last:
        return first, "│"
    stroke = ["┌", *"─" * (last - first - 1), "┐"]
    for column in columns[1:-1]:
        stroke[column - first] = "┬"
    stroke[node.column - first] = "┼" if node.column in columns else "┴"
    return first, "".join(stroke)


def _join(pieces: list[tuple[int, str]]) -> str:
    """Write each piece from its column on."""
    parts = []
    end = 0
    for column, text in sorted(pieces):
        parts.append(" " * (column - end) + text)
        end = column + width_of(text)
    return "".join(parts)


def draw_svg(tree: Node) -> str:
    layout = _lay_out(tree)
    width = layout.n_columns * svg.COLUMN_WIDTH + 2 * svg.MARGIN
    height = _baseline(layout.n_rows - 1) + _BELOW_BASELINE + svg.MARGIN
    labels = [_text(node) for node in layout.nodes if not node.is_word]
    words = [_text(node) for node in layout.nodes if node.is_word]
    return svg.image(width, height, map(_branches, layout.nodes), labels, words)


def _branches(node: _Placed) -> str:
    """Slant only as far as the next row, and then drop, so as to pass through no label."""
    start = f"M{_middle(node.column)} {_baseline(node.row) + _BELOW_BASELINE}"
    bend = _baseline(node.row + 1) - _ABOVE_BASELINE
    return "".join(
        f"{start}L{_middle(column)} {bend}V{_baseline(row) - _ABOVE_BASELINE}"
        for column, row in node.children
    )


def _text(node: _Placed) -> str:
    return svg.text(node.text, _middle(node.column), _baseline(node.row))


def _middle(column: int) -> int:
    return svg.MARGIN + column * svg.COLUMN_WIDTH + svg.COLUMN_WIDTH // 2


def _baseline(row: int) -> int:
    return svg.MARGIN + _ABOVE_BASELINE + row * _ROW_HEIGHT
