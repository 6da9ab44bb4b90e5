"""A tree drawn as an SVG image.

It has no ids and no style sheet, which would leak into a page that inlines it. It brings its own
background, because a notebook may show it as an image, which cannot see the theme's colours.
"""

import re
from html import escape

from .._tree import Tree
from .characters import width_of
from .layout import Node, lay_out

# In pixels. A monospaced character is about 0.6 of the font's size wide.
_FONT_SIZE = 13
_COLUMN_WIDTH = 8
_ROW_HEIGHT = 38
_MARGIN = 14
_ABOVE_BASELINE = 13
_BELOW_BASELINE = 5

_FONTS = "ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace"
_PAPER, _LINES, _LABELS, _WORDS = "#ffffff", "#87919c", "#245a8d", "#1f2730"

# Not Latin, Greek, Cyrillic or CJK. Another font may stand in for these, at any width.
_UNCERTAIN_WIDTH = re.compile("[^ -\u052f\u3000-\u9fff\uac00-\ud7a3]")


def draw(tree: Tree) -> str:
    layout = lay_out(tree)
    width = layout.n_columns * _COLUMN_WIDTH + 2 * _MARGIN
    height = _baseline(layout.n_rows - 1) + _BELOW_BASELINE + _MARGIN
    branches = "".join(map(_branches, layout.nodes))
    labels = "\n".join(_text(node) for node in layout.nodes if not node.is_word)
    words = "\n".join(_text(node) for node in layout.nodes if node.is_word)
    return f"""\
<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" \
viewBox="0 0 {width} {height}" font-family="{_FONTS}" font-size="{_FONT_SIZE}" text-anchor="middle">
<rect class="paper" width="{width}" height="{height}" rx="6" fill="{_PAPER}"/>
<path class="branches" d="{branches}" fill="none" stroke="{_LINES}" stroke-linejoin="round"/>
<g class="labels" fill="{_LABELS}" font-weight="bold">{labels}</g>
<g class="words" fill="{_WORDS}">{words}</g>
</svg>"""


def _branches(node: Node) -> str:
    """Slant only as far as the next row, and then drop, so as to pass through no label."""
    start = f"M{_middle(node.column)} {_baseline(node.row) + _BELOW_BASELINE}"
    bend = _baseline(node.row + 1) - _ABOVE_BASELINE
    return "".join(
        f"{start}L{_middle(column)} {bend}V{_baseline(row) - _ABOVE_BASELINE}"
        for column, row in node.children
    )


def _text(node: Node) -> str:
    attributes = f'x="{_middle(node.column)}" y="{_baseline(node.row)}"'
    if _UNCERTAIN_WIDTH.search(node.text):
        length = width_of(node.text) * _COLUMN_WIDTH
        attributes += f' textLength="{length}" lengthAdjust="spacingAndGlyphs"'
    return f"<text {attributes}>{escape(node.text)}</text>"


def _middle(column: int) -> int:
    return _MARGIN + column * _COLUMN_WIDTH + _COLUMN_WIDTH // 2


def _baseline(row: int) -> int:
    return _MARGIN + _ABOVE_BASELINE + row * _ROW_HEIGHT
