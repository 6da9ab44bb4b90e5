"""A dependency tree as an SVG image: the words in a row, under their arcs."""

from collections.abc import Sequence
from itertools import accumulate

from .._util.characters import visible, width_of
from .._util.svg import COLUMN_WIDTH, MARGIN, image, text

# In pixels.
_LEVEL_HEIGHT = 26
_LINE_HEIGHT = 18
_GAP = 20
_STEP_OUT = 6  # An arc leaves its head beside the arrow that comes in.
_CORNER = 6


def draw(heads: list[int], forms: list[str], tags: list[str], labels: list[str]) -> str:
    forms, tags, labels = ([*map(visible, row)] for row in (forms, tags, labels))
    # A label is written next to its dependent, on the head's side, so each word has room for it.
    slots = [
        max(map(width_of, column)) * COLUMN_WIDTH + _GAP
        for column in zip(forms, tags, labels, strict=True)
    ]
    xs = [MARGIN + end - slot // 2 for end, slot in zip(accumulate(slots), slots, strict=True)]
    levels = _levels(heads)
    floor = MARGIN + _LINE_HEIGHT + max(levels, default=0) * _LEVEL_HEIGHT

    lines, names = [], []
    for x, head, level, label in zip(xs, heads, levels, labels, strict=True):
        top = floor - level * _LEVEL_HEIGHT
        start = _arc(xs[head - 1], x, floor, top) if head else f"M{x} {top}"
        lines.append(f"{start}V{floor}m-3-6l3 6 3-6")
        names.append(text(label, x, top - 4))
    rows = (forms, floor + _LINE_HEIGHT), (tags, floor + 2 * _LINE_HEIGHT)
    words, shown_tags = ([text(t, x, y) for t, x in zip(row, xs, strict=True)] for row, y in rows)
    size = sum(slots) + 2 * MARGIN, rows[-1][1] + MARGIN
    return image(*size, lines, names + shown_tags, words)


def _arc(head: int, dependent: int, floor: int, top: int) -> str:
    sign = 1 if head < dependent else -1
    corner = sign * _CORNER
    return (
        f"M{head + sign * _STEP_OUT} {floor}V{top + _CORNER}q0-{_CORNER} {corner}-{_CORNER}"
        f"H{dependent - corner}q{corner} 0 {corner} {_CORNER}"
    )


def _levels(heads: Sequence[int]) -> list[int]:
    """Put each arc above all shorter ones that it shares a stretch with, and the root's on top."""
    heights = [0] * len(heads)  # over the gap after each word
    levels = [0] * len(heads)
    arcs = [(abs(head - 1 - i), i, head - 1) for i, head in enumerate(heads) if head]
    for length, word, head in sorted(arcs):
        stretch = slice(min(word, head), max(word, head))
        levels[word] = max(heights[stretch]) + 1
        heights[stretch] = [levels[word]] * length
    top = max(levels, default=0) + 1
    return [level or top for level in levels]
