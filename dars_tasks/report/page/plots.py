"""Lines and points on two axes, worked out to the coordinates of an SVG drawing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil, floor, log10

from ..blocks import amount

Points = Sequence[tuple[float, float]]
Ticks = list[tuple[float, str]]  # where, and what it says

# Series differ in colour and, for print and for those who do not see colours, in dash and in the shape of a mark.
_SHAPES = (
    "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    "m-3.5-3.5h7v7h-7z",
    "m0-4 4 7h-8z",
    "m0-4.5 4.5 4.5-4.5 4.5-4.5-4.5z",
    "m-4 0h8m-4-4v8",
)
STYLES = len(_SHAPES)

_WIDTH, _LEFT, _RIGHT = 400, 52, 384
_TOP, _BOTTOM, _BELOW = 10, 200, 40
_ROW = 16


@dataclass(frozen=True)
class Series:
    name: str
    line: str  # SVG paths, either of which may be empty
    marks: str
    shape: str


@dataclass(frozen=True)
class Plot:
    title: str
    across: str
    up: str
    x_ticks: Ticks
    y_ticks: Ticks
    series: list[Series]
    left: int
    bottom: int
    tips: Sequence[tuple[float, float, str]] = ()  # from where, how wide, and what pointing there shows
    diagonal: bool = False
    width: int = _WIDTH
    top: int = _TOP
    right: int = _RIGHT

    @property
    def height(self) -> int:
        return self.bottom + _BELOW


@dataclass(frozen=True)
class _Axis:
    values: list[float]  # of the ticks, the first and last being its ends
    start: float
    end: float

    def __call__(self, value: float) -> float:
        return self.start + (value - self.values[0]) / (self.values[-1] - self.values[0]) * (self.end - self.start)

    @property
    def ticks(self) -> Ticks:
        return [(self(value), f"{value:,.10g}") for value in self.values]


def round_ticks(values: Sequence[float]) -> list[float]:
    """At most seven evenly spaced round numbers that span the values and 0."""
    low, high = min([0, *values]), max([0, *values])
    if high - low < 1e-9:
        return [0, 1]
    power = 10.0 ** floor(log10((high - low) / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor * 5 >= (high - low) * (1 - 1e-9))
    return [place * step for place in range(floor(low / step + 1e-9), ceil(high / step - 1e-9) + 1)]


def lines(title: str, series: Mapping[str, Points], across: str, up: str = "", least_top: float = 0) -> Plot:
    """A line of a few points also marks them."""
    points = [point for each in series.values() for point in each]
    x = _Axis(round_ticks([point[0] for point in points]), _LEFT, _RIGHT)
    y = _Axis(round_ticks([least_top, *(point[1] for point in points)]), _BOTTOM, _TOP)
    drawn = [
        _series(name, style, sorted((x(a), y(b)) for a, b in each), joined=True, marked=len(each) <= 12)
        for style, (name, each) in enumerate(series.items())
    ]
    readings: dict[float, list[str]] = {}
    for name, each in series.items():
        for a, b in each:
            readings.setdefault(a, []).append(f"{name}: {amount(b)}")
    reach = min(30, (_RIGHT - _LEFT) / max(len(readings), 1))
    tips = [(x(a) - reach / 2, reach, "\n".join([f"At {a:,.6g}", *said])) for a, said in readings.items()]
    return Plot(title, across, up, x.ticks, y.ticks, drawn, _LEFT, _BOTTOM, tips)


def agreement(title: str, points: Points, across: str, up: str) -> Plot:
    """Points that would lie on the diagonal if both axes agreed."""
    ticks = round_ticks([value for point in points for value in point])
    x, y = _Axis(ticks, _LEFT, _RIGHT), _Axis(ticks, _BOTTOM, _TOP)
    drawn = _series("", 0, [(x(a), y(b)) for a, b in points], joined=False, marked=True)
    return Plot(title, across, up, x.ticks, y.ticks, [drawn], _LEFT, _BOTTOM, diagonal=True)


def dots(title: str, series: Mapping[str, Points], labels: Sequence[str]) -> Plot:
    """A row per label. A point is a figure and the position of its label."""
    left = min(170, 20 + 7 * max(map(len, labels), default=0))
    x = _Axis(round_ticks([point[0] for each in series.values() for point in each]), left, _RIGHT)
    rows = [(_TOP + _ROW * (place + 0.5), label) for place, label in enumerate(labels)]
    drawn = [
        _series(name, style, [(x(figure), rows[int(place)][0]) for figure, place in each], joined=False, marked=True)
        for style, (name, each) in enumerate(series.items())
    ]
    return Plot(title, "", "", x.ticks, rows, drawn, left, _TOP + _ROW * len(labels))


def _series(name: str, style: int, points: Points, *, joined: bool, marked: bool) -> Series:
    places, shape = [f"{x:.1f} {y:.1f}" for x, y in points], _SHAPES[style]
    line = f"M{'L'.join(places)}" if joined and places else ""
    return Series(name, line, "".join(f"M{place}{shape}" for place in places) if marked else "", shape)
