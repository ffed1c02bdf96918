"""Words a whole run: the summary that a run ends with, and all that `dars show` prints."""

from typing import Any

import polars as pl

from ...analysis.snapshot import Row, RunSnapshot
from ...domain.findings import Finding
from ...domain.phrases import counted
from ...domain.plan import TODAY
from ..blocks import Block, Heading, TextTable, amount, percent_gain
from . import certainty, customers, demand, moves, recommendation, revenue, roadmap, tier_tables
from .name_lists import list_cell
from .plan_groups import gap_text
from .pricing_page import PageFacts
from .tier_advice import advice_per_tier

_NAMES_IN_SUMMARY = 24  # of each tier or release
_MOVES_NAMED = 8


def headline(snapshot: RunSnapshot) -> str:
    """Say which run this is, when it started, and how many requirements and customers it had."""
    run = snapshot.run
    facts = [counted(len(snapshot.requirements), snapshot.noun)]
    if run["customers"]:
        facts.append(counted(run["customers"], "customer"))
    if run["resampled"]:
        facts.append("resampled")
    return f"Run {run['run_id']} ({run['kind']}), {run['started_at']:%Y-%m-%d %H:%M} UTC: {', '.join(facts)}."


def summary(snapshot: RunSnapshot) -> list[Block]:
    """Return the summary that a run ends with. The recommendation comes last, where a terminal shows it first."""
    return [
        Heading(headline(snapshot)),
        *tier_tables.contents(snapshot, _NAMES_IN_SUMMARY),
        *tier_tables.values(snapshot),
        *tier_tables.sweep_note(snapshot),
        *roadmap.summary(snapshot, _NAMES_IN_SUMMARY),
        *_placebo_note(snapshot),
        *revenue.method_table(snapshot),
        *_changes_from_today(snapshot),
    ]


def full_details(snapshot: RunSnapshot) -> list[Block]:
    """Return the run in full: the summary with every requirement named, and how the tiers fit the customers."""
    return [
        Heading(headline(snapshot)),
        *tier_tables.matrix(snapshot),
        *PageFacts.of_run(snapshot).table(),
        *tier_tables.values(snapshot),
        *tier_tables.sweep_note(snapshot),
        *roadmap.summary(snapshot),
        *_placebo_note(snapshot),
        *demand.describe_demand(snapshot.requirements),
        *customers.fit(snapshot),
        *customers.shift_table(snapshot),
        *revenue.method_table(snapshot),
        *revenue.tier_table(snapshot),
        *_changes_from_today(snapshot),
    ]


def kept_caveat(plan: Row) -> list[Block]:
    """Warn that solving a kept plan again gains something by itself. Explanations and what-ifs both solve again."""
    if plan["status"] != "kept":
        return []
    return [
        f"The plan of {plan['tier']} was kept from the run before, at most {gap_text(plan['gap'])} below the "
        "best. Solving again makes that up, whatever is asked."
    ]


def warnings(snapshot: RunSnapshot) -> list[Finding]:
    """Return the findings of the run that are warnings."""
    rows = snapshot.findings.filter(severity="warning").drop("run_id").rows()
    return [Finding(*row) for row in rows]


def document(snapshot: RunSnapshot) -> dict[str, Any]:
    """Return the run as JSON-ready data."""
    selections = snapshot.all_plan_items.filter("selected").group_by("tier", "method").agg(requirements="requirement")
    plans = (
        snapshot.plans.drop("run_id", "ordinal")
        .join(selections, on=["tier", "method"], how="left", maintain_order="left")
        .with_columns(pl.col("requirements").fill_null([]))
    )
    return {
        **{key: value for key, value in snapshot.run.items() if key not in ("settings", "model_id")},
        "method": snapshot.method,
        "plans": plans.to_dicts(),
        "stability": snapshot.stability.drop("run_id").to_dicts(),
        "findings": snapshot.findings.drop("run_id").to_dicts(),
        **moves.document(snapshot),
        **roadmap.document(snapshot),
        **PageFacts.of_run(snapshot).document(),
    }


def _changes_from_today(snapshot: RunSnapshot) -> list[Block]:
    """Show the recommendation with what to add and drop, if any planned tier exists today."""
    if TODAY not in snapshot.plans["method"]:
        return []
    tiers = advice_per_tier(snapshot)
    rows = [
        (
            advice.tier,
            list_cell(advice.added, _MOVES_NAMED),
            list_cell(advice.dropped, _MOVES_NAMED),
            amount(advice.today["overall_value"]),
            amount(advice.plan["overall_value"]),
            percent_gain(advice.gain, signed=True),
        )
        for advice in tiers
        if advice.today is not None
    ]
    if not rows:
        return []
    heading = Heading(f"Recommendation: {recommendation.in_brief(snapshot, tiers)}")
    if snapshot.forecast is not None:  # the gains in overall value would pass for gains in revenue
        return [
            heading,
            TextTable(("Tier", "Add", "Drop"), [row[:3] for row in rows]),
            *customers.shift_summary(snapshot),
            f"{revenue.MODEL_CAVEAT} `dars moves` shows those worth testing.",
        ]
    blocks: list[Block] = [
        heading,
        TextTable(("Tier", "Add", "Drop", "Today", "Planned", "Gain"), rows),
        *customers.shift_summary(snapshot),
    ]
    if not snapshot.table("moves").is_empty():
        blocks.append("`dars moves` shows how few of the changes bring most of the gain.")
    return blocks


def _placebo_note(snapshot: RunSnapshot) -> list[Block]:
    assessment = certainty.assess_placebo(snapshot)
    if assessment is None:
        return []
    return [str(assessment)]
