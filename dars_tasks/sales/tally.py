"""How many rows were accepted and set aside, and whether too many were rejected."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np
import polars as pl

from ..domain.catalog import Ints
from ..domain.findings import Finding
from ..domain.summary import TableSummary
from ..formats.numbers import decimal_marks
from ..settings.sales import ExportSettings
from .fill_down import fill_down_setting
from .reasons import EXPECTED, WORDING, Reason
from .row_validation import ValidatedSales
from .slices import slices

# These more often come from a wrong setting than from a wrong row.
_MISREAD = (Reason.LINE_ID_CLASH, Reason.BAD_DATE, Reason.BAD_UNTIL, Reason.BAD_QUANTITY, Reason.TOO_MANY_CELLS)


class Tally:
    """The rows of each file, counted by outcome. The rows read are those accepted plus those set aside.

    `accepted` and `rejected` have a count per file. A row is rejected if it is set aside for a reason not EXPECTED.
    """

    def __init__(self, validated: ValidatedSales) -> None:
        sales = validated.sales
        self.validated = validated
        self._is_set_aside = ~validated.accepted & sales.starts_row
        width = len(Reason) + 1
        counts = np.zeros(len(sales.files) * width, dtype=np.int64)
        for part in slices(len(validated.reasons)):
            is_set_aside = self._is_set_aside[part]
            cells = sales.file[part][is_set_aside].astype(np.int64) * width + validated.reasons[part][is_set_aside]
            counts += np.bincount(cells, minlength=len(counts))
        self._by_file_and_reason = counts.reshape(-1, width)
        self.accepted = sales.rows_per_file(validated.accepted)
        unexpected = [reason for reason in Reason if reason not in EXPECTED]
        self.rejected: Ints = self._by_file_and_reason[:, unexpected].sum(axis=1)

    def count(self, reason: Reason) -> int:
        """Count the rows of all files that are set aside for this reason."""
        return int(self._by_file_and_reason[:, reason].sum())

    def summaries(self, decimal: str | None) -> list[TableSummary]:
        """Return each file's summary, completed with its counts and its decimal mark."""
        marks = decimal_marks(self.validated.quantities)
        return [
            replace(
                file.summary,
                decimal=decimal or marks.get(position),
                rows_accepted=int(self.accepted[position]),
                rows_set_aside=int(self._by_file_and_reason[position].sum()),
            )
            for position, file in enumerate(self.validated.sales.files)
        ]

    def set_aside(self) -> Iterator[pl.DataFrame]:
        """List the rows that are set aside, with `file`, `line` and `reason`, a slice of the records at a time."""
        sales = self.validated.sales
        names = pl.Series([file.name for file in sales.files], dtype=pl.String)
        sentences = pl.Series([f"The row {WORDING[reason]}." for reason in Reason])
        lines = sales.codes("line")
        for part in slices(len(lines)):
            is_set_aside = self._is_set_aside[part]
            yield pl.DataFrame(
                {
                    "file": names.gather(sales.file[part][is_set_aside]),
                    "line": lines[part][is_set_aside],
                    "reason": sentences.gather(self.validated.reasons[part][is_set_aside] - 1),
                }
            )


def rejection_findings(tally: Tally, settings: ExportSettings) -> list[Finding]:
    """Report the rows set aside for each reason. They are errors if more are rejected than `max_rejected` allows."""
    rejected = int(tally.rejected.sum())
    considered = rejected + int(tally.accepted.sum())
    too_many = rejected / max(considered, 1) > settings.max_rejected
    findings = [_reason_finding(tally, reason, too_many=too_many) for reason in Reason if tally.count(reason)]
    if tally.validated.sales.files[0].is_frame:  # the rest speaks of settings, which `plan()` does not have
        return findings
    fill_down = _fill_down_remedy(tally, settings)
    if too_many:
        cause = (
            f"{rejected:,} of {considered:,} {settings.section} rows ({rejected / considered:.1%}) are set aside, "
            f"more than {settings.section}.max_rejected allows ({settings.max_rejected:g})."
        )
        remedy = fill_down or _rejection_remedy(tally, rejected, considered)
        return [*findings, Finding("error", "max_rejected", f"{cause} {remedy}", count=rejected)]
    if fill_down:
        findings.append(Finding("warning", "unfilled_customers", fill_down))
    return findings + _faulty_file_warnings(tally, settings)


def _reason_finding(tally: Tally, reason: Reason, *, too_many: bool) -> Finding:
    """Point out the first of the rows that are set aside for a reason."""
    sales = tally.validated.sales
    count = tally.count(reason)
    cause = f": this row {WORDING[reason]}."
    if count > 1:
        cause = f", as the first of {count:,}{cause}"
    message = f"Set aside{cause}"
    if sales.files[0].is_frame:  # there it is an error
        message = f"Faulty{cause} Mend or drop it."
    place = sales.first_place(tally.validated.reasons == reason)
    return Finding(
        _severity(tally, reason, too_many=too_many), f"set_aside.{reason.name.lower()}", message, *place, count
    )


def _severity(tally: Tally, reason: Reason, *, too_many: bool) -> Literal["info", "warning", "error"]:
    if reason not in EXPECTED:
        return "error" if too_many else "warning"
    # A note may be a customer after all, and so may a last row called Total in a file without subtotals.
    if reason == Reason.NOTE or (reason == Reason.TOTAL_ROW and not tally.count(Reason.SUBTOTAL)):
        return "warning"
    return "info"


def _fill_down_remedy(tally: Tally, settings: ExportSettings) -> str | None:
    """Advise filling down if rows lack the customer whom an earlier line of their order names."""
    sales = tally.validated.sales
    if not (tally.count(Reason.NO_CUSTOMER) and sales.counts.further_lines["customer"].blank_below_value):
        return None
    return f"Only an order's first line names its customer: set {fill_down_setting(sales, settings, 'customer')}."


def _rejection_remedy(tally: Tally, rejected: int, considered: int) -> str:
    section = tally.validated.sales.section
    mend = "Mend them"
    if any(file.gone for file in tally.validated.sales.files):
        mend = f"Mend them, list the hashes of faulty files that are gone under {section}.forget"
    # Going on is no remedy for what a setting would mend: the purchases and refunds of those rows would be lost.
    if sum(map(tally.count, _MISREAD)) > rejected / 2 or rejected == considered:
        return f"{mend}, or the settings that misread them."
    enough = math.ceil(100 * rejected / considered) / 100
    lost = "their purchases and refunds"
    if section == "accounts":
        lost = "them"
    return f"{mend}, or go on without {lost} by setting max_rejected = {enough:g} in [{section}]."


def _faulty_file_warnings(tally: Tally, settings: ExportSettings) -> list[Finding]:
    """Warn of each present file that would fail `max_rejected` on its own."""
    findings = []
    files = tally.validated.sales.files
    for file, rejected, accepted in zip(files, tally.rejected.tolist(), tally.accepted.tolist(), strict=True):
        if not file.gone and rejected / max(rejected + accepted, 1) > settings.max_rejected:
            message = f"{rejected:,} of this file's {file.summary.rows_read:,} rows are faulty. Check it."
            findings.append(Finding("warning", "faulty_file", message, file.name, count=rejected))
    return findings
