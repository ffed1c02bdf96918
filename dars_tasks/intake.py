"""The first two stages: sales files into the warehouse, then all tables through validation."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime

from .catalog import Catalog
from .findings import Finding, InputError, PassingError
from .inputs.cataloguing import catalogue, load_files
from .inputs.files import TABLES, find_sources
from .inputs.header import Layout
from .inputs.requirements import REQUIREMENTS
from .inputs.sales_coverage import buyer_findings
from .inputs.sales_purchases import no_purchases
from .inputs.sales_reading import sales_layout
from .inputs.small_table import SmallTable
from .inputs.spelling import Ids
from .inputs.summary import TableSummary
from .progress import Progress, silent
from .purchases import Purchases
from .sales_checking import check_sales
from .settings.project import Project
from .warehouse.connection import Connection
from .warehouse.ingest import Ingested, Ingestion


@dataclass(frozen=True, eq=False)
class Inputs:
    catalog: Catalog
    purchases: Purchases  # no rows without sales
    findings: tuple[Finding, ...]  # warnings, then information
    hashes: dict[str, str]  # of each table's content; empty for a table that the project does not have
    tables: tuple[TableSummary, ...]  # one per file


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
    sales = check_sales(db, project.settings.sales, ingested, small.catalog, gate, as_of)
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


def _requirement_ids(project: Project) -> Ids | None:
    with suppress(InputError):
        table, _ = load_files(project, REQUIREMENTS)
        if table and (ids := [id_ for id_ in table.rows["id"] if id_]):
            return Ids(ids)
    return None
