"""The answer to a what-if, in words and tables."""

from dataclasses import asdict
from typing import Any

from ...analysis.scenario import Answer
from ...domain.phrases import listed
from ..blocks import Block, Heading, Table, amount, count, share
from . import overview, release_timing, roadmap
from .differences import tier_changes


def answer(found: Answer) -> list[Block]:
    stored, names = found.stored, found.stored.names
    blocks: list[Block] = [
        Heading(f"What if, for {found.tier}: run {found.changes.after} against run {found.changes.before}"),
        *overview.kept_caveat(found.before),
    ]
    if stored.releases:
        changes = [] if stored.tiers_without_plan else release_timing.changes(found.changes)
        return [*blocks, *changes, *roadmap.loads(stored), *roadmap.remarks(stored)]
    if found.tier in stored.tiers_without_plan:
        return [*blocks, *overview.remarks(stored)]
    plan = stored.plan(found.tier)
    blocks += [
        tier_changes(found.changes.tiers, names),
        f"{found.tier} would hold, at a price of {amount(plan['accumulated_value'])}: "
        f"{listed(names[id_] for id_ in stored.selected(found.tier))}.",
        *overview.remarks(stored),
    ]
    if found.alternatives:
        rows = [
            (
                count(rank),
                *(listed(names[id_] for id_ in ids) if ids else "-" for ids in (other.entered, other.left)),
                amount(other.overall_value),
                share(other.shortfall, digits=1),
                other.status,
            )
            for rank, other in enumerate(found.alternatives, start=2)
        ]
        blocks += [
            Heading("The next-best plans"),
            Table(("Rank", "Adds", "Drops", "Overall", "Behind", "Status"), rows),
        ]
    return blocks


def document(found: Answer) -> dict[str, Any]:
    return overview.document(found.stored) | {
        "tier": found.tier,
        "base_run_id": found.changes.before,
        "changes": [asdict(change) for change in found.changes.tiers],
        "alternatives": [asdict(other) for other in found.alternatives],
        **({"slips": [asdict(slip) for slip in found.changes.slips]} if found.stored.releases else {}),
    }
