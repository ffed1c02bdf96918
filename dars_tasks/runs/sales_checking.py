"""Validating the stored sales that count tonight, and recording what was set aside."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from ..domain.catalog import Catalog
from ..domain.findings import Finding
from ..domain.purchases import Purchases
from ..domain.summary import TableSummary
from ..formats.source import combined_hash
from ..formats.spelling import Ids
from ..sales.coverage import emptiness_findings, item_findings
from ..sales.judging import judge
from ..sales.ownership import build_purchases
from ..sales.tally import Tally, cell_findings, rejection_findings
from ..sales.wholeness import drop_error
from ..settings.sales import SalesSettings
from ..validation.checks import Gate, polars_gate
from ..warehouse.connection import Connection, transaction
from ..warehouse.ingest import Ingested
from ..warehouse.sales_files import Entry, delete_file, entries, save_entry
from ..warehouse.sales_rows import load_sales, replace_set_aside


@dataclass
class CheckedSales:
    findings: list[Finding] = field(default_factory=list)
    tables: list[TableSummary] = field(default_factory=list)
    purchases: Purchases | None = None
    hash: str = ""


def check_sales(
    db: Connection,
    settings: SalesSettings,
    ingested: Ingested,
    catalog: Catalog | None,
    gate: Gate,
    as_of: date,
    baseline: int | None = None,
) -> CheckedSales:
    """`baseline` is how many customers the last run had, if it read the same path in the same way."""
    known = {entry.file_id: entry for entry in entries(db)}
    counted = [known[file_id] for file_id in ingested.files]
    ids, result = Ids(catalog.ids if catalog else ()), CheckedSales()
    for entry in [entry for entry in counted if entry.file_id in ingested.gone]:
        if (entry.corrected or not entry.accepted) and catalog and _fails_alone(db, entry, ids, settings, as_of):
            counted.remove(entry)
            message = (
                "An appended version of this file is gone and does not pass validation, so it is left out. "
                f'To end this warning, set forget = ["{entry.file.short_hash}"] in [sales].'
            )
            result.findings.append(Finding("warning" if counted else "error", "left_out", message, entry.file.name))
    if not counted:
        replace_set_aside(db, None)
        return result
    counted = [replace(entry, file=replace(entry.file, gone=entry.file_id in ingested.gone)) for entry in counted]
    judged = judge(load_sales(db, counted), ids, settings, gate, as_of)
    tally = Tally(judged)
    result.findings += [warning for entry in counted if not entry.file.gone for warning in entry.file.warnings]
    result.findings += _correction_findings([entry for entry in counted if entry.corrected and entry.file.gone])
    result.findings += cell_findings(judged, settings) + rejection_findings(tally, settings)
    result.findings += emptiness_findings(tally, settings, as_of) + (item_findings(judged, ids) if catalog else [])
    passed = catalog is not None and not any(finding.severity == "error" for finding in result.findings)
    whole = passed and not any(finding.severity == "error" for finding in ingested.findings)
    others = [entry for entry in known.values() if entry.file_id not in ingested.files]
    if passed:
        result.purchases, warnings = build_purchases(judged, len(ids.ids), ignore_case=settings.ignore_customer_case)
        result.findings += warnings
        result.tables = tally.summaries(settings.decimal)
        result.hash = combined_hash([entry.file.sha256 for entry in counted])
        customers, floor = result.purchases.customers, 1 - settings.max_drop
        if whole and baseline and customers < floor * baseline and any(entry.passed_size for entry in others):
            # The last good files are counted again, so that a window that has moved on is no loss.
            last = judge(
                load_sales(db, [e for e in known.values() if e.passed_size]), ids, settings, polars_gate, as_of
            )
            before = build_purchases(last, len(ids.ids), ignore_case=settings.ignore_customer_case)[0].customers
            if customers < floor * (before := min(before, baseline)) and settings.history == "mirror":
                result.findings.append(drop_error(customers, before, settings.max_drop, counted[-1].file.name))
                with transaction(db):
                    for entry in counted:
                        if not (entry.passed_size or entry.kept):
                            delete_file(db, entry.file_id)
                return result
    with transaction(db):
        replace_set_aside(db, tally.set_aside())
        for entry in others if whole else ():
            if not entry.kept:
                delete_file(db, entry.file_id)
            elif entry.passed_size:
                save_entry(db, replace(entry, passed_size=0))
        for entry, sound in zip(counted, judged.sound_customers.tolist(), strict=True):
            checked = replace(entry, accepted=entry.accepted or passed, file=replace(entry.file, sound_customers=sound))
            checked = replace(checked, passed_size=entry.size) if whole else checked
            if checked != entry:
                save_entry(db, checked)
    return result


def _correction_findings(corrected: list[Entry]) -> list[Finding]:
    doubled = [entry.file for entry in corrected if "line_id" not in entry.file.summary.columns]
    if not doubled:
        return []
    message = (
        "A later file of this name repeats most of its rows, and both count. If that was a correction, add "
        f'"{doubled[-1].short_hash}" to sales.forget. If each export holds all sales, set history = "mirror".'
    )
    return [Finding("warning", "repeated_rows", message, doubled[-1].name, count=len(doubled))]


def _fails_alone(db: Connection, entry: Entry, ids: Ids, settings: SalesSettings, as_of: date) -> bool:
    """A bad export that was then removed or mended must not fail every later night."""
    judged = judge(load_sales(db, [entry]), ids, settings, polars_gate, as_of)
    undated = settings.window_days and "date" not in entry.file.summary.columns
    unmatched = any(finding.severity == "error" for finding in item_findings(judged, ids))
    return bool(undated or unmatched or np.any(Tally(judged).too_faulty(settings.max_rejected)))
