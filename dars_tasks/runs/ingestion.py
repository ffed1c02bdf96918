"""The first two stages: sales files into the warehouse, then all tables through validation."""

from contextlib import suppress
from datetime import date
from functools import partial

from ..backlog.build_catalog import load_files, read_catalog
from ..backlog.items import ITEMS, ItemIndex, build_items
from ..backlog.requirements_reader import RequirementsReader
from ..backlog.small_table import SmallTable
from ..domain.findings import Finding, InputError, TransientError, errors_in
from ..domain.inputs import Inputs
from ..domain.progress import Progress, silent
from ..domain.purchases import Purchases
from ..formats.header import TableSpec
from ..formats.limits import LARGE_TABLE_BYTES
from ..formats.patterns import find_sources
from ..formats.spelling import IdIndex
from ..sales.acceptance import Acceptance
from ..sales.completeness import PreviousRun
from ..sales.dictionary_encoding import SalesReader
from ..sales.history import History, Ingested
from ..settings.project import Project
from ..validation.caching import CachingChecker
from ..warehouse.connection import Connection
from ..warehouse.sales_store import SalesStore
from ..warehouse.verdict_store import load_verdicts, replace_verdicts


def ingest(db: Connection, project: Project, progress: Progress = silent, served: bool = False) -> Ingested:
    """Read the sales files that are new into the warehouse.

    Bad input is not raised but carried to `validate`, which lists it together with that of the other tables.
    """
    settings = project.settings.sales
    if settings.path is None:
        return Ingested()
    items = None
    if settings.layout != "long":
        items = _known_items(project)
    if settings.layout == "wide" and items is None:
        return Ingested()  # without ids a wide header cannot be told; validation says what is wrong with them
    history = History(SalesStore(db), SalesReader(settings, items), progress)
    return history.ingest(partial(find_sources, project, "sales", LARGE_TABLE_BYTES), served)


def validate(
    db: Connection,
    project: Project,
    ingested: Ingested,
    as_of: date | None = None,
    baseline: PreviousRun | None = None,
    progress: Progress = silent,
) -> Inputs:
    """Validate every table, and build the catalog and the purchases. Raises one InputError with every error.

    `baseline` is what the last run saw of the sales, against which an export that has lost customers is noticed.
    """
    progress("checking the requirements")
    checker = CachingChecker(load_verdicts(db))
    hashes: dict[str, str] = {}

    def load(spec: TableSpec) -> SmallTable | None:
        table, content_hash = load_files(project, spec)
        hashes[spec.table] = content_hash
        return table

    small_tables = read_catalog(load, checker, project.settings)

    progress("checking the sales")
    as_of = project.settings.window_end(as_of)
    acceptance = Acceptance(SalesStore(db), small_tables.catalog, project.settings.sales, as_of)
    sales = acceptance.validate(ingested, checker, baseline)

    findings = [*small_tables.findings, *sales.findings]
    if errors := errors_in(findings):
        raise InputError([*_guessed_encodings(findings), *errors])
    if small_tables.catalog is None or (sales.purchases is None and project.settings.sales.path):
        raise TransientError("The requirements changed while the sales were read. Run again.")
    replace_verdicts(db, checker.verdicts())
    tables = (*small_tables.tables, *sales.tables)
    findings += [table.row_counts_finding() for table in tables] + checker.findings()
    findings.sort(key=lambda finding: finding.severity == "info")  # warnings first
    return Inputs(
        small_tables.catalog,
        sales.purchases or Purchases.none(len(small_tables.catalog)),
        tuple(findings),
        hashes | {"sales": sales.hash},
        tables,
        as_of,
    )


def _guessed_encodings(findings: list[Finding]) -> list[Finding]:
    """Pick the warnings of a guessed encoding. They go with the errors, since a wrong guess makes ids unknown."""
    return [finding for finding in findings if finding.severity == "warning" and finding.check_name == "encoding"]


def _known_items(project: Project) -> ItemIndex | None:
    """Return the names that list and wide sales may hold, or None if their tables cannot be read."""
    with suppress(InputError):
        requirements, _ = load_files(project, RequirementsReader.of(project.settings).spec)
        if not requirements:
            return None
        ids = [id_ for id_ in requirements.rows["id"] if id_]
        if not ids:
            return None
        items_table, _ = load_files(project, ITEMS)
        if not items_table:
            return ItemIndex(ids, ())
        return ItemIndex(ids, build_items(items_table, IdIndex(ids)))
    return None
