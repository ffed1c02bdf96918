"""report.html: first the answer, then the reasons, then the evidence."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ...analysis.changes import compare
from ...analysis.snapshot import Snapshot
from ...domain.phrases import counted
from ...mining.model import Model
from ...warehouse.model_store import load_model
from ...warehouse.results import Results
from ..blocks import Block, Heading, Table, amount, count, share
from ..saving import write_whole
from ..wording import backtests, certainty, differences, moves, overview, recommendation, roadmap
from ..wording.losses import losses, lost_buyers
from .board import board
from .drawing import Aside, Folded, Section, page
from .matrix import matrix
from .model_charts import dependency_parts, resampling_parts
from .steps import steps_parts
from .sweep_charts import sweep_parts
from .value_chart import value_chart

REPORT = "report.html"

_LISTED_AT_MOST = 20


@dataclass(frozen=True)
class Opening:
    verdict: str
    omissions: list[str]
    tiers: list[recommendation.Advice]


@dataclass(frozen=True)
class Certainty:
    checks: list[certainty.Check]
    footing: str


def write_report(results: Results, out: Path) -> None:
    """Of the latest plans, or before there are any of the latest dependencies."""
    if run_id := results.latest("planning_run") or results.latest("mining_run"):
        write_whole(out / REPORT, render(results, run_id))


def render(results: Results, run_id: int) -> bytes:
    stored, model = results.snapshot(run_id), load_model(results, run_id)
    backtest = results.latest("backtest_run")
    backtests = results.table("backtests", backtest) if backtest else None
    latest = run_id == results.latest("planning_run")
    plan = [matrix(stored, model, latest=latest), *map(Aside, _matrix_notes(stored))] if stored.planned_tiers else []
    sections = [
        Section("Recommendation", _opening(stored, backtests)),
        Section("The plan", plan),
        Section("The best few moves", steps_parts(stored)),
        Section("Customers", [*moves.shifts(stored), *moves.fit(stored)]),
        Section("Value per tier", _values(stored)),
        Section("Value per release", _release_values(stored)),
        Section("What changed", _changes(results, stored)),
        Section("Where value is lost", _losses(stored, model)),
        Section("Sweep", sweep_parts(results, stored)),
        Section("Does it hold?", [] if backtests is None else _backtest(results, backtests)),
        Section("Dependencies", dependency_parts(model, stored)),
        Section("Resampling", resampling_parts(model, stored)),
        Section("Findings", _findings(stored)),
    ]
    return page("Release plan", overview.headline(stored), sections)


def _opening(stored: Snapshot, backtests: pl.DataFrame | None) -> list[object]:
    if not (stored.tiers or stored.releases):
        return []
    tiers, checks = recommendation.advice(stored), certainty.checks(stored, backtests)
    return [
        Opening(recommendation.verdict(stored, tiers), recommendation.omissions(stored), tiers),
        *moves.shifts(stored)[:1],
        *([*roadmap.bottleneck(stored), board(stored)] if recommendation.has_roadmap(stored) else []),
        *([Certainty(checks, certainty.footing(stored))] if checks else []),
    ]


def _matrix_notes(stored: Snapshot) -> list[Block]:
    if recommendation.todays_tiers(stored):
        return ["Add and drop are against today's tiers.", *overview.stability_note(stored)]
    hint = "Give your present tiers as [today] in dars.toml, and the plan is shown as changes to them."
    return [*overview.stability_note(stored), *([] if stored.run["settings"]["today"]["path"] else [hint])]


def _values(stored: Snapshot) -> list[object]:
    if not stored.planned_tiers:
        return []
    table, legend, *remarks = overview.values(stored)
    return [value_chart(stored.named_plans, stored.method), *remarks, Folded("The figures", [table, legend])]


def _release_values(stored: Snapshot) -> list[object]:
    if not recommendation.has_roadmap(stored):
        return []
    chart = value_chart(stored.release_plans, stored.method)
    return [chart, *roadmap.values(stored), *roadmap.doubts(stored), *roadmap.remarks(stored)]


def _changes(results: Results, stored: Snapshot) -> list[Block]:
    if previous := results.planned_before(stored.run["run_id"]):
        return differences.changes(compare(results.snapshot(previous), stored), _LISTED_AT_MOST)
    first = "These are the first plans, so there is nothing to compare them with."
    return [first] if stored.tiers or stored.releases else []


def _losses(stored: Snapshot, model: Model) -> list[object]:
    parts: list[object] = []
    for tier in (*stored.planned_tiers, *(stored.releases if recommendation.has_roadmap(stored) else ())):
        plan, table = stored.plan(tier), losses(stored, tier)
        if table.rows:
            lost = f"{amount(plan['value_loss'])}, or {share(plan['value_loss'] / plan['expected_value'])}"
            parts += [Heading(f"{tier} loses {lost} of its expected value"), table, *lost_buyers(stored, model, tier)]
        else:
            parts.append(Heading(f"{tier} loses nothing"))
    opening = "A requirement loses value when one that it gains from is left out, or one that harms it is selected."
    return [opening, *parts] if parts else []


def _findings(stored: Snapshot) -> list[object]:
    is_info = pl.col("severity") == "info"
    ordered = stored.findings.remove(is_info, count=0).sort(is_info, maintain_order=True).to_dicts()
    silent = len(stored.findings) - len(ordered)
    rows = [
        (row["severity"], row["message"], row["file"] or "", count(row["line"]), count(row["count"])) for row in ordered
    ]
    table = [Table(("Severity", "Finding", "File", "Line", "Count"), rows)] if rows else []
    return [*table, f"{counted(silent, 'other check')} found nothing. The view latest_findings lists them."]


def _backtest(results: Results, rows: pl.DataFrame) -> list[Block]:
    started = results.run(rows["run_id"][0])["started_at"]
    return [*backtests.backtest(rows), f"Made on {started:%Y-%m-%d}, with the inputs and settings of its own run."]
