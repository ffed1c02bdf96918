"""A run's plans, in words and tables."""

from typing import Any

import polars as pl

from ...analysis.snapshot import Row, Snapshot
from ...domain.findings import Finding
from ...domain.phrases import counted, listed
from ...domain.plan import TODAY
from ..blocks import Block, Figure, Heading, Table, amount, count, share
from . import certainty, moves, recommendation, roadmap

METHODS = {
    "dars": "counts what requirements do to each other's value",
    "sbk": "ranks by expected value",
    "pcbk": "ranks by stated value",
    "bk": "ranks by stated value and ignores the rules",
    "increase_decrease": "ranks by stated value and bundles",
    "today": "is the packaging as it stands",
}
_NAMES_IN_BRIEF = 24
_MOVES_IN_BRIEF = 8


def headline(stored: Snapshot) -> str:
    run = stored.run
    resampled = ", resampled" if run["resampled"] else ""
    return (
        f"Run {run['run_id']} ({run['kind']}), {run['started_at']:%Y-%m-%d %H:%M} UTC: "
        f"{counted(len(stored.requirements), 'requirement')}, {counted(run['customers'], 'customer')}{resampled}."
    )


def summary(stored: Snapshot) -> list[Block]:
    """What a run ends with."""
    names = stored.names
    contents = [
        (tier, listed((names[id_] for id_ in stored.selected(tier)), _NAMES_IN_BRIEF)) for tier in stored.planned_tiers
    ]
    tiers: list[Block] = [Table(("Tier", "Holds"), contents)] if contents else []
    plans = [*tiers, *values(stored), *sweep_note(stored), *roadmap.summary(stored)]
    return [Heading(headline(stored)), *plans, *_placebo(stored), *from_today(stored)]


def full(stored: Snapshot) -> list[Block]:
    plans = [*matrix(stored), *values(stored), *sweep_note(stored), *roadmap.summary(stored, None), *_placebo(stored)]
    return [Heading(headline(stored)), *plans, *moves.fit(stored), *moves.shifts(stored)[1:], *from_today(stored)]


def from_today(stored: Snapshot) -> list[Block]:
    """The recommendation, where there are tiers to change. It comes last, which a terminal shows first."""
    tiers = recommendation.advice(stored) if TODAY in stored.plans["method"] else []
    rows = [
        (
            tier.tier,
            *(listed(names, _MOVES_IN_BRIEF) if names else "-" for names in (tier.added, tier.dropped)),
            amount(tier.against["overall_value"]),
            amount(tier.plan["overall_value"]),
            Figure("") if tier.gain is None else recommendation.percent(tier.gain, signed=True),
        )
        for tier in tiers
        if tier.against and tier.exists_today
    ]
    if not rows:
        return []
    return [
        Heading(f"Recommendation: {recommendation.verdict(stored, tiers)}"),
        Table(("Tier", "Add", "Drop", "Today", "Planned", "Gain"), rows),
        *moves.shifts(stored)[:1],
        *(["`dars moves` shows how few of the changes bring most of the gain."] if len(stored.table("moves")) else []),
    ]


def matrix(stored: Snapshot) -> list[Block]:
    """Each requirement against each tier, with its stability where that was measured."""
    tiers = stored.planned_tiers
    if not tiers:
        return []
    names = stored.names
    rows = [
        [names[row["requirement"]], amount(row["value"]), share(row["probability"]), *map(_mark, row["tiers"])]
        for row in tier_rows(stored)
    ]
    return [Table(("Requirement", "Value", "Probability", *tiers), rows), *stability_note(stored)]


def tier_rows(stored: Snapshot) -> list[Row]:
    """The requirements, those of the first tiers first. Each has under "tiers" its item in each of them."""
    tiers = stored.planned_tiers
    items = stored.items.filter(pl.col("tier").is_in(tiers), method=stored.method).join(
        stored.stability, on=["tier", "requirement"], how="left"
    )
    by_key = {(item["tier"], item["requirement"]): item for item in items.to_dicts()}
    bought = pl.col("probability") - pl.col("switchers") / max(stored.run["customers"], 1)
    requirements = stored.requirements.with_columns(bought=bought).to_dicts()
    rows = [row | {"tiers": [by_key[tier, row["requirement"]] for tier in tiers]} for row in requirements]
    return sorted(rows, key=lambda row: ([not item["selected"] for item in row["tiers"]], -row["expected_value"]))


def stability_note(stored: Snapshot) -> list[Block]:
    if stored.stability.is_empty():
        return []
    replicates = counted(max(stored.stability["replicates"]), "bootstrap replicate")
    return [f"In brackets: how often it was selected in {replicates} of the customers. Near 50% is a toss-up."]


