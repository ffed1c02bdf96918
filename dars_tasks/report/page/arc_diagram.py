"""Draws the dependencies with most value at stake as an arc diagram: names in a column, with arrows between them.

However many requirements there are, it draws a fixed number of pairs, with connected names next to each other.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import polars as pl

Pair = tuple[int, int]  # the positions of a requirement and of what it depends on

_MAX_PAIRS = 24
_MAX_NAMES = 32
_MAX_PAIRS_PER_NAME = 3  # or one best seller would take them all
_MUTUAL_SHARE = 0.75  # the way back gets an arrowhead too if it has this share of the strength

# Sizes in pixels. The first two are also in page.css.
_ROW_HEIGHT = 26
_WIDTH = 150
_LEFT = 10  # leaves room for an arrowhead
_END_OFFSET = 4
_MIN_THICKNESS = 1
_THICKNESS_PER_STRENGTH = 3.5

# An arc bulges further the more rows it spans. A Bézier curve gets three quarters of the way to its control points,
# so these may lie beyond the width.
_MAX_BULGE = 1.2 * _WIDTH
_ROWS_AT_HALF_BULGE = 3


@dataclass(frozen=True)
class Arc:
    """An arrow from a requirement to what it depends on."""

    path: str  # in SVG
    thickness: float
    is_negative: bool
    is_mutual: bool
    description: str


@dataclass(frozen=True)
class ArcGroup:
    """Names that dependencies connect with each other, from top to bottom, and the arcs between them."""

    names: list[str]
    arcs: list[Arc]


@dataclass(frozen=True)
class ArcDiagram:
    """A small diagram for each connected group of names."""

    template: ClassVar[str] = "arc_diagram.html"

    groups: list[ArcGroup]
    row_height: int = _ROW_HEIGHT
    width: int = _WIDTH

    @property
    def pair_count(self) -> int:
        """The number of pairs of requirements that are drawn."""
        return sum(len(group.arcs) for group in self.groups)


def arc_diagram(ranked: pl.DataFrame, names: Sequence[str]) -> ArcDiagram:
    """Draw the first of some dependencies, which give requirements by position and come the most important first."""
    pairs = _pairs_to_draw(ranked)
    shown = list({position for pair in pairs for position in pair})
    among_shown = ranked.filter(pl.col("requirement").is_in(shown), pl.col("depends_on").is_in(shown))
    strengths = {
        (tail, head): strength
        for tail, head, strength in among_shown.select("requirement", "depends_on", "strength").rows()
    }
    groups = []
    for order in _connected_components(pairs):
        arcs = [_arc(pair, order, strengths, names) for pair in pairs if pair[0] in order]
        groups.append(ArcGroup([names[position] for position in order], arcs))
    return ArcDiagram(groups)


def _pairs_to_draw(ranked: pl.DataFrame) -> list[Pair]:
    """Choose pairs greedily in the order of their rank, within the limits that keep the diagram readable."""
    pairs: list[Pair] = []
    pairs_per_name: Counter[int] = Counter()
    for tail, head in ranked.select("requirement", "depends_on").iter_rows():
        if max(pairs_per_name[tail], pairs_per_name[head]) >= _MAX_PAIRS_PER_NAME:
            continue
        if len({*pairs_per_name, tail, head}) > _MAX_NAMES or (head, tail) in pairs:
            continue
        pairs.append((tail, head))
        pairs_per_name.update((tail, head))
        if len(pairs) == _MAX_PAIRS:
            break
    return pairs


def _connected_components(pairs: Sequence[Pair]) -> list[list[int]]:
    """Return the groups of connected positions, each in Cuthill-McKee order, which keeps the arcs short.

    That is a breadth-first walk from a name at the group's edge, taking those with fewest neighbours first. The name
    at the edge is where a first such walk ends.
    """
    neighbours: dict[int, list[int]] = {}
    for tail, head in pairs:
        neighbours.setdefault(tail, []).append(head)
        neighbours.setdefault(head, []).append(tail)

    def breadth_first(start: int) -> list[int]:
        order = [start]
        for position in order:  # grows while it is walked
            unvisited = set(neighbours[position]) - set(order)
            order += sorted(unvisited, key=lambda other: (len(neighbours[other]), other))
        return order

    components: list[list[int]] = []
    for position in neighbours:
        if not any(position in component for component in components):
            at_the_edge = breadth_first(position)[-1]
            components.append(breadth_first(at_the_edge))
    return components


def _arc(pair: Pair, order: list[int], strengths: Mapping[Pair, float], names: Sequence[str]) -> Arc:
    """Return the arc of a pair, which points the way of the stronger of its two dependencies."""
    tail, head = pair
    if abs(strengths.get((head, tail), 0)) > abs(strengths[tail, head]):
        tail, head = head, tail
    strength = strengths[tail, head]
    strength_back = strengths.get((head, tail), 0)
    verb = "suffers" if strength < 0 else "gains"
    description = f"{names[tail]} {verb} from {names[head]}: {strength:+.2f}"
    if strength_back:
        description += f"; the other way {strength_back:+.2f}"
    return Arc(
        path=_curve(order.index(tail), order.index(head)),
        thickness=_MIN_THICKNESS + _THICKNESS_PER_STRENGTH * abs(strength),
        is_negative=strength < 0,
        is_mutual=strength_back / strength >= _MUTUAL_SHARE,
        description=description,
    )


def _curve(from_row: int, to_row: int) -> str:
    """Return the SVG path of an arc between two rows.

    Its ends are moved towards each other, so that arcs which meet at a name from above and below stay apart.
    """
    offset = _END_OFFSET
    if to_row < from_row:
        offset = -_END_OFFSET
    start = (from_row + 0.5) * _ROW_HEIGHT + offset
    end = (to_row + 0.5) * _ROW_HEIGHT - offset
    rows = abs(to_row - from_row)
    control = _LEFT + _MAX_BULGE * rows / (rows + _ROWS_AT_HALF_BULGE)
    return f"M{_LEFT} {start:g}C{control:.0f} {start:g} {control:.0f} {end:g} {_LEFT} {end:g}"
