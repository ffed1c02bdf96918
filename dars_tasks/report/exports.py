"""The plans as a file to hand on."""

from typing import Literal

import polars as pl

from ..analysis.snapshot import Snapshot
from ..domain.findings import Finding
from .text_formats import to_csv, to_json
from .wording import overview
from .workbook import workbook

Format = Literal["csv", "xlsx", "json"]


def export(stored: Snapshot, format_: Format) -> tuple[bytes, list[Finding]]:
    """The file's content, and warnings of what it could not hold."""
    items = _items(stored)
    if format_ == "json":
        return to_json(overview.document(stored) | {"plan_items": items.to_dicts()}).encode(), []
    if format_ == "csv":
        return to_csv(items.columns, items.iter_rows()).encode("utf-8-sig"), []  # Excel needs the mark for accents
    sheets = {"Tiers": _matrix(stored)} if stored.tiers else {}
    for name, frame in (
        ("Plans", stored.plans.drop("run_id", "ordinal")),
        ("Items", items),
        ("Findings", stored.findings.drop("run_id")),
    ):
        sheets[name] = [frame.columns, *map(list, frame.rows())]
    return workbook(sheets)


def _items(stored: Snapshot) -> pl.DataFrame:
    requirements = stored.requirements.select("requirement", "name", "value", "cost", "probability", "expected_value")
    stability = stored.stability.select("tier", "requirement", "selected_share", method=pl.lit(stored.method))
    return (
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


def _matrix(stored: Snapshot) -> list[list[object]]:
    columns = ("requirement", "name", "value", "probability")
    return [
        [*columns, *stored.planned_tiers],
        *(
            [*(row[column] for column in columns), *("yes" if item["selected"] else None for item in row["tiers"])]
            for row in overview.tier_rows(stored)
        ),
    ]
