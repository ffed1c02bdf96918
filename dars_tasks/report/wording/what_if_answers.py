"""Words the answer to a what-if: how the new plans differ from the stored ones."""

from dataclasses import asdict
from typing import Any

from ...analysis.what_if import WhatIfResult
from ..blocks import Block, Heading, TextTable, amount, count, share
from . import overview, revenue, roadmap, tier_tables
from .differences import release_changes, tier_changes
from .name_lists import listed_names, names_cell


def describe_answer(what_if: WhatIfResult) -> list[Block]:
    """Show the outcome under a heading that names the two stored runs."""
    runs = f"run {what_if.changes.after} against run {what_if.changes.before}"
    return [Heading(f"What if, for {what_if.tier}: {runs}"), *describe_outcome(what_if)]


def describe_outcome(what_if: WhatIfResult) -> list[Block]:
    """Show what the question changes in its tier or roadmap, or why there is no plan under it."""
    blocks = overview.kept_caveat(what_if.before)
    if what_if.tier in what_if.stored.releases:
        return [*blocks, *_for_roadmap(what_if)]
    return [*blocks, *_for_tier(what_if)]


def document(what_if: WhatIfResult) -> dict[str, Any]:
    """Return the what-if's run and its differences from the stored plans as JSON-ready data."""
    facts = overview.document(what_if.stored) | {
        "tier": what_if.tier,
        "base_run_id": what_if.changes.before,
        "changes": [asdict(change) for change in what_if.changes.tiers],
        "alternatives": [asdict(alternative) for alternative in what_if.alternatives],
    }
    if what_if.stored.releases:
        facts["slips"] = [asdict(slip) for slip in what_if.changes.slips]
    return facts


def _for_roadmap(what_if: WhatIfResult) -> list[Block]:
    snapshot = what_if.stored
    blocks = []
    if what_if.tier not in snapshot.tiers_without_plan:
        blocks += release_changes(what_if.changes)
    return [*blocks, *roadmap.loads(snapshot), *roadmap.remarks(snapshot)]


def _for_tier(what_if: WhatIfResult) -> list[Block]:
    snapshot = what_if.stored
    tier = what_if.tier
    if tier in snapshot.tiers_without_plan:
        return tier_tables.remarks(snapshot)
    values = amount(snapshot.plan(tier)["accumulated_value"])
    return [
        tier_changes(what_if.changes.tiers, snapshot.names),
        f"{tier} would hold, with values of {values}: {listed_names(snapshot.selected(tier), snapshot.names)}.",
        *tier_tables.remarks(snapshot),
        *_alternatives(what_if),
        *_forecast(what_if),
    ]


def _forecast(what_if: WhatIfResult) -> list[Block]:
    """Say what the new plans would do to the revenue, beside the plans that the question started from."""
    snapshot = what_if.stored
    if snapshot.forecast is None:
        return []
    outcome = revenue.outcome(snapshot, snapshot.forecast)
    if what_if.forecast_before is not None:
        outcome += f" Under the latest plans it is {revenue.change_text(snapshot, what_if.forecast_before)}."
    return [Heading("Revenue"), outcome, *revenue.accounts_summary(snapshot), revenue.MODEL_CAVEAT]


def _alternatives(what_if: WhatIfResult) -> list[Block]:
    """Show how each of the next-best plans differs from the best, if any were asked for."""
    if not what_if.alternatives:
        return []
    names = what_if.stored.names
    rows = [
        (
            count(rank),
            names_cell(alternative.entered, names),
            names_cell(alternative.left, names),
            amount(alternative.overall_value),
            share(alternative.shortfall, digits=1),
            alternative.status,
        )
        for rank, alternative in enumerate(what_if.alternatives, start=2)
    ]
    return [Heading("The next-best plans"), TextTable(("Rank", "Adds", "Drops", "Overall", "Behind", "Status"), rows)]
