"""The plans as a file to hand on."""

import io
from typing import Literal

import polars as pl
import xlsxwriter

from ..analysis.snapshot import Snapshot
from . import plans
from .text_formats import cell_text, to_csv, to_json

Format = Literal["csv", "xlsx", "json"]


def export(stored: Snapshot, format_: Format) -> bytes:
    items = _items(stored)
    if format_ == "json":
        return to_json(plans.document(stored) | {"plan_items": items.to_dicts()}).encode()
    if format_ == "csv":
        return to_csv(items.columns, items.iter_rows()).encode("utf-8-sig")  # without the mark Excel garbles accents
    sheets = {"Tiers": _matrix(stored)} if stored.tiers else {}
    for name, frame in (
        ("Plans", stored.plans.drop("run_id", "ordinal")),
        ("Items", items),
        ("Findings", stored.findings.drop("run_id")),
    ):
        sheets[name] = [frame.columns, *map(list, frame.rows())]
    return _workbook(sheets)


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
            for row in plans.tier_rows(stored)
        ),
    ]


def _workbook(sheets: dict[str, list[list[object]]]) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "nan_inf_to_errors": True}) as workbook:
        bold = workbook.add_format({"bold": True})
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            sheet.set_row(0, None, bold)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if isinstance(cell, str | list):  # `write` would take some texts for formulas or links
                        sheet.write_string(row, column, cell_text(cell))
                    else:
                        sheet.write(row, column, cell)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
            sheet.autofit(400)
    return content.getvalue()
