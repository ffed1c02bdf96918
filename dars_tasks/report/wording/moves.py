"""Words the best few moves from today's tiers, and how few of them bring most of the gain."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from ...analysis.snapshot import Row, RunSnapshot
from ...domain.phrases import counted
from ...domain.plan import REVENUE, TODAY
from ..blocks import Block, Heading, TextTable, amount, count, share
from . import customers, revenue
from .name_lists import names_cell
from .plan_groups import not_proven_best

LADDER_NOTE = (
    "The tiers are a ladder, so they move together. A move in one may need a like move in another, and one that gains "
    "more than the plan does so at the cost of the others."
)
_MOST_OF_THE_GAIN = 0.795  # the least share that is shown as 80%
_NAMED_AT_MOST = 8


def describe_moves(snapshot: RunSnapshot, tiers: list[str] | None = None) -> list[Block]:
    """Show the best plan within each number of changes, for these tiers or else for all that have moves."""
    blocks: list[Block] = []
    for tier in tiers_with_moves(snapshot):
        if tiers and tier not in tiers:
            continue
        blocks.append(
            Heading(f"{tier}: today's overall value is {amount(snapshot.plan(tier, TODAY)['overall_value'])}")
        )
        rows = [
            (
                count(step["changes"]),
                names_cell(step["added"], snapshot.names, _NAMED_AT_MOST),
                names_cell(step["dropped"], snapshot.names, _NAMED_AT_MOST),
                amount(step["gain"], signed=True),
                share(step["share_of_gain"]),
                step_reason(step),
            )
            for step in steps(snapshot, tier)
        ]
        if rows:
            blocks.append(TextTable(("Changes", "Add", "Drop", "Gain", "Of all", "Why"), rows))
        blocks.append(conclusion(snapshot, tier))
    if blocks and is_ladder(snapshot):
        blocks.append(LADDER_NOTE)
    return blocks


def describe_shifts(snapshot: RunSnapshot) -> list[Block]:
    """Show which customers the moves would shift to another tier, as a sentence and a table."""
    return [*customers.shift_summary(snapshot), *customers.shift_table(snapshot)]


def document(snapshot: RunSnapshot) -> dict[str, Any]:
    """Return the moves, and what they do to customers, as JSON-ready data."""
    tables = {name: snapshot.table(name).drop("run_id").to_dicts() for name in ("moves", "fit", "shifts")}
    return tables | revenue.document(snapshot)


def tiers_with_moves(snapshot: RunSnapshot) -> list[str]:
    """Return the tiers for which the run worked out the moves from today that gain most overall value."""
    if snapshot.method == REVENUE:
        return []
    return snapshot.table("moves")["tier"].unique(maintain_order=True).to_list()


def is_ladder(snapshot: RunSnapshot) -> bool:
    """Return whether several tiers were planned together, each holding the one below."""
    return snapshot.settings.nested and len(snapshot.tiers) > 1


def steps(snapshot: RunSnapshot, tier: str) -> list[Row]:
    """Return the tier's rows of `moves` that change something, with each set and each number of changes once.

    In a ladder, the tier may make as many changes in two steps. The later one, which is nearer to the plan, is taken.
    """
    rows = snapshot.table("moves").filter(pl.col("changes") > 0, tier=tier)
    rows = rows.unique(["added", "dropped"], keep="first", maintain_order=True)
    return rows.unique("changes", keep="last", maintain_order=True).to_dicts()


def step_reason(step: Row) -> str:
    """Say why a step gains what it does, and whether time ran out in the search for it."""
    reason: str = step["reason"]
    if step["status"] == "feasible":
        return f"{reason} {not_proven_best('This')}"
    return reason


def first_with_most_gain(candidates: Sequence[Row]) -> Row:
    """Return the first of some steps that brings most of the gain, or the last if none does."""
    for step in candidates:
        if (step["share_of_gain"] or 0) >= _MOST_OF_THE_GAIN:
            return step
    return candidates[-1]


def conclusion(snapshot: RunSnapshot, tier: str) -> str:
    """Say how few changes bring most of a tier's gain, or why there is no gain to share out."""
    *limited, best = snapshot.table("moves").filter(tier=tier).to_dicts()  # the last allows any number of changes
    if best["changes"] is None:
        return f"No number of changes gives {tier} a plan. {best['reason']}"
    if best["changes"] == 0:
        return _without_changes(snapshot, tier, best)

    changes = counted(best["changes"], "change")
    gain = amount(best["gain"], signed=True)
    if best["share_of_gain"] is None:
        return f"{tier} takes {changes}, for {gain}, {_why_change_without_gain(snapshot, tier)}."
    smaller = [step for step in limited if (step["share_of_gain"] or 0) > 0 and step["changes"] < best["changes"]]
    if not smaller:
        return f"The gain of {gain} takes {changes}."
    step = first_with_most_gain(smaller)
    part = f"{share(step['share_of_gain'])} of the {gain} that {changes} gain"
    if step["changes"] == 1:
        return f"The best single change brings {part}."
    return f"The best {step['changes']} changes bring {part}."


def _without_changes(snapshot: RunSnapshot, tier: str, best: Row) -> str:
    if best["status"] != "optimal":
        return f"No better {tier} was found in time."
    if is_ladder(snapshot):
        return f"The best ladder{_by_baseline_objective(snapshot)} leaves {tier} as it is."
    return f"{tier} is best left as it is{_by_baseline_objective(snapshot)}."


def _why_change_without_gain(snapshot: RunSnapshot, tier: str) -> str:
    today = snapshot.plan(tier, TODAY)
    if today["reason"] or today["broken_rules"]:
        return "to keep to the rules and limits that it breaks today"
    if snapshot.method != "dars":
        return f"which is best{_by_baseline_objective(snapshot)}"
    if is_ladder(snapshot):
        return "so that the ladder as a whole nests and earns most"
    return "which is no worse than today"


def _by_baseline_objective(snapshot: RunSnapshot) -> str:
    """Return the words that qualify "best" if the main method is a baseline, with a space before them."""
    if snapshot.method == "dars":
        return ""
    return f" by the objective of {snapshot.method}, which ignores dependencies"
