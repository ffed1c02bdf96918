"""The best few moves of each tier as bars, which show how soon the gain levels off."""

from dataclasses import dataclass

from ...analysis.snapshot import Row, Snapshot
from ..wording import moves


@dataclass(frozen=True)
class Climb:
    tier: str
    verdict: str
    steps: list[Row]  # rows of `moves`
    opened: Row | None  # the first that brings most of the gain


@dataclass(frozen=True)
class Steps:
    climbs: list[Climb]
    names: dict[str, str]


def steps_parts(stored: Snapshot) -> list[object]:
    def climb(tier: str) -> Climb:
        steps = moves.steps(stored, tier)
        most = (step for step in steps if (step["share_of_gain"] or 0) >= moves.MOST)
        return Climb(tier, moves.verdict(stored, tier), steps, next(most, steps[-1] if steps else None))

    climbs = [*map(climb, stored.table("moves")["tier"].unique(maintain_order=True))]
    opening = "The most that each number of changes to today's tier can gain per customer, and why."
    if stored.settings.nested and len(stored.tiers) > 1:
        opening += f" {moves.LADDER}"
    return [opening, Steps(climbs, stored.names)] if climbs else []
