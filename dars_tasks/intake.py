"""The first two stages: sales files into the warehouse, then all tables through validation."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime

import numpy as np
import polars as pl

from .catalog import Catalog
from .findings import Finding, InputError, PassingError
from .inputs.cataloguing import catalogue, load_files
from .inputs.checks import Gate, polars_gate
from .inputs.files import TABLES, find_sources
from .inputs.header import Layout
from .inputs.requirements import REQUIREMENTS
from .inputs.sales_coverage import buyer_findings, emptiness_findings, item_findings
from .inputs.sales_findings import Tally, cell_findings, rejection_findings
from .inputs.sales_gate import judge
from .inputs.sales_purchases import build_purchases, no_purchases
from .inputs.sales_reading import sales_layout
from .inputs.small_table import SmallTable
from .inputs.source import combined_hash
from .inputs.spelling import Ids
from .inputs.summary import TableSummary
from .progress import Progress, silent
from .purchases import Purchases
from .settings.project import Project
from .settings.tables import SalesSettings
from .warehouse.connection import Connection, transaction
from .warehouse.ingest import Ingested, Ingestion
from .warehouse.sales_files import Entry, entries, save_entry
from .warehouse.sales_rows import load_sales, load_set_aside, replace_set_aside

__all__ = ["Ingested", "Inputs", "TableSummary", "ingest", "set_aside", "validate"]


@dataclass(frozen=True, eq=False)
class Inputs:
    catalog: Catalog
    purchases: Purchases  # no rows without sales
    findings: tuple[Finding, ...]  # warnings, then information
    hashes: dict[str, str]  # of each table's content; empty for a table that the project does not have
    tables: tuple[TableSummary, ...]  # one per file


@dataclass
class _CheckedSales:
    findings: list[Finding] = field(default_factory=list)
    tables: list[TableSummary] = field(default_factory=list)
    purchases: Purchases | None = None
    hash: str = ""


def ingest(db: Connection, project: Project, progress: Progress = silent) -> Ingested:
    """Read the sales files that are new. Bad input is not raised but carried to `validate`."""
    settings = project.settings.sales
    if settings.path is None:
        return Ingested()
    ids = _requirement_ids(project) if settings.layout == "wide" else None
    if settings.layout == "wide" and ids is None:
        return Ingested()  # the header cannot be told; validation says what is wrong with the requirements
    layout = sales_layout(settings, ids)
    if problems := layout.mapping_problems():
        return Ingested(findings=tuple(problems))
    ingestion = Ingestion(db, settings, layout, progress)
    try:
        sources = find_sources(project, "sales")
    except InputError as error:
        if not ingestion.has_history or not (ingested := ingestion.run([])).files:
            return Ingested(findings=error.problems)
        warning = Finding("warning", "no_file", "No file matches, so only the appended history is used.", settings.path)
        return replace(ingested, findings=(warning, *ingested.findings))
    return ingestion.run(sources)


def validate(
    db: Connection,
    project: Project,
    ingested: Ingested,
    as_of: date | None = None,
    previous_customers: int | None = None,
    progress: Progress = silent,
) -> Inputs:
    """Check every table and build the purchases. Raises one InputError with every error."""
    from .inputs.expectations import Expectations  # takes seconds, which commands that validate nothing should not

    progress("checking the requirements")
    gate, hashes = Expectations(), dict.fromkeys(TABLES, "")

    def load(layout: Layout) -> SmallTable | None:
        table, hashes[layout.table] = load_files(project, layout)
        return table

    small = catalogue(load, gate, project.settings)
    progress("checking the sales")
    as_of = as_of or datetime.now(UTC).date()
    sales = _check_sales(db, project.settings.sales, ingested, small.catalog, gate, as_of)
    findings = [*small.findings, *ingested.findings, *sales.findings]
    if errors := [finding for finding in findings if finding.severity == "error"]:
        # A wrongly guessed encoding is often why an id is unknown.
        guesses = [finding for finding in findings if (finding.severity, finding.check_name) == ("warning", "encoding")]
        raise InputError([*guesses, *errors])
    if small.catalog is None or (sales.purchases is None and project.settings.sales.path):
        raise PassingError("The requirements changed while the sales were read. Run again.")
    if sales.purchases:
        findings += buyer_findings(sales.purchases, small.catalog, previous_customers)
    tables = (*small.tables, *sales.tables)
    findings += [table.accounting() for table in tables] + gate.findings()
    return Inputs(
        small.catalog,
        sales.purchases or no_purchases(len(small.catalog)),
        tuple(sorted(findings, key=lambda finding: finding.severity == "info")),
        hashes | {"sales": sales.hash},
        tables,
    )


def set_aside(db: Connection) -> pl.DataFrame:
    """The `file`, `line` and `reason` of each sales row that the latest validation set aside, even if it failed."""
    return load_set_aside(db)


def _requirement_ids(project: Project) -> Ids | None:
    with suppress(InputError):
        table, _ = load_files(project, REQUIREMENTS)
        if table and (ids := [id_ for id_ in table.rows["id"] if id_]):
            return Ids(ids)
    return None


def _check_sales(
    db: Connection, settings: SalesSettings, ingested: Ingested, catalog: Catalog | None, gate: Gate, as_of: date
) -> _CheckedSales:
    known = {entry.file_id: entry for entry in entries(db)}
    counted = [known[file_id] for file_id in ingested.files]
    ids, result = Ids(catalog.ids if catalog else ()), _CheckedSales()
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
    with transaction(db):
        replace_set_aside(db, tally.set_aside())
        for entry, sound in zip(counted, judged.sound_customers.tolist(), strict=True):
            checked = replace(entry, accepted=entry.accepted or passed, file=replace(entry.file, sound_customers=sound))
            if checked != entry:
                save_entry(db, checked)
    if passed:
        result.purchases, warnings = build_purchases(judged, len(ids.ids), ignore_case=settings.ignore_customer_case)
        result.findings += warnings
        result.tables = tally.summaries(settings.decimal)
        result.hash = combined_hash([entry.file.sha256 for entry in counted])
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
