"""Charts the best few moves of each tier as bars, which show how soon the gain levels off."""

from dataclasses import dataclass
from typing import ClassVar

from ...analysis.snapshot import Row, RunSnapshot
from ..wording import moves
from .drawing import Part


@dataclass(frozen=True)
class TierMoves:
    """One tier's best plan within each number of changes."""

    tier: str
    conclusion: str
    steps: list[Row]  # rows of `moves`
    unfolded_step: Row | None  # the first that brings most of the gain


@dataclass(frozen=True)
class MoveChart:
    """The moves of every tier that exists today, and the requirements' names by id."""

    template: ClassVar[str] = "move_chart.html"

    tiers: list[TierMoves]
    names: dict[str, str]


def move_parts(snapshot: RunSnapshot) -> list[Part]:
    """Return the section on the best few moves, which is empty if the run has none."""
    tiers = [_tier_moves(snapshot, tier) for tier in moves.tiers_with_moves(snapshot)]
    if not tiers:
        return []
    introduction = "The most that each number of changes to today's tier can gain per customer, and why."
    if moves.is_ladder(snapshot):
        introduction += f" {moves.LADDER_NOTE}"
    return [introduction, MoveChart(tiers, snapshot.names)]


def _tier_moves(snapshot: RunSnapshot, tier: str) -> TierMoves:
    steps = moves.steps(snapshot, tier)
    unfolded_step = None
    if steps:
        unfolded_step = moves.first_with_most_gain(steps)
    return TierMoves(tier, moves.conclusion(snapshot, tier), steps, unfolded_step)
