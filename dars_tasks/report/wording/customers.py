"""Words how the tiers fit the customers, and who would have to move to another tier under the plan."""

import polars as pl

from ...analysis.snapshot import Row, RunSnapshot
from ...domain.phrases import counted
from ...domain.plan import TODAY
from ..blocks import Block, Figure, TextTable, count, share
from . import revenue

_FIT_HEADERS = {"covered": "Covers", "reached": "Reaches"}


def fit(snapshot: RunSnapshot) -> list[Block]:
    """Show how many customers each tier covers and reaches, today beside the plan, and by segment if there are any."""
    fit_rows = snapshot.table("fit").filter(pl.col("tier").is_in(snapshot.tier_plans["tier"].implode()))
    if fit_rows.is_empty():
        return []
    by_key = {(row["tier"], row["segment"], row["method"]): row for row in fit_rows.to_dicts()}
    has_segments = fit_rows["segment"].count() > 0

    count_columns = []  # each as its header, its column of `fit` and its method
    for column, header in _FIT_HEADERS.items():
        if TODAY in fit_rows["method"]:
            count_columns.append((f"{header} today", column, TODAY))
            count_columns.append((f"{header} in the plan", column, snapshot.method))
        else:
            count_columns.append((header, column, snapshot.method))

    headers = ["Tier"]
    if has_segments:
        headers.append("Segment")
    headers += [header for header, _, _ in count_columns]

    rows = []
    for tier, segment in fit_rows.select("tier", "segment").unique(maintain_order=True).rows():
        if not has_segments:
            labels = [tier]
        elif segment is None:
            labels = [tier, "all"]
        else:
            labels = ["", segment]
        cells = [_fit_cell(by_key.get((tier, segment, method)), column) for _, column, method in count_columns]
        rows.append([*labels, *cells])

    legend = (
        f"Of the {counted(fit_rows['customers'][0], 'customer')} with a listed {snapshot.noun}, a tier covers those "
        "who find all of theirs in it, and reaches those who find any. This is counted from the sales, with no model."
    )
    return [TextTable(headers, rows), legend]


def shift_summary(snapshot: RunSnapshot) -> list[Block]:
    """Say how many customers must move up, how many could move down, and how many fit no tier."""
    if snapshot.forecast is not None:  # real accounts say more than the cheapest tier that would cover them
        return revenue.accounts_summary(snapshot)
    shifts = _shifts_of_all_customers(snapshot)
    if shifts.is_empty():
        return []

    def total(shift: str) -> int:
        return int(shifts.filter(shift=shift)["customers"].sum())

    def who(shift: str) -> str:
        customers = total(shift)
        if not customers:
            return "no one"
        return counted(customers, "customer")

    return [
        f"To keep all that they have, {who('up')} must move up, and {who('down')} could move down. "
        f"{who('lost').capitalize()} would no longer fit any tier, and {who('gained')} would fit one for the first "
        f"time. Of the rest, {total('same'):,} stay in their tier and {total('nowhere'):,} fit nowhere, today or in "
        "the plan."
    ]


def shift_table(snapshot: RunSnapshot) -> list[Block]:
    """Show how many customers go from each of today's tiers to each planned one."""
    rows = [
        (row["today_tier"] or "none", row["planned_tier"] or "none", row["shift"], count(row["customers"]))
        for row in _shifts_of_all_customers(snapshot).to_dicts()
    ]
    if not rows:
        return []
    return [TextTable(("Cheapest tier that covers them today", "In the plan", "Shift", "Customers"), rows)]


def _shifts_of_all_customers(snapshot: RunSnapshot) -> pl.DataFrame:
    return snapshot.table("shifts").filter(pl.col("segment").is_null())


def _fit_cell(row: Row | None, column: str) -> Figure:
    if row is None:
        return Figure("")
    return Figure(f"{row[column]:,} ({share(row[column] / max(row['customers'], 1))})")
