"""Why a requirement ships when it does, and how two roadmaps differ, in words and tables."""

from collections.abc import Mapping

from ...analysis.changes import Changes
from ...analysis.explanation import Explanation
from ...analysis.roadmap.timing import Timing
from ...domain.phrases import listed
from ..blocks import Block, Table, amount
from .roadmap import quantity, slips


def headline(found: Explanation, when: Timing, names: Mapping[str, str]) -> str:
    name = names[found.requirement]
    if when.shipped:
        return f"{name} has already shipped"
    if when.release is None:
        return f"{name} is in no release"
    if found.selected:
        return f"{name} ships in {when.release}"
    return f"{name} waits until {when.release}, and misses {found.tier}"


def reasons(found: Explanation, when: Timing, names: Mapping[str, str]) -> list[Block]:
    blocks: list[Block] = []
    if when.decided_by:
        blocks.append(f"The `{'include' if found.selected else 'exclude'}` setting of {when.decided_by} names it.")
    if found.selected:
        return blocks + ([f"The rules need it: {'; '.join(found.needed_by)}."] if found.needed_by else [])
    if when.prerequisites:
        missing = listed(names[id_] for id_ in when.prerequisites)
        blocks.append(f"It needs what the product still lacks after {found.tier}: {missing}.")
    if when.blocked_by:
        blocks.append(f"Added to {found.tier}, it would break these rules: {'; '.join(when.blocked_by)}.")
    if when.shortages:
        short = "; ".join(
            f"{quantity(one.needed)} of {one.resource}, of which {quantity(round(one.left, 9))} is left"
            for one in when.shortages
        )
        blocks.append(f"{found.tier} has no room: {'with those ' * bool(when.prerequisites)}it takes {short}.")
    if found.barred_by:
        return [*blocks, f"Solving again with it shipped by {found.tier} gives no roadmap. {found.barred_by}"]
    change = amount(when.value_change, signed=True)
    blocks += [
        f"Solving again with it shipped by {found.tier} changes the weighted overall value by {change}:",
        *slips(when.slips, names),
    ]
    if any(one.status_after == "feasible" for one in found.forced_in):
        blocks.append("Time ran out before that roadmap was proven best, so the true cost may be lower.")
    return blocks


def changes(found: Changes, most: int | None = None) -> list[Block]:
    """What slipped, and what that does to the value. Nothing, if neither run has releases."""

    def value(overall: float | None, status: str | None) -> str:
        return status or "no such release" if overall is None else amount(overall)

    rows = [
        (
            one.tier,
            value(one.value_before, one.status_before),
            value(one.value_after, one.status_after),
            amount(one.value_change, signed=True),
        )
        for one in found.tiers
        if one.tier in found.releases
    ]
    before, after = found.weighted_before, found.weighted_after
    moved: list[Block] = []
    if before is not None and after is not None:
        rows.append(("Weighted", amount(before), amount(after), amount(after - before, signed=True)))
        moved = slips(found.slips, found.names, most) or ["Nothing slipped: every requirement keeps its release."]
    return [*moved, Table(("After release", "Overall was", "Now", "Change"), rows)] if rows else []
