"""Doubts about how the cells were read."""

from typing import Literal

import polars as pl

from ..domain.catalog import Bools
from ..domain.findings import Finding
from ..formats.grid import DOUBTS, doubt_warning
from ..formats.numbers import ambiguity
from ..formats.spelling import shown
from ..settings.sales import SalesSettings
from .filters import toml
from .reasons import Reason
from .row_validation import Judged


def cell_findings(judged: Judged, settings: SalesSettings) -> list[Finding]:
    return (
        _column_findings(judged)
        + _shape_findings(judged)
        + _quantity_findings(judged)
        + _date_findings(judged, settings)
        + _fill_findings(judged, settings)
    )


def _holding(judged: Judged, field: str, texts: pl.Series, among: Bools) -> Bools | None:
    """Which of these records hold one of the marked texts; None if none does."""
    if not texts.any():
        return None
    records: Bools = texts.to_numpy()[judged.sales.codes(field)] & among
    return records if records.any() else None


def _column_findings(judged: Judged) -> list[Finding]:
    """Warnings of a column that only some files have, as after a header was renamed."""
    files, findings = judged.sales.files, []
    effects = {"quantity": "its refunds count as purchases", "line_id": "its overlap with them counts twice"}
    if any(file.has("line_id") for file in files):
        effects["order"] = effects["line_id"]
    for column, effect in effects.items():
        lacking = [file for file in files if not file.has(column)]
        if 0 < len(lacking) < len(files):
            message = f"Unlike other sales files, this one has no column '{column}', so {effect}. Check its headers."
            findings.append(Finding("warning", "differing_columns", message, lacking[-1].name, count=len(lacking)))
    return findings


def _shape_findings(judged: Judged) -> list[Finding]:
    sales, findings = judged.sales, []
    rows = judged.accepted & sales.starts_row
    for flaw in DOUBTS:
        if (doubtful := _holding(judged, "flaw", sales.texts["flaw"]["text"] == flaw, rows)) is not None:
            findings.append(doubt_warning(flaw, sales.place(doubtful)[0], sales.records["line"].filter(doubtful)))
    customers = sales.texts["customer"]
    has_column = pl.Series(sales.of_files("customer", lambda file: file.has("customer")))
    if (nameless := _holding(judged, "customer", has_column & (customers["text"] == ""), rows)) is not None:
        count = int(nameless.sum())
        message = f"A row names no customer ({count:,} in all). Each such row counts as a customer of its own."
        findings.append(Finding("warning", "nameless_customers", message, *sales.place(nameless), count))
    return findings


def _quantity_findings(judged: Judged) -> list[Finding]:
    sales, quantities = judged.sales, judged.quantities
    if not (quantities["ambiguous"].any() and (judged.amounts < 0).any()):
        return []  # without refunds, only a quantity's sign matters
    listed = judged.accepted & (judged.items >= 0)[sales.codes("requirement")]
    if (doubtful := _holding(judged, "quantity", quantities["ambiguous"], listed)) is None:
        return []
    text = quantities["text"][int(sales.codes("quantity")[doubtful.argmax()])]
    return [Finding("error", "ambiguous_number", ambiguity(text, "sales"), *sales.place(doubtful))]


def _date_findings(judged: Judged, settings: SalesSettings) -> list[Finding]:
    sales, days, findings = judged.sales, judged.days, []
    severity: Literal["warning", "error"] = "error" if settings.uses_dates else "warning"
    harmless = "" if settings.uses_dates else " No window_days is set, so the dates are not used."
    if settings.window_days or settings.ownership == "latest":
        needs = "window_days" if settings.window_days else 'ownership = "latest"'
        message = f'{needs} needs a date column. Name its header with columns = {{ date = "..." }} in [sales].'
        undated = [file for file in sales.files if not file.has("date")]
        findings += [
            Finding("error", "missing_column", message, file.name, file.summary.header_line) for file in undated
        ]
    for field, read in (("date", days), ("until", judged.ends)):
        if read is None:
            continue
        doubtful = _holding(judged, field, read["ambiguous"] | read["mixed"], judged.reasons <= Reason.TOO_LATE)
        if doubtful is not None:
            day = read.row(int(sales.codes(field)[doubtful.argmax()]), named=True)
            cause = (
                "Some dates have the day first and some the month."
                if day["mixed"]
                else f"The date {shown(day['text'].partition('|')[0])} is ambiguous: day or month may come first."
            )
            message = f'{cause} Set date_format in [sales], such as "%d/%m/%Y" or "%m/%d/%Y".{harmless}'
            findings.append(Finding(severity, "ambiguous_date", message, *sales.place(doubtful)))
            break
    rows = judged.accepted & sales.starts_row
    if (unreadable := _holding(judged, "date", days["value"].is_null() & (days["text"] != ""), rows)) is not None:
        count = int(unreadable.sum())
        message = f"A date cannot be read ({count:,} in all). Mend it, or set date_format in [sales].{harmless}"
        findings.append(Finding("warning", "unreadable_date", message, *sales.place(unreadable), count))
    if settings.ownership == "latest" and (blank := _holding(judged, "date", days["text"] == "", rows)) is not None:
        count = int(blank.sum())
        message = f"A row has no date ({count:,} in all), so it counts as older than any that has one. Give it one."
        findings.append(Finding("warning", "undated_rows", message, *sales.place(blank), count))
    return findings


def _fill_findings(judged: Judged, settings: SalesSettings) -> list[Finding]:
    sales, order = judged.sales, next(filter(None, judged.sales.counted("order")), None)
    if not (settings.fill_down and order) or (judged.reasons == Reason.HEADING).any():
        return []
    message = (
        f"No `order` is mapped, so fill_down carries a value on into the next order, even a guest's. If {shown(order)} "
        f'holds the orders, map order = {toml(order)} under `columns` in [sales]; if not, order = "" ends this warning.'
    )
    return [Finding("warning", "fill_across_orders", message, sales.files[-1].name)]
