"""What there is to say about the sales rows once they are judged."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
import polars as pl

from ..domain.catalog import Bools, Ints
from ..domain.findings import Finding
from ..domain.summary import TableSummary
from ..formats.grid import DOUBTS, doubt_warning
from ..formats.numbers import ambiguity, decimal_marks
from ..formats.spelling import shown
from ..settings.sales import SalesSettings
from .judging import Judged
from .reasons import EXPECTED, WORDING, Reason


class Tally:
    """Rows per file and reason. The rows read are those accepted plus those set aside."""

    def __init__(self, judged: Judged) -> None:
        sales, width = judged.sales, len(Reason) + 1
        self.judged = judged
        aside = ~judged.accepted & sales.starts_row
        cells = sales.file[aside].astype(np.int64) * width + judged.reasons[aside]
        self.rows = np.bincount(cells, minlength=len(sales.files) * width).reshape(-1, width)
        self.accepted = sales.rows_per_file(judged.accepted)
        self.faults: Ints = self.rows[:, [reason for reason in Reason if reason not in EXPECTED]].sum(axis=1)

    def too_faulty(self, max_rejected: float) -> Bools:
        return np.asarray(self.faults / np.maximum(self.faults + self.accepted, 1) > max_rejected)

    def summaries(self, decimal: str | None) -> list[TableSummary]:
        marks = decimal_marks(self.judged.quantities)
        return [
            replace(
                file.summary,
                decimal=decimal or marks.get(at),
                rows_accepted=int(self.accepted[at]),
                rows_set_aside=int(self.rows[at].sum()),
            )
            for at, file in enumerate(self.judged.sales.files)
        ]

    def set_aside(self) -> pl.DataFrame:
        sales, aside = self.judged.sales, ~self.judged.accepted & self.judged.sales.starts_row
        reasons = self.judged.reasons[aside] - 1
        return pl.DataFrame(
            {
                "file": pl.Series([file.name for file in sales.files], dtype=pl.String).gather(sales.file[aside]),
                "line": sales.codes("line")[aside],
                "reason": pl.Series([f"The row {WORDING[reason]}." for reason in Reason]).gather(reasons),
            }
        )


def rejection_findings(tally: Tally, settings: SalesSettings) -> list[Finding]:
    judged, files = tally.judged, tally.judged.sales.files
    faults, considered = int(tally.faults.sum()), int(tally.faults.sum() + tally.accepted.sum())
    share = faults / max(considered, 1)
    failed, findings = share > settings.max_rejected, []
    for reason in Reason:
        if count := int(tally.rows[:, reason].sum()):
            severity: Literal["info", "warning", "error"] = "error" if failed else "warning"
            if reason in EXPECTED:
                severity = "warning" if reason == Reason.TOTAL_ROW else "info"
            message = f"Set aside{f', as the first of {count:,}' * (count > 1)}: this row {WORDING[reason]}."
            place = judged.sales.place(judged.reasons == reason)
            findings.append(Finding(severity, f"set_aside.{reason.name.lower()}", message, *place, count))
    if failed:
        forget = ", list the hashes of faulty files that are gone under sales.forget" * any(file.gone for file in files)
        message = (
            f"{faults:,} of {considered:,} sales rows ({share:.1%}) are set aside, more than sales.max_rejected allows "
            f"({settings.max_rejected:g}). Mend them{forget}, or go on without them by setting "
            f"max_rejected = {math.ceil(100 * faults / considered) / 100:g} in [sales]."
        )
        return [*findings, Finding("error", "max_rejected", message, count=faults)]
    for at in np.flatnonzero(tally.too_faulty(settings.max_rejected)):
        if not files[at].gone:
            message = f"{tally.faults[at]:,} of this file's {files[at].summary.rows_read:,} rows are faulty. Check it."
            findings.append(Finding("warning", "faulty_file", message, files[at].name, count=int(tally.faults[at])))
    return findings


def cell_findings(judged: Judged, settings: SalesSettings) -> list[Finding]:
    """Doubts about how the cells were read."""
    return (
        _column_findings(judged)
        + _shape_findings(judged)
        + _quantity_findings(judged)
        + _date_findings(judged, settings)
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
    if any("line_id" in file.summary.columns for file in files):
        effects["order"] = effects["line_id"]
    for column, effect in effects.items():
        lacking = [file for file in files if column not in file.summary.columns]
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
    has_column = pl.Series(sales.of_files("customer", lambda file: "customer" in file.summary.columns))
    if (nameless := _holding(judged, "customer", has_column & (customers["text"] == ""), rows)) is not None:
        count = int(nameless.sum())
        message = f"A row names no customer ({count:,} in all). Each such row counts as a customer of its own."
        findings.append(Finding("warning", "nameless_customers", message, *sales.place(nameless), count))
    return findings


def _quantity_findings(judged: Judged) -> list[Finding]:
    sales, quantities = judged.sales, judged.quantities
    if not (quantities["ambiguous"].any() and (judged.amounts < 0).any()):
        return []  # without refunds, only a quantity's sign matters
    listed = judged.accepted & (judged.positions >= 0)[sales.codes("requirement")]
    if (doubtful := _holding(judged, "quantity", quantities["ambiguous"], listed)) is None:
        return []
    text = quantities["text"][int(sales.codes("quantity")[doubtful.argmax()])]
    return [Finding("error", "ambiguous_number", ambiguity(text, "sales"), *sales.place(doubtful))]


def _date_findings(judged: Judged, settings: SalesSettings) -> list[Finding]:
    sales, days, findings = judged.sales, judged.days, []
    severity: Literal["warning", "error"] = "error" if settings.window_days else "warning"
    harmless = "" if settings.window_days else " No window_days is set, so the dates are not used."
    if settings.window_days:
        message = 'window_days needs a date column. Name its header with columns = { date = "..." } in [sales].'
        undated = [file for file in sales.files if "date" not in file.summary.columns]
        findings += [
            Finding("error", "missing_column", message, file.name, file.summary.header_line) for file in undated
        ]
    doubtful = _holding(judged, "date", days["ambiguous"] | days["mixed"], judged.reasons <= Reason.OUTSIDE_WINDOW)
    if doubtful is not None:
        day = days.row(int(sales.codes("date")[doubtful.argmax()]), named=True)
        cause = (
            "Some dates have the day first and some the month."
            if day["mixed"]
            else f"The date {shown(day['text'].partition('|')[0])} is ambiguous: day or month may come first."
        )
        message = f'{cause} Set date_format in [sales], such as "%d/%m/%Y" or "%m/%d/%Y".{harmless}'
        findings.append(Finding(severity, "ambiguous_date", message, *sales.place(doubtful)))
    unreadable = _holding(judged, "date", days["value"].is_null() & (days["text"] != ""), judged.accepted)
    if unreadable is not None:
        count = int((unreadable & sales.starts_row).sum())
        message = f"A date cannot be read ({count:,} in all). Mend it, or set date_format in [sales].{harmless}"
        findings.append(Finding("warning", "unreadable_date", message, *sales.place(unreadable), count))
    return findings
