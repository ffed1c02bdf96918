"""report.html: first the answer, then the reasons, then the evidence."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ...analysis.changes import compare
from ...analysis.snapshot import Row, Snapshot
from ...warehouse.model_store import load_model
from ...warehouse.results import Results
from ..blocks import Heading, Table, amount, count, counted, share
from ..saving import write_whole
from ..wording import differences, held_out, overview
from ..wording.losses import losses
from .drawing import Section, page
from .model_charts import dependency_parts, resampling_parts
from .sweep_charts import sweep_parts
from .value_chart import value_chart

REPORT = "report.html"

_ROWS_UNFOLDED = 30
_LISTED_AT_MOST = 20


@dataclass(frozen=True)
class Matrix:
    """The tier-by-requirement table. A long one is folded, so that it does not bury what follows."""

    plans: list[Row]
    names: dict[str, str]
    shown: list[Row]
    folded: list[Row]


def write_report(results: Results, out: Path) -> None:
    """Of the latest plans, or before there are any of the latest dependencies."""
    if run_id := results.latest("planning_run") or results.latest("mining_run"):
        write_whole(out / REPORT, render(results, run_id))


def render(results: Results, run_id: int) -> bytes:
    stored, model = results.snapshot(run_id), load_model(results, run_id)
    previous = results.planned_before(run_id)
    if previous is None:
        changed: list[object] = ["These are the first plans, so there is nothing to compare them with."]
    else:
        changed = [*differences.changes(compare(results.snapshot(previous), stored), _LISTED_AT_MOST)]
    sections = [
        Section("The plan", _answer(stored)),
        Section("Value per tier", [value_chart(stored), *overview.values(stored)] if stored.planned_tiers else []),
        Section("What changed", changed if stored.tiers or previous else []),
        Section("Where value is lost", _losses(stored)),
        Section("Sweep", sweep_parts(results, stored)),
        Section("Does it hold?", _backtest(results)),
        Section("Dependencies", dependency_parts(model, stored)),
        Section("Resampling", resampling_parts(model)),
        Section("Findings", _findings(stored)),
    ]
    return page("Release plan", overview.headline(stored), sections)


def _answer(stored: Snapshot) -> list[object]:
    missing = [f"{tier} has no plan. {stored.plan(tier)['reason']}" for tier in stored.tiers_without_plan]
    if not stored.planned_tiers:
        return [*missing]
    rows = overview.tier_rows(stored)
    cut = _ROWS_UNFOLDED if len(rows) > _ROWS_UNFOLDED * 1.5 else len(rows)
    matrix = Matrix([stored.plan(tier) for tier in stored.planned_tiers], stored.names, rows[:cut], rows[cut:])
    warnings = len(overview.warnings(stored))
    caution = [f"Warnings about the inputs: {warnings}. See Findings."] if warnings else []
    return [*missing, matrix, *overview.stability_note(stored), *caution]


def _losses(stored: Snapshot) -> list[object]:
    parts: list[object] = []
    for tier in stored.planned_tiers:
        plan, table = stored.plan(tier), losses(stored, tier)
        if table.rows:
            lost = f"{amount(plan['value_loss'])}, or {share(plan['value_loss'] / plan['expected_value'])}"
            parts += [Heading(f"{tier} loses {lost} of its expected value"), table]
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


def _backtest(results: Results) -> list[object]:
    run_id = results.latest("backtest_run")
    if run_id is None:
        return []
    made = f"Made on {results.run(run_id)['started_at']:%Y-%m-%d}, with the inputs and settings of its own run."
    return [*held_out.backtest(results.table("backtests", run_id)), made]
