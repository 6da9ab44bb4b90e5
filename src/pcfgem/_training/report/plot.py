"""A line chart over the iterations, as inline SVG."""

from collections.abc import Sequence
from dataclasses import dataclass

from .axes import Axis, iteration_axis

# Small enough for the labels to stay legible when a phone scales the chart down.
_WIDTH, _HEIGHT = 400, 240
_TOP, _RIGHT, _BOTTOM = 10, 378, 198
_DIGIT_WIDTH = 8
_LABEL_GAP = 8
_MAX_DOTS = 40


@dataclass(frozen=True)
class Curve:
    """Finite values by iteration, in order."""

    name: str
    points: dict[int, float]


@dataclass(frozen=True)
class Marks:
    """Iterations to point out with upright lines of this CSS class."""

    name: str
    kind: str
    iterations: Sequence[int]


@dataclass(frozen=True)
class _Frame:
    across: Axis
    up: Axis
    left: float

    def x(self, iteration: float) -> float:
        return round(self.left + self.across.place(iteration) * (_RIGHT - self.left), 1)

    def y(self, value: float) -> float:
        return round(_BOTTOM - self.up.place(value) * (_BOTTOM - _TOP), 1)


def plot(title: str, curves: Sequence[Curve], axis: Axis, marks: Sequence[Marks]) -> str:
    """Draw one or two curves, with a legend below."""
    marks = [mark for mark in marks if mark.iterations]
    iterations = [iteration for curve in curves for iteration in curve.points]
    iterations += [iteration for mark in marks for iteration in mark.iterations]
    left = _LABEL_GAP + _DIGIT_WIDTH * (1 + max(map(len, axis.ticks.values())))
    frame = _Frame(iteration_axis(min(iterations), max(iterations)), axis, left)
    styled = list(zip(("first", "second"), curves, strict=False))
    shapes = [
        *_axes(frame),
        *(_marks(frame, mark) for mark in marks),
        *(_curve(frame, curve, kind) for kind, curve in reversed(styled)),
    ]
    keys = [(kind, curve.name) for kind, curve in styled]
    keys += [(mark.kind, mark.name) for mark in marks]
    return (
        f'<svg class="plot" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
        f'aria-label="{title} by iteration">{"".join(shapes)}</svg><ul class="legend">'
        + "".join(f'<li class="{kind}">{name}</li>' for kind, name in keys)
        + "</ul>"
    )


def _axes(frame: _Frame) -> list[str]:
    shapes = [f'<path class="axis" d="M{frame.left} {_BOTTOM}H{_RIGHT}"/>']
    for value, label in frame.up.ticks.items():
        y = frame.y(value)
        shapes += [
            f'<path class="grid" d="M{frame.left} {y}H{_RIGHT}"/>',
            f'<text class="y" x="{frame.left - _LABEL_GAP}" y="{y}">{label}</text>',
        ]
    for iteration, label in frame.across.ticks.items():
        x = frame.x(iteration)
        shapes += [
            f'<path class="axis" d="M{x} {_BOTTOM}v4"/>',
            f'<text class="x" x="{x}" y="{_BOTTOM + 19}">{label}</text>',
        ]
    return [*shapes, f'<text x="{(frame.left + _RIGHT) / 2}" y="{_HEIGHT - 4}">iteration</text>']


def _marks(frame: _Frame, marks: Marks) -> str:
    lines = "".join(f"M{frame.x(iteration)} {_TOP}V{_BOTTOM}" for iteration in marks.iterations)
    return f'<path class="mark {marks.kind}" d="{lines}"/>'


def _curve(frame: _Frame, curve: Curve, kind: str) -> str:
    points = curve.points.items()
    line = " ".join(f"{frame.x(iteration)},{frame.y(value)}" for iteration, value in points)
    dots = "".join(
        f'<circle cx="{frame.x(iteration)}" cy="{frame.y(value)}" r="2.8">'
        f"<title>iteration {iteration:,}: {value:,.8g}</title></circle>"
        for iteration, value in (points if len(points) <= _MAX_DOTS else ())
    )
    return f'<g class="{kind}"><polyline points="{line}"/>{dots}</g>'