def values(stored: Snapshot) -> list[Block]:
    """Each tier's plan beside its baselines, then whatever needs saying about any of them."""
    plans = (stored.named_plans if stored.tiers else _quarter_steps(stored.plans)).to_dicts()
    if not plans:
        return []
    order = {tier: place for place, tier in enumerate(dict.fromkeys(plan["tier"] for plan in plans))}
    plans.sort(key=lambda plan: order[plan["tier"]])
    sizes = {
        (tier, method): size
        for tier, method, size in stored.items.group_by("tier", "method").agg(pl.sum("selected")).rows()
    }
    budgeted = any(plan["budget_limit"] is not None for plan in plans)
    columns = {
        "Price": "accumulated_value",
        **({"Cost": "cost"} if budgeted else {}),
        "Expected": "expected_value",
        "Lost": "value_loss",
        "Overall": "overall_value",
    }
    rows = [
        [
            plan["tier"] if place == 0 or plans[place - 1]["tier"] != plan["tier"] else "",
            plan["method"],
            plan["status"],
            count(sizes.get((plan["tier"], plan["method"]))),
            *(amount(plan[column]) for column in columns.values()),
        ]
        for place, plan in enumerate(plans)
    ]
    methods = "; ".join(f"{method} {METHODS[method]}" for method in dict.fromkeys(plan["method"] for plan in plans))
    legend = f"Overall is the expected value per customer, less what is lost to dependencies. {methods}."
    return [Table(("Tier", "Method", "Status", "Items", *columns), rows), legend, *remarks(stored)]


def remarks(stored: Snapshot) -> list[Block]:
    said: list[Block] = []
    for plan in stored.named_plans.to_dicts():
        tier, method, reason = plan["tier"], plan["method"], plan["reason"]
        whose = tier if method == stored.method else f"{tier} ({method})"
        if plan["overall_value"] is not None:
            said += [f"{whose}: {reason}"] if reason else []
        elif method == stored.method or reason != stored.plan(tier)["reason"]:
            said.append(f"{whose} has no plan. {reason}")
        if plan["status"] == "feasible":
            said.append(f"{whose} is not proven best: time ran out with a gap of {share(plan['gap'], digits=2)}.")
        if plan["status"] == "kept":
            said.append(f"{whose} is kept from the run before, at most {share(plan['gap'], digits=2)} below the best.")
        if plan["broken_rules"]:
            said.append(f"{whose} breaks these rules: {'; '.join(plan['broken_rules'])}.")
    return said


def kept_caveat(plan: Row) -> list[Block]:
    """For whatever solves a stored plan again."""
    if plan["status"] != "kept":
        return []
    return [
        f"The plan of {plan['tier']} was kept from the run before, at most {share(plan['gap'], digits=2)} below the "
        "best. Solving again makes that up, whatever is asked."
    ]


def sweep_note(stored: Snapshot) -> list[Block]:
    steps = stored.plans.filter(pl.col("sweep_percent").is_not_null(), method=stored.method)
    if steps.is_empty():
        return []
    statuses = ", ".join(
        f"{number} {status}" for status, number in steps.group_by("status").len().sort("status").rows()
    )
    return [f"Sweep of {counted(len(steps), 'step')}: {statuses}. See the report, or the view latest_sweep_values."]


def warnings(stored: Snapshot) -> list[Finding]:
    return [Finding(*row) for row in stored.findings.filter(severity="warning").drop("run_id").rows()]


def document(stored: Snapshot) -> dict[str, Any]:
    """The run as JSON-ready data."""
    chosen = stored.items.filter("selected").group_by("tier", "method").agg(requirements="requirement")
    plans = stored.plans.drop("run_id", "ordinal").join(
        chosen, on=["tier", "method"], how="left", maintain_order="left"
    )
    return {
        **{key: value for key, value in stored.run.items() if key not in ("settings", "model_id")},
        "method": stored.method,
        "plans": plans.with_columns(pl.col("requirements").fill_null([])).to_dicts(),
        "stability": stored.stability.drop("run_id").to_dicts(),
        "findings": stored.findings.drop("run_id").to_dicts(),
        **moves.document(stored),
        **roadmap.document(stored),
    }


def _placebo(stored: Snapshot) -> list[Block]:
    return [str(check)] if (check := certainty.placebo(stored)) else []


def _quarter_steps(sweep: pl.DataFrame) -> pl.DataFrame:
    """The last step in each quarter of a sweep."""
    percent = pl.col("sweep_percent")
    return sweep.filter(percent == percent.max().over((percent / 25).ceil()))


def _mark(item: Row) -> str:
    mark = "yes" if item["selected"] else "-"
    return mark if item["selected_share"] is None else f"{mark:3} ({share(item['selected_share'])})"
