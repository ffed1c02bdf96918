"""Works out line charts, scatter plots and dot plots to the coordinates of an SVG drawing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil, floor, log10
from typing import ClassVar, NamedTuple

from ..blocks import amount

Points = Sequence[tuple[float, float]]

# Series differ in colour and, for print and for those who do not see colours, in dash and in the shape of a marker.
_MARKER_SHAPES = (
    "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",  # circle
    "m-3.5-3.5h7v7h-7z",  # square
    "m0-4 4 7h-8z",  # triangle
    "m0-4.5 4.5 4.5-4.5 4.5-4.5-4.5z",  # diamond
    "m-4 0h8m-4-4v8",  # cross
)
MAX_SERIES = len(_MARKER_SHAPES)

# The drawing's width and the edges of its plotting area, in SVG units.
_WIDTH = 400
_LEFT = 52
_RIGHT = 384
_TOP = 10
_BOTTOM = 200
_ROOM_BELOW = 40  # for the ticks and the label of the x axis
_MAX_TOOLTIP_WIDTH = 30

# A dot plot has a row for each label, and a left margin that grows with the longest.
_ROW_HEIGHT = 16
_LABEL_PADDING = 20
_LETTER_WIDTH = 7
_MAX_LABEL_MARGIN = 170

_MAX_MARKED_POINTS = 12  # more markers would hide their line
_TICK_INTERVALS = 5
_TOLERANCE = 1e-9  # so that rounding adds no tick


class Tick(NamedTuple):
    """A labelled coordinate on an axis."""

    position: float
    label: str


class Tooltip(NamedTuple):
    """A vertical strip of a chart, and the text that pointing at it shows."""

    left: float
    width: float
    text: str


@dataclass(frozen=True)
class Series:
    """One series as SVG paths. It may lack its line or its markers, whose path is then empty."""

    name: str
    line: str
    markers: str
    marker_shape: str


@dataclass(frozen=True)
class Plot:
    """A chart with two axes, in SVG coordinates."""

    template: ClassVar[str] = "plot.html"

    title: str
    x_label: str
    y_label: str
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    series: list[Series]
    tooltips: Sequence[Tooltip] = ()
    has_diagonal: bool = False
    width: int = _WIDTH
    left: int = _LEFT
    right: int = _RIGHT
    top: int = _TOP
    bottom: int = _BOTTOM

    @property
    def height(self) -> int:
        """The height of the whole drawing, with the labels below the plotting area."""
        return self.bottom + _ROOM_BELOW


class _Axis:
    """A linear scale that spans some values and 0, from the coordinate `start` to `end`."""

    def __init__(self, values: Sequence[float], start: float, end: float) -> None:
        self._tick_values = _round_ticks(values)
        self._start = start
        self._end = end

    def position(self, value: float) -> float:
        low = self._tick_values[0]
        high = self._tick_values[-1]
        return self._start + (value - low) / (high - low) * (self._end - self._start)

    def ticks(self) -> list[Tick]:
        return [Tick(self.position(value), f"{value:,.10g}") for value in self._tick_values]


def line_chart(
    title: str, series: Mapping[str, Points], x_label: str, y_label: str = "", y_at_least: float = 0
) -> Plot:
    """Return a line for each series, with markers if it has few points. The y axis reaches to `y_at_least` or more."""
    all_points = [point for points in series.values() for point in points]
    x_axis = _Axis([x for x, _ in all_points], _LEFT, _RIGHT)
    y_axis = _Axis([y_at_least, *(y for _, y in all_points)], _BOTTOM, _TOP)
    drawn = []
    for style, (name, points) in enumerate(series.items()):
        positions = sorted((x_axis.position(x), y_axis.position(y)) for x, y in points)
        drawn.append(_series(name, style, positions, has_line=True, has_markers=len(points) <= _MAX_MARKED_POINTS))
    return Plot(title, x_label, y_label, x_axis.ticks(), y_axis.ticks(), drawn, _tooltips(series, x_axis))


def parity_plot(title: str, points: Points, x_label: str, y_label: str) -> Plot:
    """Return a scatter plot with one scale on both axes. A point lies on the diagonal if its two figures agree."""
    values = [value for point in points for value in point]
    x_axis = _Axis(values, _LEFT, _RIGHT)
    y_axis = _Axis(values, _BOTTOM, _TOP)
    positions = [(x_axis.position(x), y_axis.position(y)) for x, y in points]
    drawn = _series("", 0, positions, has_line=False, has_markers=True)
    return Plot(title, x_label, y_label, x_axis.ticks(), y_axis.ticks(), [drawn], has_diagonal=True)


def dot_plot(title: str, series: Mapping[str, Points], labels: Sequence[str]) -> Plot:
    """Return a Cleveland dot plot with a row for each label. A point is a figure and the index of its label."""
    longest_label = max(map(len, labels), default=0)
    left = min(_MAX_LABEL_MARGIN, _LABEL_PADDING + _LETTER_WIDTH * longest_label)
    x_axis = _Axis([figure for points in series.values() for figure, _ in points], left, _RIGHT)
    rows = [Tick(_TOP + _ROW_HEIGHT * (index + 0.5), label) for index, label in enumerate(labels)]
    drawn = []
    for style, (name, points) in enumerate(series.items()):
        positions = [(x_axis.position(figure), rows[int(index)].position) for figure, index in points]
        drawn.append(_series(name, style, positions, has_line=False, has_markers=True))
    return Plot(title, "", "", x_axis.ticks(), rows, drawn, left=left, bottom=_TOP + _ROW_HEIGHT * len(labels))


def _round_ticks(values: Sequence[float]) -> list[float]:
    """Return at most seven evenly spaced round numbers that span the values and 0.

    The step is the smallest of 1, 2 or 5 times a power of ten of which five cover the span.
    """
    low = min([0, *values])
    high = max([0, *values])
    span = high - low
    if span < _TOLERANCE:
        return [0, 1]
    power_of_ten = 10.0 ** floor(log10(span / _TICK_INTERVALS))
    round_steps = [power_of_ten * factor for factor in (1, 2, 5, 10)]
    step = next(step for step in round_steps if step * _TICK_INTERVALS >= span * (1 - _TOLERANCE))
    first = floor(low / step + _TOLERANCE)
    last = ceil(high / step - _TOLERANCE)
    return [multiple * step for multiple in range(first, last + 1)]


def _tooltips(series: Mapping[str, Points], x_axis: _Axis) -> list[Tooltip]:
    """Return a tooltip for each x, which gives the value of every series there."""
    readings: dict[float, list[str]] = {}
    for name, points in series.items():
        for x, y in points:
            readings.setdefault(x, []).append(f"{name}: {amount(y)}")
    width = min(_MAX_TOOLTIP_WIDTH, (_RIGHT - _LEFT) / max(len(readings), 1))
    return [
        Tooltip(x_axis.position(x) - width / 2, width, "\n".join([f"At {x:,.6g}", *lines]))
        for x, lines in readings.items()
    ]


def _series(name: str, style: int, positions: Points, *, has_line: bool, has_markers: bool) -> Series:
    coordinates = [f"{x:.1f} {y:.1f}" for x, y in positions]
    shape = _MARKER_SHAPES[style]
    line = ""
    if has_line and coordinates:
        line = "M" + "L".join(coordinates)
    markers = ""
    if has_markers:
        markers = "".join(f"M{point}{shape}" for point in coordinates)
    return Series(name, line, markers, shape)
