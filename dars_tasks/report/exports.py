"""The plans as a file to hand on."""

from typing import Literal

import polars as pl

from ..analysis.snapshot import Snapshot
from ..domain.catalog import match_key
from ..domain.findings import Finding
from ..warehouse.results import Results
from .markdown import markdown
from .spreadsheet import workbook
from .text_formats import to_csv, to_json
from .wording import overview
from .wording.memo import memo

Format = Literal["csv", "xlsx", "json", "md"]

_SHEETS = ("roadmap", "loads", "bottlenecks", "moves", "fit", "shifts")  # each if it has rows


def export(results: Results, run_id: int, format_: Format) -> tuple[bytes, list[Finding]]:
    """The file's content, and warnings of what it could not hold."""
    stored = results.snapshot(run_id)
    if format_ == "md":
        backtest = results.latest("backtest_run")
        return f"{markdown(memo(stored, results.table('backtests', backtest) if backtest else None))}\n".encode(), []
    items = _items(stored)
    if format_ == "json":
        return to_json(overview.document(stored) | {"plan_items": items.to_dicts()}).encode(), []
    if format_ == "csv":
        return to_csv(items.columns, items.iter_rows()).encode("utf-8-sig"), []  # Excel needs the mark for accents
    sheets = {"Tiers": _matrix(stored)} if stored.tiers else {}
    for name, frame in (
        ("Plans", stored.plans.drop("run_id", "ordinal")),
        ("Items", items),
        *((name.title(), _named(stored, stored.table(name))) for name in _SHEETS if len(stored.table(name))),
        ("Findings", stored.findings.drop("run_id")),
    ):
        sheets[name] = [frame.columns, *map(list, frame.rows())]
    return workbook(sheets)


def _items(stored: Snapshot) -> pl.DataFrame:
    requirements = stored.requirements.select("requirement", "name", "value", "cost", "probability", "expected_value")
    stability = stored.stability.select("tier", "requirement", "selected_share", method=pl.lit(stored.method))
    items = (
        stored.items.join(requirements, on="requirement", maintain_order="left")
        .join(stability, on=["tier", "method", "requirement"], how="left", maintain_order="left")
        .select(
            "run_id",
            "tier",
            "method",
            "requirement",
            "name",
            pl.exclude("run_id", "tier", "method", "requirement", "name"),
        )
    )
    if not stored.releases:
        return items
    releases = stored.table("roadmap").select("method", "requirement", "release")
    return items.join(releases, on=["method", "requirement"], how="left", maintain_order="left")


def _named(stored: Snapshot, rows: pl.DataFrame) -> pl.DataFrame:
    rows = rows.drop("run_id")
    if "requirement" not in rows.columns:
        return rows
    names = rows["requirement"].replace_strict(stored.names).alias("name")
    return rows.insert_column(rows.get_column_index("requirement") + 1, names)


def _matrix(stored: Snapshot) -> list[list[object]]:
    """The first sheet, in a form that `[today]` reads."""
    taken = {*map(match_key, stored.planned_tiers)}
    columns = ["requirement", *(column for column in ("name", "value", "probability") if column not in taken)]
    return [
        [*columns, *stored.planned_tiers],
        *(
            [*(row[column] for column in columns), *("yes" if item["selected"] else None for item in row["tiers"])]
            for row in overview.tier_rows(stored)
        ),
    ]
