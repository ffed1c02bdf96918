"""Words a run's roadmap: what each release adds, the loads on the resources, the bottleneck and the values."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from ...analysis.roadmap.slips import main_roadmap, weighted_value
from ...analysis.snapshot import Row, RunSnapshot
from ...domain.phrases import listed
from ..blocks import Block, Figure, TextTable, amount, quantity, share
from .name_lists import listed_names
from .plan_groups import THE_ROADMAP, bootstrap_replicates, not_proven_best, status_remarks

_TABLES = ("roadmap", "loads", "bottlenecks")
_UNSURE_NAMED = 24
_NAMED_WITH_BOTTLENECK = 6  # requirements that it holds back, and other resources
_UNSURE_SHARE = 0.25  # a timing is called unsure if this share of the replicates disagrees with it


def has_roadmap(snapshot: RunSnapshot) -> bool:
    """Return whether the run has releases, and its main method found a roadmap for them."""
    return snapshot.method in snapshot.table("roadmap")["method"]


def summary(snapshot: RunSnapshot, most: int | None = None) -> list[Block]:
    """Show all that there is to say of the roadmap, if the run has releases. `most` caps each list of names."""
    return [
        *_contents(snapshot, most),
        *loads(snapshot),
        *bottleneck(snapshot),
        *values(snapshot),
        *timing_stability(snapshot),
        *remarks(snapshot),
    ]


def loads(snapshot: RunSnapshot) -> list[Block]:
    """Show how much of each resource each release takes."""
    load_rows = snapshot.table("loads").filter(method=snapshot.method).drop_nulls("load")
    if load_rows.is_empty():
        return []
    in_release_order = load_rows.sort("release_number", maintain_order=True)
    rows = []
    for (resource,), resource_loads in in_release_order.group_by("resource", maintain_order=True):
        rows.append((str(resource), *map(load_text, resource_loads.to_dicts())))
    return [TextTable(("Load", *snapshot.releases), rows)]


def load_text(load: Row) -> Figure:
    """Word a row of `loads`, such as "38 of 45"."""
    if load["capacity"] is None:
        return Figure(f"{quantity(load['load'])}, no limit")
    return Figure(f"{quantity(load['load'])} of {quantity(load['capacity'])}")


def bottleneck(snapshot: RunSnapshot) -> list[Block]:
    """Say of which resource a little more would gain most, and what it would bring forward."""
    resources = snapshot.table("bottlenecks").sort("gain", descending=True, maintain_order=True)
    if resources.is_empty():
        return []
    if resources["bottleneck"].any():
        sentences = _bottleneck_sentences(resources, snapshot.names)
    else:
        percent = snapshot.settings.bottleneck_percent
        sentences = [f"No bottleneck: {percent:g}% more of any one resource would gain nothing."]
    if (resources["status"] != "optimal").any():
        sentences.append(not_proven_best("A roadmap behind these figures"))
    return [" ".join(sentences)]


def values(snapshot: RunSnapshot) -> list[Block]:
    """Show the product's overall value after each release, for the main method and its baselines."""
    plans = snapshot.release_plans
    if plans["overall_value"].is_null().all():
        return []
    rows = []
    for (method,), releases in plans.group_by("method", maintain_order=True):
        weighted = amount(weighted_value(snapshot, str(method)))
        rows.append((str(method), releases["status"][0], *map(amount, releases["overall_value"]), weighted))
    weights = ", ".join(f"{weight:g}" for weight in plans.filter(method=snapshot.method)["weight"])
    legend = f"The overall value of the whole product after each release, and their sum with the weights {weights}."
    if len(rows) > 1:
        legend += f" The roadmap is that of {snapshot.method}; the other methods are baselines."
    return [TextTable(("Method", "Status", *snapshot.releases, "Weighted"), rows), legend]


