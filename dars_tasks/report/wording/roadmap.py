"""A run's roadmap, its loads and its bottleneck, in words and tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from ...analysis.roadmap.slips import Slip, timetable, weighted_value
from ...analysis.snapshot import Row, Snapshot
from ...domain.phrases import counted, listed
from ..blocks import Block, Figure, Table, amount, share

TABLES = ("roadmap", "loads", "bottlenecks")
_NAMES_IN_BRIEF = 24
_SOONER_NAMED = 6
_UNSURE = 0.25  # the share of replicates that must disagree


def summary(stored: Snapshot, most: int | None = _NAMES_IN_BRIEF) -> list[Block]:
    """`most` caps each list of names. Nothing, for a run without releases."""
    return [
        *contents(stored, most),
        *loads(stored),
        *bottleneck(stored),
        *values(stored),
        *doubts(stored),
        *remarks(stored),
    ]


def contents(stored: Snapshot, most: int | None = None) -> list[Block]:
    rows, names = timetable(stored), stored.names
    if rows.is_empty():
        return []

    def named(part: pl.DataFrame) -> str:
        return listed((names[id_] for id_ in part["requirement"]), most)

    shipped, waiting = rows.filter("shipped"), rows.filter(pl.col("release").is_null(), shipped=False)
    return [
        Table(("Release", "Adds"), [(release, named(rows.filter(release=release))) for release in stored.releases]),
        *([f"In no release: {named(waiting)}."] if len(waiting) else []),
        *([f"Already shipped: {named(shipped)}."] if len(shipped) else []),
    ]


def loads(stored: Snapshot) -> list[Block]:
    rows = (
        stored.table("loads")
        .filter(method=stored.method)
        .drop_nulls("load")
        .sort("release_number", maintain_order=True)
    )
    cells = [(str(name), *map(load, own.to_dicts())) for (name,), own in rows.group_by("resource", maintain_order=True)]
    return [Table(("Load", *stored.releases), cells)] if cells else []


def load(row: Row) -> Figure:
    return Figure(
        quantity(row["load"]) + (", no limit" if row["capacity"] is None else f" of {quantity(row['capacity'])}")
    )


def quantity(value: float) -> str:
    """Days or money, with no more digits than it has."""
    return f"{value:,.12g}"


def bottleneck(stored: Snapshot) -> list[Block]:
    rows = stored.table("bottlenecks").sort("gain", descending=True, maintain_order=True)
    if rows.is_empty():
        return []
    tightest, others = rows.filter("bottleneck").to_dicts(), rows.filter(pl.col("gain") > 0, bottleneck=False)
    if not tightest:
        text = f"No bottleneck: {stored.settings.bottleneck_percent:g}% more of any one resource would gain nothing."
    else:
        first, names = tightest[0], stored.names
        sooner = listed((names[id_] for id_ in first["sooner"]), _SOONER_NAMED)
        text = f"The bottleneck is {first['resource']}: {_more(first)} would gain {_gain(first)}, "
        text += f"and bring forward {sooner}."
        if equal := [row["resource"] for row in tightest[1:]]:
            text += f" More {' or '.join(equal)} would gain as much."
        if len(others):
            gains = (f"{row['resource']} {_gain(row)}" for row in others.to_dicts())
            text += f" The gain from more of the others: {listed(gains, _SOONER_NAMED)}."
    if (rows["status"] != "optimal").any():
        text += " Time ran out before all of this was proven."
    return [text]


def values(stored: Snapshot) -> list[Block]:
    """The product's overall value after each release, for the answer and its baselines."""
    plans = stored.release_plans
    if plans["overall_value"].is_null().all():
        return []
    rows = [
        (str(method), own["status"][0], *map(amount, own["overall_value"]), amount(weighted_value(stored, str(method))))
        for (method,), own in plans.group_by("method", maintain_order=True)
    ]
    weights = ", ".join(f"{weight:g}" for weight in plans.filter(method=stored.method)["weight"])
    legend = f"The overall value of the whole product after each release, and their sum with the weights {weights}."
    if len(rows) > 1:
        legend += f" The roadmap is that of {stored.method}; the other methods are baselines."
    return [Table(("Method", "Status", *stored.releases, "Weighted"), rows), legend]


def doubts(stored: Snapshot) -> list[Block]:
    """Where the bootstrap replicates, if there were any, often disagree with the roadmap."""
    items = stored.items.filter(pl.col("tier").is_in(stored.releases), method=stored.method)
    rows = items.join(stored.stability, on=["tier", "requirement"], maintain_order="left")
    if rows.is_empty():
        return []
    names, replicates = stored.names, counted(max(rows["replicates"]), "bootstrap replicate")
    unsure = rows.filter((pl.col("selected_share") - pl.col("selected")).abs() >= _UNSURE).to_dicts()
    if not unsure:
        return [f"Every requirement's timing held in most of {replicates} of the customers."]
    each = (f"{names[row['requirement']]} by {row['tier']} {share(row['selected_share'])}" for row in unsure)
    return [f"Unsure, with how often it shipped in {replicates} of the customers: {listed(each, _NAMES_IN_BRIEF)}."]


def remarks(stored: Snapshot) -> list[Block]:
    """Whatever needs saying about any method's roadmap. Its releases share one status."""
    said: list[Block] = []
    for (method,), own in stored.release_plans.group_by("method", maintain_order=True):
        plan, whose = own.row(0, named=True), "" if method == stored.method else f" for {method}"
        if plan["reason"] and (not whose or plan["reason"] != stored.plan(plan["tier"])["reason"]):
            said.append(f"There is no roadmap{whose}. {plan['reason']}")
        gap = share(plan["gap"], digits=2)
        if plan["status"] == "feasible":
            said.append(f"The roadmap{whose} is not proven best: time ran out with a gap of {gap}.")
        if plan["status"] == "kept":
            said.append(f"The roadmap is kept from the run before, at most {gap} below the best.")
        if broken := dict.fromkeys(rule for rules in own["broken_rules"] for rule in rules):
            said.append(f"The roadmap{whose} breaks these rules: {'; '.join(broken)}.")
    return said


def slips(moved: Sequence[Slip], names: Mapping[str, str], most: int | None = None) -> list[Block]:
    rows = [(names[slip.requirement], slip.change, slip.before or "-", slip.after or "-") for slip in moved[:most]]
    rest = [(f"and {len(moved) - len(rows)} more", "", "", "")] if len(rows) < len(moved) else []
    return [Table(("Requirement", "Change", "Was in", "Now in"), rows + rest)] if rows else []


def document(stored: Snapshot) -> dict[str, Any]:
    """JSON-ready data. Nothing, for a run without releases."""
    tables = {name: stored.table(name).drop("run_id").to_dicts() for name in TABLES}
    return {"weighted_overall_value": weighted_value(stored), **tables} if stored.releases else {}


def _more(row: Row) -> str:
    extra = quantity(row["extra"])
    return f"{extra} in all" if row["extra_share"] is None else f"{100 * row['extra_share']:g}% more ({extra} in all)"


def _gain(row: Row) -> str:
    return amount(row["gain"]) + ("" if row["gain_share"] is None else f" ({share(row['gain_share'], digits=1)})")
