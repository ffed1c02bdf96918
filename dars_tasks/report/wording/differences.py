"""Differences between runs, in words and tables."""

from collections.abc import Mapping, Sequence

from ...analysis.changes import Changes, TierChange
from ...domain.phrases import listed
from ..blocks import Block, Heading, Table, amount
from . import release_timing


def changes(found: Changes, most: int | None = None) -> list[Block]:
    """`most` caps each list."""
    inputs = [(change.input, change.change) for change in found.inputs]
    if most is not None and len(inputs) > most:
        inputs = [*inputs[:most], ("", f"and {len(inputs) - most} more; `dars diff` lists them all")]
    tiers = [change for change in found.tiers if change.tier not in found.releases]
    return [
        Heading(f"Changes from run {found.before} to run {found.after}"),
        *([tier_changes(tiers, found.names, most)] if tiers else []),
        *release_timing.changes(found, most),
        Table(("Input", "Change"), inputs) if inputs else "No input or setting changed.",
    ]


def tier_changes(tiers: Sequence[TierChange], names: Mapping[str, str], most: int | None = None) -> Table:
    def value(overall: float | None, status: str | None) -> str:
        return status or "no such tier" if overall is None else amount(overall)

    rows = [
        (
            tier.tier,
            *(listed((names[id_] for id_ in ids), most) if ids else "-" for ids in (tier.entered, tier.left)),
            value(tier.value_before, tier.status_before),
            value(tier.value_after, tier.status_after),
            amount(tier.value_change, signed=True),
        )
        for tier in tiers
    ]
    return Table(("Tier", "Entered", "Left", "Overall was", "Now", "Change"), rows)
