"""Words the plans of the tiers and of a sweep: what they hold, and what they are worth beside their baselines."""

import polars as pl

from ...analysis.snapshot import Row, RunSnapshot
from ...domain.phrases import counted
from ...domain.plan import REVENUE
from ..blocks import Block, TextTable, amount, count, share
from . import demand
from .name_lists import listed_names
from .plan_groups import SEARCH_NOT_COMPLETE, bootstrap_replicates, status_remarks
from .pricing_page import PageFacts

_METHOD_MEANINGS = {
    "revenue": "lets the accounts choose their tier again",
    "dars": "counts what features do to each other's value",
    "sbk": "ranks by expected value",
    "pcbk": "ranks by stated value",
    "bk": "ranks by stated value and ignores the rules",
    "increase_decrease": "ranks by stated value and bundles",
    "today": "is the packaging as it stands",
}


def contents(snapshot: RunSnapshot, most: int) -> list[Block]:
    """Show what each tier holds. `most` caps each list of names."""
    if not snapshot.planned_tiers:
        return []
    rows = [(tier, listed_names(snapshot.selected(tier), snapshot.names, most)) for tier in snapshot.planned_tiers]
    return [TextTable(("Tier", "Holds"), rows)]


def matrix(snapshot: RunSnapshot) -> list[Block]:
    """Show each requirement against each tier, with its stability where that was measured."""
    if not snapshot.planned_tiers:
        return []
    page = PageFacts.of_run(snapshot)
    rows = []
    for row in requirement_rows(snapshot):
        marks = [page.cell(plan_item) or _mark(plan_item) for plan_item in row["tiers"]]
        rows.append([snapshot.names[row["requirement"]], amount(row["value"]), share(row["probability"]), *marks])
    return [
        TextTable((snapshot.noun.capitalize(), "Value", "Probability", *snapshot.planned_tiers), rows),
        *stability_note(snapshot),
    ]


def requirement_rows(snapshot: RunSnapshot) -> list[Row]:
    """Return the rows of `requirements`, with those that the first tiers hold first and then by expected value.

    Each row has two more keys. "tiers" lists its row of `plan_items` in each planned tier, with its stability.
    "bought" words the share of customers who bought it, without those who would switch to it from a rival. With
    accounts it words the share who want it, as two bounds.
    """
    tiers = snapshot.planned_tiers
    plan_items = snapshot.all_plan_items.filter(pl.col("tier").is_in(tiers), method=snapshot.method)
    plan_items = plan_items.join(snapshot.stability, on=["tier", "requirement"], how="left")
    by_tier_and_id = {(row["tier"], row["requirement"]): row for row in plan_items.to_dicts()}

    rows = snapshot.requirements.to_dicts()
    for row in rows:
        if row["entitled"] is None or row["stated_probability"] is not None:
            row["bought"] = share(row["probability"] - row["switchers"] / max(snapshot.run["customers"], 1))
        else:
            row["bought"] = demand.wanted(row)
        row["tiers"] = [by_tier_and_id[tier, row["requirement"]] for tier in tiers]

    def order(row: Row) -> tuple[list[bool], float]:
        left_out = [not plan_item["selected"] for plan_item in row["tiers"]]
        return left_out, -row["expected_value"]

    return sorted(rows, key=order)


def stability_note(snapshot: RunSnapshot) -> list[Block]:
    """Explain the stabilities in the matrix, if they were measured."""
    if snapshot.stability.is_empty():
        return []
    return [f"In brackets: how often it was selected in {bootstrap_replicates(snapshot)}. Near 50% is a toss-up."]


def values(snapshot: RunSnapshot) -> list[Block]:
    """Show the table of values, followed by the remarks on its plans."""
    table = value_table(snapshot)
    if not table:
        return []
    return [*table, *remarks(snapshot)]


def value_table(snapshot: RunSnapshot) -> list[Block]:
    """Show each tier's plan beside its baselines, with a legend. A run without tiers shows four steps of its sweep."""
    plans = snapshot.tier_plans
    if not snapshot.tiers:
        plans = _last_step_of_each_quarter(snapshot.plans)
    if plans.is_empty():
        return []

    amount_columns = {
        "Values": "accumulated_value",
        "Cap": "price_limit",
        "Cost": "cost",
        "Expected": "expected_value",
        "Lost": "value_loss",
        "Overall": "overall_value",
    }
    if plans["price_limit"].is_null().all():
        del amount_columns["Cap"]
    if plans["budget_limit"].is_null().all():
        del amount_columns["Cost"]
    selected_counts = snapshot.all_plan_items.group_by("tier", "method").agg(pl.sum("selected"))
    sizes = {(tier, method): size for tier, method, size in selected_counts.rows()}

    rows = []
    meanings = {}
    for (tier,), tier_plans in plans.group_by("tier", maintain_order=True):
        label = str(tier)
        for plan in tier_plans.to_dicts():
            method = plan["method"]
            amounts = [amount(plan[column]) for column in amount_columns.values()]
            rows.append([label, method, plan["status"], count(sizes.get((tier, method))), *amounts])
            meanings[method] = f"{method} {_METHOD_MEANINGS[method]}"
            label = ""  # only a tier's first row names it
    return [
        TextTable(("Tier", "Method", "Status", "Holds", *amount_columns), rows),
        "Values is the sum of the stated values, which a cap limits. Overall is the expected value per customer, less "
        "what is lost to dependencies. "
        f"{'; '.join(meanings.values())}.",
    ]


def remarks(snapshot: RunSnapshot) -> list[Block]:
    """Say of each method's plan for each tier if it is missing, is not proven best or breaks a rule."""
    blocks = []
    for plan in snapshot.tier_plans.to_dicts():
        blocks += status_remarks(snapshot, plan["tier"], plan, plan["broken_rules"] or ())
    if not snapshot.tier_plans.filter(method=REVENUE, status="feasible").is_empty():
        blocks.append(SEARCH_NOT_COMPLETE)
    return blocks


def sweep_note(snapshot: RunSnapshot) -> list[Block]:
    """Count the steps of the sweep by their status, if the run has a sweep."""
    steps = snapshot.plans.filter(pl.col("sweep_percent").is_not_null(), method=snapshot.sweep_method)
    if steps.is_empty():
        return []
    per_status = steps.group_by("status").len().sort("status")
    statuses = ", ".join(f"{number} {status}" for status, number in per_status.rows())
    return [f"Sweep of {counted(len(steps), 'step')}: {statuses}. See the report, or the view latest_sweep_values."]


def _last_step_of_each_quarter(sweep: pl.DataFrame) -> pl.DataFrame:
    percent = pl.col("sweep_percent")
    quarter = (percent / 25).ceil()
    return sweep.filter(percent == percent.max().over(quarter))


def _mark(plan_item: Row) -> str:
    """Return a cell of the matrix: whether the tier holds the requirement, and any stability in brackets."""
    mark = "yes" if plan_item["selected"] else "-"
    if plan_item["selected_share"] is None:
        return mark
    return f"{mark:3} ({share(plan_item['selected_share'])})"
