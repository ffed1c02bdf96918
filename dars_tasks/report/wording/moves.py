"""The moves from today and what they do to customers, in words and tables."""

from typing import Any

import polars as pl

from ...analysis.snapshot import Row, Snapshot
from ...domain.phrases import counted, listed
from ...domain.plan import TODAY
from ..blocks import Block, Figure, Heading, Table, amount, count, share

MOST = 0.795  # of the gain: whatever is shown as 80%
LADDER = (
    "The tiers are a ladder, so they move together. A move in one may need a like move in another, and one that gains "
    "more than the plan does so at the cost of the others."
)
_NAMED_AT_MOST = 8


def moves(stored: Snapshot, tiers: list[str] | None = None) -> list[Block]:
    """For each tier, the best plan within each number of changes."""
    names, blocks = stored.names, list[Block]()
    for tier in tiers or stored.table("moves")["tier"].unique(maintain_order=True):
        rows = [
            (
                count(row["changes"]),
                *(
                    listed((names[id_] for id_ in row[side]), _NAMED_AT_MOST) if row[side] else "-"
                    for side in ("added", "dropped")
                ),
                amount(row["gain"], signed=True),
                share(row["share_of_gain"]),
                row["reason"] + " Not proven best: time ran out." * (row["status"] == "feasible"),
            )
            for row in steps(stored, tier)
        ]
        blocks += [Heading(f"{tier}: today's overall value is {amount(stored.plan(tier, TODAY)['overall_value'])}")]
        blocks += [Table(("Changes", "Add", "Drop", "Gain", "Of all", "Why"), rows)] if rows else []
        blocks.append(verdict(stored, tier))
    if blocks and stored.settings.nested and len(stored.tiers) > 1:
        blocks.append(LADDER)
    return blocks


def steps(stored: Snapshot, tier: str) -> list[Row]:
    """The rows of `moves` that change something, each set of changes once."""
    rows = stored.table("moves").filter(pl.col("changes") > 0, tier=tier)
    return rows.unique(["added", "dropped"], keep="first", maintain_order=True).to_dicts()


def verdict(stored: Snapshot, tier: str) -> str:
    """How few changes bring most of the gain."""
    *bounded, best = stored.table("moves").filter(tier=tier).to_dicts()
    if best["changes"] is None:
        return f"No number of changes gives {tier} a plan. {best['reason']}"
    by = "" if stored.method == "dars" else f" by the objective of {stored.method}, which ignores dependencies"
    ladder = stored.settings.nested and len(stored.tiers) > 1
    if not best["changes"] and best["status"] != "optimal":
        return f"No better {tier} was found in time."
    if not best["changes"]:
        return f"The best ladder{by} leaves {tier} as it is." if ladder else f"{tier} is best left as it is{by}."
    changes, gain = counted(best["changes"], "change"), amount(best["gain"], signed=True)
    if best["share_of_gain"] is None:
        today = stored.plan(tier, TODAY)
        if today["reason"] or today["broken_rules"]:
            why = "to keep to the rules and limits that it breaks today"
        elif by:
            why = f"which is best{by}"
        else:
            why = "so that the ladder as a whole nests and earns most" if ladder else "which is no worse than today"
        return f"{tier} takes {changes}, for {gain}, {why}."
    fewer = [row for row in bounded if (row["share_of_gain"] or 0) > 0 and row["changes"] < best["changes"]]
    if not fewer:
        return f"The gain of {gain} takes {changes}."
    few = next((row for row in fewer if row["share_of_gain"] >= MOST), fewer[-1])
    brings = "The best single change brings" if few["changes"] == 1 else f"The best {few['changes']} changes bring"
    return f"{brings} {share(few['share_of_gain'])} of the {gain} that {changes} gain."


def fit(stored: Snapshot) -> list[Block]:
    """How many customers each tier covers and reaches, today beside the plan."""
    rows = stored.table("fit").filter(pl.col("tier").is_in(stored.named_plans["tier"].implode()))
    counts = {(row["tier"], row["segment"], row["method"]): row for row in rows.to_dicts()}
    if not counts:
        return []
    sides = {" today": TODAY, " in the plan": stored.method} if TODAY in rows["method"] else {"": stored.method}
    segmented = rows["segment"].count() > 0

    def cell(tier: str, segment: str | None, method: str, column: str) -> Figure:
        row = counts.get((tier, segment, method))
        return Figure(f"{row[column]:,} ({share(row[column] / max(row['customers'], 1))})" if row else "")

    table = [
        (
            tier if segment is None else "",
            *(["all" if segment is None else segment] * segmented),
            *(cell(tier, segment, method, column) for column in ("covered", "reached") for method in sides.values()),
        )
        for tier, segment in dict.fromkeys(key[:2] for key in counts)
    ]
    columns = [f"{verb}{when}" for verb in ("Covers", "Reaches") for when in sides]
    legend = (
        f"Of the {counted(rows['customers'][0], 'customer')} with a listed requirement, a tier covers those who find "
        "all of theirs in it, and reaches those who find any. This is counted from the sales, with no model."
    )
    return [Table(("Tier", *(["Segment"] * segmented), *columns), table), legend]


def shifts(stored: Snapshot) -> list[Block]:
    """Who must move up, who could move down and who fits nowhere."""
    rows = stored.table("shifts").filter(pl.col("segment").is_null())
    if rows.is_empty():
        return []
    up, down, lost, gained, same, nowhere = (
        int(rows.filter(shift=shift)["customers"].sum())
        for shift in ("up", "down", "lost", "gained", "same", "nowhere")
    )
    sentence = (
        f"To keep all that they have, {_customers(up)} must move up, and {_customers(down)} could move down. "
        f"{_customers(lost).capitalize()} would no longer fit any tier, and {_customers(gained)} would fit one for the "
        f"first time. Of the rest, {same:,} stay in their tier and {nowhere:,} fit nowhere, today or in the plan."
    )
    table = [
        (row["today_tier"] or "none", row["planned_tier"] or "none", row["shift"], count(row["customers"]))
        for row in rows.to_dicts()
    ]
    return [sentence, Table(("Cheapest tier that covers them today", "In the plan", "Shift", "Customers"), table)]


def document(stored: Snapshot) -> dict[str, Any]:
    return {name: stored.table(name).drop("run_id").to_dicts() for name in ("moves", "fit", "shifts")}


def _customers(number: int) -> str:
    return counted(number, "customer") if number else "no one"
