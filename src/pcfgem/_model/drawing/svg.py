"""A tree drawn as an SVG image."""

from ..._util.svg import COLUMN_WIDTH, MARGIN, image, text
from ..tree import Tree
from ..tree.drawing import Node, lay_out

# In pixels.
_ROW_HEIGHT = 38
_ABOVE_BASELINE = 13
_BELOW_BASELINE = 5


def draw(tree: Tree) -> str:
    layout = lay_out(tree)
    width = layout.n_columns * COLUMN_WIDTH + 2 * MARGIN
    height = _baseline(layout.n_rows - 1) + _BELOW_BASELINE + MARGIN
    labels = [_text(node) for node in layout.nodes if not node.is_word]
    words = [_text(node) for node in layout.nodes if node.is_word]
    return image(width, height, map(_branches, layout.nodes), labels, words)


def _branches(node: Node) -> str:
    """Slant only as far as the next row, and then drop, so as to pass through no label."""
    start = f"M{_middle(node.column)} {_baseline(node.row) + _BELOW_BASELINE}"
    bend = _baseline(node.row + 1) - _ABOVE_BASELINE
    return "".join(
        f"{start}L{_middle(column)} {bend}V{_baseline(row) - _ABOVE_BASELINE}"
        for column, row in node.children
    )


def _text(node: Node) -> str:
    return text(node.text, _middle(node.column), _baseline(node.row))


def _middle(column: int) -> int:
    return MARGIN + column * COLUMN_WIDTH + COLUMN_WIDTH // 2


def _baseline(row: int) -> int:
    return MARGIN + _ABOVE_BASELINE + row * _ROW_HEIGHT
