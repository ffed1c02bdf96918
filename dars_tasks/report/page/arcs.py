"""The dependencies with most value at stake, as arrows between names.

However many requirements there are, it draws a fixed number of pairs, with linked names next to each other.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

_PAIRS = 24
_NAMES = 32
_PAIRS_PER_NAME = 3  # or one best seller would take them all
_ROW = 26  # pixels, as in page.css
_WIDTH = 150
_MUTUAL = 0.75  # of the strength, from which the way back gets an arrowhead too


@dataclass(frozen=True)
class Arc:
    path: str  # from the requirement to what it depends on
    thickness: float
    negative: bool
    mutual: bool
    description: str


@dataclass(frozen=True)
class Group:
    """Names that are linked with each other."""

    names: list[str]
    arcs: list[Arc]


@dataclass(frozen=True)
class Arcs:
    groups: list[Group]
    row: int = _ROW
    width: int = _WIDTH

    @property
    def pairs(self) -> int:
        return sum(len(group.arcs) for group in self.groups)


def arcs(ranked: pl.DataFrame, names: Sequence[str]) -> Arcs:
    """`ranked` holds dependencies by position, the most important first."""
    pairs = _leading_pairs(ranked)
    shown = list({position for pair in pairs for position in pair})
    among = ranked.filter(pl.col("requirement").is_in(shown), pl.col("depends_on").is_in(shown))
    strengths = {(row[0], row[1]): row[2] for row in among.select("requirement", "depends_on", "strength").rows()}

    def arc(order: list[int], tail: int, head: int) -> Arc:
        if abs(strengths.get((head, tail), 0)) > abs(strengths[tail, head]):
            tail, head = head, tail
        strength, back = strengths[tail, head], strengths.get((head, tail), 0)
        span = order.index(head) - order.index(tail)
        # The ends lean towards each other, so that arcs which meet at a name from above and below stay apart.
        lean = 4 if span > 0 else -4
        start, end = (order.index(tail) + 0.5) * _ROW + lean, (order.index(head) + 0.5) * _ROW - lean
        reach = 10 + 1.2 * _WIDTH * abs(span) / (abs(span) + 3)
        said = f"{names[tail]} {'suffers' if strength < 0 else 'gains'} from {names[head]}: {strength:+.2f}"
        said += f"; the other way {back:+.2f}" if back else ""
        path = f"M10 {start:g}C{reach:.0f} {start:g} {reach:.0f} {end:g} 10 {end:g}"
        return Arc(path, 1 + 3.5 * abs(strength), strength < 0, back / strength >= _MUTUAL, said)

    return Arcs(
        [
            Group([names[position] for position in order], [arc(order, *pair) for pair in pairs if pair[0] in order])
            for order in _groups(pairs)
        ]
    )


def _leading_pairs(ranked: pl.DataFrame) -> list[tuple[int, int]]:
    pairs: list[tuple[int, int]] = []
    links: Counter[int] = Counter()
    for tail, head in ranked.select("requirement", "depends_on").iter_rows():
        crowded = max(links[tail], links[head]) >= _PAIRS_PER_NAME or len({*links, tail, head}) > _NAMES
        if not crowded and (head, tail) not in pairs:
            pairs.append((tail, head))
            links.update((tail, head))
            if len(pairs) == _PAIRS:
                break
    return pairs


def _groups(pairs: Sequence[tuple[int, int]]) -> list[list[int]]:
    """Each is walked breadth first from a name at its edge, which keeps the arcs short."""
    neighbours: dict[int, list[int]] = {}
    for tail, head in pairs:
        neighbours.setdefault(tail, []).append(head)
        neighbours.setdefault(head, []).append(tail)

    def walk(start: int) -> list[int]:
        seen = [start]
        for position in seen:
            seen += sorted(set(neighbours[position]) - set(seen), key=lambda other: (len(neighbours[other]), other))
        return seen

    groups: list[list[int]] = []
    for position in neighbours:
        if not any(position in group for group in groups):
            groups.append(walk(walk(position)[-1]))
    return groups
