"""Exports a run's plans as a file to hand on: CSV, xlsx, JSON, or a memo in Markdown."""

from typing import Literal

import polars as pl

from ..analysis.snapshot import RunSnapshot
from ..domain.catalog import match_key
from ..domain.findings import Finding
from ..warehouse.results import Results
from .markdown import to_markdown
from .spreadsheet import Rows, workbook
from .text_formats import to_csv, to_json
from .wording import overview
from .wording.backtests import latest_backtest
from .wording.memo import memo
from .wording.tier_tables import requirement_rows

ExportFormat = Literal["csv", "xlsx", "json", "md"]

_OPTIONAL_SHEETS = ("roadmap", "loads", "bottlenecks", "moves", "fit", "shifts")  # tables exported if they have rows


def export(results: Results, run_id: int, format_: ExportFormat) -> tuple[bytes, list[Finding]]:
    """Return the content of a run's export, and warnings of whatever the format could not hold."""
    snapshot = results.snapshot(run_id)
    if format_ == "md":
        text = to_markdown(memo(snapshot, latest_backtest(results)))
        return f"{text}\n".encode(), []
    plan_items = _plan_items(snapshot)
    if format_ == "json":
        document = overview.document(snapshot) | {"plan_items": plan_items.to_dicts()}
        return to_json(document).encode(), []
    if format_ == "csv":
        # Excel needs the byte order mark to read accents.
        return to_csv(plan_items.columns, plan_items.iter_rows()).encode("utf-8-sig"), []
    return workbook(_sheets(snapshot, plan_items))


def _sheets(snapshot: RunSnapshot, plan_items: pl.DataFrame) -> dict[str, Rows]:
    """Return the rows of each sheet of the workbook, by the sheet's name."""
    frames = {"Plans": snapshot.plans.drop("run_id", "ordinal"), "Items": plan_items}
    for name in _OPTIONAL_SHEETS:
        table = snapshot.table(name)
        if not table.is_empty():
            frames[name.title()] = _with_names(snapshot, table.drop("run_id"))
    frames["Findings"] = snapshot.findings.drop("run_id")

    sheets: dict[str, Rows] = {}
    if snapshot.tiers:
        sheets["Tiers"] = _tiers_sheet(snapshot)
    for name, frame in frames.items():
        sheets[name] = [frame.columns, *frame.rows()]
    return sheets


def _plan_items(snapshot: RunSnapshot) -> pl.DataFrame:
    """Return a row for each requirement in each plan, with its figures, its stability and any release that adds it."""
    requirements = snapshot.requirements.select("requirement", "name", "value", "cost", "probability", "expected_value")
    stability = snapshot.stability.select("tier", "requirement", "selected_share", method=pl.lit(snapshot.method))
    first_columns = ["run_id", "tier", "method", "requirement", "name"]
    plan_items = (
        snapshot.all_plan_items.join(requirements, on="requirement", maintain_order="left")
        .join(stability, on=["tier", "method", "requirement"], how="left", maintain_order="left")
        .select(*first_columns, pl.exclude(first_columns))
    )
    if not snapshot.releases:
        return plan_items
    releases = snapshot.table("roadmap").select("method", "requirement", "release")
    return plan_items.join(releases, on=["method", "requirement"], how="left", maintain_order="left")


def _with_names(snapshot: RunSnapshot, rows: pl.DataFrame) -> pl.DataFrame:
    """Put the requirements' names beside their ids, if the rows have any."""
    if "requirement" not in rows.columns:
        return rows
    names = rows["requirement"].replace_strict(snapshot.names).alias("name")
    return rows.insert_column(rows.get_column_index("requirement") + 1, names)


def _tiers_sheet(snapshot: RunSnapshot) -> Rows:
    """Return each requirement against each tier, in a form that `[today]` can read back.

    A tier may be named like one of the descriptive columns. That column is then left out, so that no header repeats.
    """
    tier_keys = {match_key(tier) for tier in snapshot.planned_tiers}
    columns = ["requirement"]
    columns += [column for column in ("name", "value", "probability") if column not in tier_keys]
    rows: list[list[object]] = [[*columns, *snapshot.planned_tiers]]
    for row in requirement_rows(snapshot):
        marks = ["yes" if plan_item["selected"] else None for plan_item in row["tiers"]]
        rows.append([row[column] for column in columns] + marks)
    return rows
