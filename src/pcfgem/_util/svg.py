"""What all SVG images share.

They have no ids and no style sheet, which would leak into a page that inlines one. They bring their
own background, because a notebook may show them as images, which cannot see the theme's colours.
"""

import re
from collections.abc import Iterable
from html import escape

from .characters import width_of

# In pixels. A monospaced character is about 0.6 of the font's size wide.
_FONT_SIZE = 13
COLUMN_WIDTH = 8
MARGIN = 14

_FONTS = "ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace"
_PAPER, _LINES, _LABELS, _WORDS = "#ffffff", "#87919c", "#245a8d", "#1f2730"

# Not Latin, Greek, Cyrillic or CJK. Another font may stand in for these, at any width.
_UNCERTAIN_WIDTH = re.compile("[^ -\u052f\u3000-\u9fff\uac00-\ud7a3]")


def image(
    width: int, height: int, lines: Iterable[str], labels: Iterable[str], words: Iterable[str]
) -> str:
    """The lines are pieces of a path, and the labels and words come from `text`."""
    path, label_text, word_text = "".join(lines), "\n".join(labels), "\n".join(words)
    return f"""\
<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" \
viewBox="0 0 {width} {height}" font-family="{_FONTS}" font-size="{_FONT_SIZE}" text-anchor="middle">
<rect class="paper" width="{width}" height="{height}" rx="6" fill="{_PAPER}"/>
<path class="branches" d="{path}" fill="none" stroke="{_LINES}" stroke-linejoin="round"/>
<g class="labels" fill="{_LABELS}" font-weight="bold">{label_text}</g>
<g class="words" fill="{_WORDS}">{word_text}</g>
</svg>"""


def text(content: str, middle: int, baseline: int) -> str:
    attributes = f'x="{middle}" y="{baseline}"'
    if _UNCERTAIN_WIDTH.search(content):
        length = width_of(content) * COLUMN_WIDTH
        attributes += f' textLength="{length}" lengthAdjust="spacingAndGlyphs"'
    return f"<text {attributes}>{escape(content)}</text>"
