"""The first two stages: sales files into the warehouse, then all tables through validation."""

from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime

from ..backlog.gathering import catalogue, load_files
from ..backlog.requirements import REQUIREMENTS
from ..backlog.small_table import SmallTable
from ..domain.findings import Finding, InputError, PassingError
from ..domain.inputs import Inputs
from ..domain.progress import Progress, silent
from ..formats.header import Layout
from ..formats.limits import LARGE_TABLE_BYTES
from ..formats.patterns import find_sources
from ..formats.spelling import Ids
from ..sales.coding import sales_layout
from ..sales.coverage import buyer_findings
from ..sales.ownership import no_purchases
from ..sales.wholeness import SERVED_STALE_DAYS, settled, stale_findings
from ..settings.project import Project
from ..settings.sales import SalesSettings
from ..warehouse.connection import Connection
from ..warehouse.ingest import READER_SETTINGS, Ingested, Ingestion
from ..warehouse.results import Results
from ..warehouse.sales_files import entries
from .sales_checking import check_sales


def ingest(db: Connection, project: Project, progress: Progress = silent, served: bool = False) -> Ingested:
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
        sources = settled(lambda: find_sources(project, "sales", LARGE_TABLE_BYTES), settings.settle_seconds, progress)
    except InputError as error:
        missing = error.problems[0].check_name == "no_file"
        if not (missing and ingestion.has_history and (ingested := ingestion.run([])).files):
            return Ingested(findings=error.problems)
        warning = Finding("warning", "no_file", "No file matches, so only the appended history is used.", settings.path)
        return replace(ingested, findings=(warning, *ingested.findings))
    ingested = ingestion.run(sources)
    changed_at = max((e.changed_at or 0 for e in entries(db) if e.file_id in ingested.files), default=0)
    stale_days = SERVED_STALE_DAYS * served if settings.stale_days is None else settings.stale_days
    stale = stale_findings(changed_at, stale_days, settings.path) if changed_at else []
    return replace(ingested, findings=(*ingested.findings, *stale))


def validate(
    db: Connection,
    project: Project,
    ingested: Ingested,
    as_of: date | None = None,
    previous_customers: int | None = None,
    progress: Progress = silent,
) -> Inputs:
    """Check every table and build the purchases. Raises one InputError with every error."""
    from ..validation.expectations import Expectations  # takes seconds, which commands that validate nothing should not

    progress("checking the requirements")
    gate, hashes = Expectations(), dict[str, str]()

    def load(layout: Layout) -> SmallTable | None:
        table, hashes[layout.table] = load_files(project, layout)
        return table

    small = catalogue(load, gate, project.settings)
    progress("checking the sales")
    as_of = as_of or datetime.now(UTC).date()
    baseline = previous_customers if _read_as_before(db, project.settings.sales) else None
    sales = check_sales(db, project.settings.sales, ingested, small.catalog, gate, as_of, baseline)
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


def _read_as_before(db: Connection, settings: SalesSettings) -> bool:
    """Whoever names other files, or reads them otherwise, expects other customers."""
    results = Results(db)
    last = results.latest("mining_run")
    before, now = results.run(last)["settings"]["sales"] if last else {}, settings.model_dump(mode="json")
    return all(before.get(key, now[key]) == now[key] for key in ("path", "history", *READER_SETTINGS))


def _requirement_ids(project: Project) -> Ids | None:
    with suppress(InputError):
        table, _ = load_files(project, REQUIREMENTS)
        if table and (ids := [id_ for id_ in table.rows["id"] if id_]):
            return Ids(ids)
    return None
