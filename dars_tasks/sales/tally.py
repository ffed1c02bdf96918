"""How many rows were accepted and set aside, and whether that is too many."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
import polars as pl

from ..domain.catalog import Bools, Ints
from ..domain.findings import Finding
from ..domain.summary import TableSummary
from ..formats.numbers import decimal_marks
from ..settings.sales import SalesSettings
from .flags import fill_remedy
from .reasons import EXPECTED, WORDING, Reason
from .row_validation import Judged

_MISREAD = [Reason.LINE_ID_CLASH, Reason.BAD_DATE, Reason.BAD_UNTIL, Reason.BAD_QUANTITY, Reason.TOO_MANY_CELLS]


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
    has_subtotals = tally.rows[:, Reason.SUBTOTAL].any()  # without them, a last row Total may be a customer
    for reason in Reason:
        if count := int(tally.rows[:, reason].sum()):
            severity: Literal["info", "warning", "error"] = "error" if failed else "warning"
            if reason in EXPECTED:
                doubtful = reason == Reason.NOTE or (reason == Reason.TOTAL_ROW and not has_subtotals)
                severity = "warning" if doubtful else "info"
            message = f"Set aside{f', as the first of {count:,}' * (count > 1)}: this row {WORDING[reason]}."
            place = judged.sales.place(judged.reasons == reason)
            findings.append(Finding(severity, f"set_aside.{reason.name.lower()}", message, *place, count))
    unfilled = tally.rows[:, Reason.NO_CUSTOMER].any() and judged.sales.counted("further lines customer")["lost"]
    fill = f"Only an order's first line names its customer: set {fill_remedy(judged.sales, settings, 'customer')}."
    if failed:
        forget = ", list the hashes of faulty files that are gone under sales.forget" * any(file.gone for file in files)
        # Going on is no remedy for what a setting would mend: the purchases and refunds of those rows would be lost.
        misread = tally.rows[:, _MISREAD].sum() > faults / 2 or faults == considered
        remedy = (
            f"Mend them{forget}, or go on without their purchases and refunds by setting "
            f"max_rejected = {math.ceil(100 * faults / considered) / 100:g} in [sales]."
        )
        message = (
            f"{faults:,} of {considered:,} sales rows ({share:.1%}) are set aside, more than sales.max_rejected allows "
            f"({settings.max_rejected:g}). "
        ) + (fill if unfilled else f"Mend them{forget}, or the settings that misread them." if misread else remedy)
        return [*findings, Finding("error", "max_rejected", message, count=faults)]
    if unfilled:
        findings.append(Finding("warning", "unfilled_customers", fill))
    for at in np.flatnonzero(tally.too_faulty(settings.max_rejected)):
        if not files[at].gone:
            message = f"{tally.faults[at]:,} of this file's {files[at].summary.rows_read:,} rows are faulty. Check it."
            findings.append(Finding("warning", "faulty_file", message, files[at].name, count=int(tally.faults[at])))
    return findings
