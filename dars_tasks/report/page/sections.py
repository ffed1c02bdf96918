"""Puts together report.html: first the answer, then the reasons, then the evidence."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import polars as pl

from ...analysis.changes import compare
from ...analysis.snapshot import RunSnapshot
from ...domain.phrases import counted
from ...domain.purchases import Purchases
from ...mining.model import Model
from ...settings.reading import was_given
from ...warehouse.model_store import load_accounts, load_model
from ...warehouse.results import Results
from ..blocks import Block, Heading, TextTable, amount, count, share
from ..saving import write_atomically
from ..wording import (
    backtests,
    certainty,
    customers,
    demand,
    differences,
    forward_backtests,
    moves,
    overview,
    recommendation,
    revenue,
    roadmap,
    tier_tables,
)
from ..wording.losses import loss_table, lost_buyers
from ..wording.pricing_page import PageFacts
from ..wording.tier_advice import TierAdvice, advice_per_tier, todays_tiers
from .board import roadmap_board
from .drawing import Aside, Folded, PageSection, Part, draw_page
from .matrix import tier_matrix
from .model_charts import dependency_parts, resampling_parts
from .move_chart import move_parts
from .sweep_charts import sweep_parts
from .track_chart import track_record_parts
from .value_chart import value_chart

REPORT_FILE = "report.html"

_CHANGES_LISTED = 20


@dataclass(frozen=True)
class Recommendation:
    """The top of the page: what to do in a sentence, what that leaves out, and a box for each tier."""

    template: ClassVar[str] = "recommendation.html"

    in_brief: str
    omissions: list[str]
    tiers: list[TierAdvice]


@dataclass(frozen=True)
class Certainty:
    """The list under "How sure is it?"."""

    template: ClassVar[str] = "certainty.html"

    assessments: list[certainty.Assessment]


def write_report(results: Results, out: Path) -> None:
    """Write the report of the latest plans into the output folder, or before there are any, of the latest model."""
    run_id = results.latest("planning_run") or results.latest("mining_run")
    if run_id:
        write_atomically(out / REPORT_FILE, render_report(results, run_id))


def render_report(results: Results, run_id: int) -> bytes:
    """Return the report of one run. A section with nothing to show is left out."""
    snapshot = results.snapshot(run_id)
    model = load_model(results, run_id)
    purchases = load_accounts(results, snapshot.run["model_run_id"], model.catalog)
    backtest_rows = backtests.latest_backtest(results)
    is_latest = run_id == results.latest("planning_run")
    sections = [
        PageSection("Recommendation", _recommendation(snapshot, backtest_rows)),
        PageSection("The plan", _plan(snapshot, model, purchases, is_latest=is_latest)),
        PageSection("Revenue", _revenue(snapshot)),
        PageSection("The best few moves", move_parts(snapshot)),
        PageSection("Customers", _customers(snapshot)),
        PageSection("Demand", demand.describe_demand(snapshot.requirements)),
        PageSection("Value per tier", _tier_values(snapshot)),
        PageSection("Value per release", _release_values(snapshot)),
        PageSection("What changed", _changes(results, snapshot)),
        PageSection("Where value is lost", _losses(snapshot, model)),
        PageSection("Sweep", sweep_parts(results, snapshot)),
        PageSection("Track record", track_record_parts(snapshot)),
        PageSection("Does it hold?", [*_backtest(results, backtest_rows), *_forward_backtest(results)]),
        PageSection("Dependencies", dependency_parts(model, snapshot)),
        PageSection("Resampling", resampling_parts(model, snapshot)),
        PageSection("Findings", _findings(snapshot)),
    ]
    return draw_page(_title(snapshot), overview.headline(snapshot), sections)


def _title(snapshot: RunSnapshot) -> str:
    if not snapshot.releases:
        return "Tier plan"
    if snapshot.tiers:
        return "Tiers and roadmap"
    return "Release plan"


def _recommendation(snapshot: RunSnapshot, backtest_rows: pl.DataFrame | None) -> list[Part]:
    if not (snapshot.tiers or snapshot.releases):
        return []
    tiers = advice_per_tier(snapshot)
    parts: list[Part] = [
        Recommendation(recommendation.in_brief(snapshot, tiers), recommendation.omissions(snapshot), tiers),
        *customers.shift_summary(snapshot),
    ]
    if roadmap.has_roadmap(snapshot):
        parts += [*roadmap.bottleneck(snapshot), roadmap_board(snapshot)]
    assessments = certainty.assessments(snapshot, backtest_rows)
    if assessments:
        parts.append(Certainty(assessments))
        if snapshot.forecast is None:
            parts.append(Aside(certainty.meaning_of_value(snapshot)))
    return parts


def _plan(snapshot: RunSnapshot, model: Model, purchases: Purchases | None, *, is_latest: bool) -> list[Part]:
    """Return the matrix of requirements against tiers, with its notes."""
    if not snapshot.planned_tiers:
        return []
    notes = tier_tables.stability_note(snapshot)
    if todays_tiers(snapshot):
        notes.insert(0, "Add and drop are against today's tiers.")
    elif not was_given(snapshot.run["settings"]["today"]):
        notes.append("Give your present tiers as [today] in dars.toml, and the plan is shown as changes to them.")
    return [
        tier_matrix(snapshot, model, purchases, is_latest=is_latest),
        *map(Aside, notes),
        *PageFacts.of_run(snapshot).table(),
    ]


def _revenue(snapshot: RunSnapshot) -> list[Part]:
    """Return the forecast of the plans, by tier and by method, and the moves worth testing."""
    if not revenue.has_forecast(snapshot):
        return []
    parts: list[Part] = [*revenue.tier_table(snapshot), *revenue.method_table(snapshot)]
    if worth_testing := revenue.moves_worth_testing(snapshot):
        parts += [Heading("Moves worth testing"), *worth_testing]
    return [*parts, *revenue.steps(snapshot), Aside(revenue.MODEL_CAVEAT)]


def _customers(snapshot: RunSnapshot) -> list[Block]:
    """Show how the tiers fit the customers, unless the section on revenue says what the accounts would do."""
    if snapshot.forecast is not None:
        return []
    return [*moves.describe_shifts(snapshot), *customers.fit(snapshot)]


def _tier_values(snapshot: RunSnapshot) -> list[Part]:
    if not snapshot.planned_tiers:
        return []
    parts: list[Part] = []
    if snapshot.forecast is not None:
        parts.append(f"{certainty.meaning_of_value(snapshot)} More of it in a cheap tier can mean less revenue.")
    return [
        *parts,
        value_chart(snapshot.tier_plans, snapshot),
        *tier_tables.remarks(snapshot),
        Folded("The figures", tier_tables.value_table(snapshot)),
    ]


def _release_values(snapshot: RunSnapshot) -> list[Part]:
    if not roadmap.has_roadmap(snapshot):
        return []
    return [
        value_chart(snapshot.release_plans, snapshot),
        *roadmap.values(snapshot),
        *roadmap.timing_stability(snapshot),
        *roadmap.remarks(snapshot),
    ]


def _changes(results: Results, snapshot: RunSnapshot) -> list[Block]:
    """Show what changed since the last run that made plans."""
    previous_run = results.planned_before(snapshot.run["run_id"])
    if previous_run:
        changes = compare(results.lazy_snapshot(previous_run), snapshot)
        return differences.describe_changes(changes, _CHANGES_LISTED)
    if snapshot.tiers or snapshot.releases:
        return ["These are the first plans, so there is nothing to compare them with."]
    return []


def _losses(snapshot: RunSnapshot, model: Model) -> list[Block]:
    """Show what each tier and release loses to dependencies, and why."""
    planned = list(snapshot.planned_tiers)
    if roadmap.has_roadmap(snapshot):
        planned += snapshot.releases
    if not planned:
        return []
    blocks: list[Block] = [
        f"A {snapshot.noun} loses value when one that it gains from is left out, or one that harms it is selected."
    ]
    for name in planned:
        table = loss_table(snapshot, name)
        if not table.rows:
            blocks.append(Heading(f"{name} loses nothing"))
            continue
        plan = snapshot.plan(name)
        lost = f"{amount(plan['value_loss'])}, or {share(plan['value_loss'] / plan['expected_value'])}"
        blocks += [Heading(f"{name} loses {lost} of its expected value"), table, *lost_buyers(snapshot, model, name)]
    return blocks


def _backtest(results: Results, rows: pl.DataFrame | None) -> list[Block]:
    if rows is None:
        return []
    return [*backtests.describe_backtest(rows), _made_on(results, rows)]


def _forward_backtest(results: Results) -> list[Block]:
    rows = forward_backtests.latest_forward_backtest(results)
    if rows is None:
        return []
    return [*forward_backtests.describe_forward_backtest(rows), _made_on(results, rows)]


def _made_on(results: Results, rows: pl.DataFrame) -> str:
    started = results.run(rows["run_id"][0])["started_at"]
    return f"Made on {started:%Y-%m-%d}, with the inputs and settings of its own run."


def _findings(snapshot: RunSnapshot) -> list[Block]:
    """Show the findings with the errors and warnings first. Checks that found nothing are only counted."""
    is_info = pl.col("severity") == "info"
    shown = snapshot.findings.remove(is_info, count=0).sort(is_info, maintain_order=True)
    rows = [
        (row["severity"], row["message"], row["file"] or "", count(row["line"]), count(row["count"]))
        for row in shown.to_dicts()
    ]
    blocks: list[Block] = []
    if rows:
        blocks.append(TextTable(("Severity", "Finding", "File", "Line", "Count"), rows))
    passed = counted(len(snapshot.findings) - len(shown), "other check")
    return [*blocks, f"{passed} found nothing. The view latest_findings lists them."]