def timing_stability(snapshot: RunSnapshot) -> list[Block]:
    """Say where the bootstrap replicates, if there were any, often disagree with the roadmap."""
    plan_items = snapshot.all_plan_items.filter(pl.col("tier").is_in(snapshot.releases), method=snapshot.method)
    measured = plan_items.join(snapshot.stability, on=["tier", "requirement"], maintain_order="left")
    if measured.is_empty():
        return []
    replicates = bootstrap_replicates(snapshot)
    disagreeing = (pl.col("selected_share") - pl.col("selected")).abs()
    unsure = [
        f"{snapshot.names[row['requirement']]} by {row['tier']} {share(row['selected_share'])}"
        for row in measured.filter(disagreeing >= _UNSURE_SHARE).to_dicts()
    ]
    if not unsure:
        return [f"Every requirement's timing held in most of {replicates}."]
    return [f"Unsure, with how often it shipped in {replicates}: {listed(unsure, _UNSURE_NAMED)}."]


def remarks(snapshot: RunSnapshot) -> list[Block]:
    """Say of each method's roadmap if it is missing, is not proven best or breaks a rule."""
    blocks = []
    for _, releases in snapshot.release_plans.group_by("method", maintain_order=True):
        first_release = releases.row(0, named=True)  # the releases share one status
        broken_rules = [rule for rules in releases["broken_rules"] for rule in rules]
        blocks += status_remarks(snapshot, THE_ROADMAP, first_release, broken_rules)
    return blocks


def document(snapshot: RunSnapshot) -> dict[str, Any]:
    """Return the roadmap as JSON-ready data, which is empty for a run without releases."""
    if not snapshot.releases:
        return {}
    tables = {name: snapshot.table(name).drop("run_id").to_dicts() for name in _TABLES}
    return {"weighted_overall_value": weighted_value(snapshot), **tables}


def _contents(snapshot: RunSnapshot, most: int | None) -> list[Block]:
    """Show what each release adds, what none adds, and what has already shipped."""
    requirements = main_roadmap(snapshot)
    if requirements.is_empty():
        return []

    def named(rows: pl.DataFrame) -> str:
        return listed_names(rows["requirement"], snapshot.names, most)

    additions = [(release, named(requirements.filter(release=release))) for release in snapshot.releases]
    blocks: list[Block] = [TextTable(("Release", "Adds"), additions)]
    waiting = requirements.filter(pl.col("release").is_null(), shipped=False)
    if not waiting.is_empty():
        blocks.append(f"In no release: {named(waiting)}.")
    shipped = requirements.filter("shipped")
    if not shipped.is_empty():
        blocks.append(f"Already shipped: {named(shipped)}.")
    return blocks


def _bottleneck_sentences(resources: pl.DataFrame, names: Mapping[str, str]) -> list[str]:
    """Word the rows of `bottlenecks`, which come with the largest gain first and hold at least one bottleneck."""
    first, *tied = resources.filter("bottleneck").to_dicts()
    sooner = listed_names(first["sooner"], names, _NAMED_WITH_BOTTLENECK)
    sentences = [
        f"The bottleneck is {first['resource']}: {_extra_capacity(first)} would gain {_gain(first)}, "
        f"and bring forward {sooner}."
    ]
    if tied:
        sentences.append(f"More {' or '.join(row['resource'] for row in tied)} would gain as much.")
    others = resources.filter(pl.col("gain") > 0, bottleneck=False).to_dicts()
    if others:
        gains = [f"{row['resource']} {_gain(row)}" for row in others]
        sentences.append(f"The gain from more of the others: {listed(gains, _NAMED_WITH_BOTTLENECK)}.")
    return sentences


def _extra_capacity(resource: Row) -> str:
    in_all = f"{quantity(resource['extra'])} in all"
    if resource["extra_share"] is None:
        return in_all
    return f"{100 * resource['extra_share']:g}% more ({in_all})"


def _gain(resource: Row) -> str:
    if resource["gain_share"] is None:
        return amount(resource["gain"])
    return f"{amount(resource['gain'])} ({share(resource['gain_share'], digits=1)})"
