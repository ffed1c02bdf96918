"""The first two stages: the files of sales and accounts into the warehouse, then all tables through validation."""

from contextlib import suppress
from dataclasses import replace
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
from ..formats.spelling import IdIndex
from ..formats.table_sources import TableSources
from ..sales.acceptance import Acceptance, AcceptedSales
from ..sales.completeness import PreviousRun
from ..sales.dictionary_encoding import SalesReader
from ..sales.history import History, Ingested
from ..sales.usage import join_usage, missing_table_errors, with_one_case_rule
from ..settings.project import Project
from ..validation.caching import CachingChecker
from ..warehouse.connection import Connection
from ..warehouse.results import Results
from ..warehouse.sales_store import SalesStore
from ..warehouse.verdict_store import load_verdicts, replace_verdicts
from .last_results import rows_of_last_results
from .unsure_guesses import unsure_warnings


def ingest(db: Connection, project: Project, progress: Progress = silent, served: bool = False) -> Ingested:
    """Read the files of sales and accounts that are new into the warehouse.

    Bad input is not raised but carried to `validate`, which lists it together with that of the other tables.
    """
    sources = TableSources(project, progress, rows_of_last_results(Results(db), project.settings))
    ingested = replace(_ingest_sales(db, project, progress, served, sources), sources=sources)
    if not project.settings.accounts.is_given:
        return ingested
    history = History(SalesStore(db, "accounts"), SalesReader(project.settings.accounts), progress)
    accounts = history.ingest(partial(sources.find, "accounts", LARGE_TABLE_BYTES), served)
    return replace(ingested, accounts=accounts)


def _ingest_sales(
    db: Connection, project: Project, progress: Progress, served: bool, sources: TableSources
) -> Ingested:
    settings = project.settings.sales
    if not settings.is_given:
        return Ingested()
    items = None
    if settings.layout != "long":
        items = _known_items(project, sources)
    if settings.layout == "wide" and items is None:
        return Ingested()  # without ids a wide header cannot be told; validation says what is wrong with them
    history = History(SalesStore(db, "sales", progress), SalesReader(settings, items), progress)
    return history.ingest(partial(sources.find, "sales", LARGE_TABLE_BYTES), served)


def validate(
    db: Connection,
    project: Project,
    ingested: Ingested,
    as_of: date | None = None,
    baseline: PreviousRun | None = None,
    progress: Progress = silent,
    accounts_baseline: PreviousRun | None = None,
    with_orders: bool = False,
) -> Inputs:
    """Validate every table, and build the catalog and the purchases. Raises one InputError with every error.

    `baseline` is what the last run saw of the sales, against which an export that has lost customers is noticed.
    `accounts_baseline` is the same for the accounts. `with_orders`, the orders are built even if no setting needs them.
    """
    progress("checking the requirements")
    checker = CachingChecker(load_verdicts(db), ingested.early)
    hashes: dict[str, str] = {}

    def load(spec: TableSpec) -> SmallTable | None:
        table, content_hash = load_files(project, spec, ingested.sources)
        hashes[spec.table] = content_hash
        return table

    small_tables = read_catalog(load, checker, project.settings)
    catalog = small_tables.catalog

    progress("checking the sales")
    settings = with_one_case_rule(project.settings)
    as_of = settings.window_end(as_of)
    store = SalesStore(db, "sales", progress)
    acceptance = Acceptance(store, catalog, settings.sales, as_of, with_orders or settings.needs_orders)
    sales = acceptance.validate(ingested, checker, baseline)
    findings = [*small_tables.findings, *sales.findings]
    hashes["sales"] = sales.hash

    accounts = AcceptedSales([])
    if ingested.accounts:
        progress("checking the accounts")
        day = as_of or settings.present_day()
        acceptance = Acceptance(SalesStore(db, "accounts"), catalog, settings.accounts, day)
        accounts = acceptance.validate(ingested.accounts, checker, accounts_baseline)
        findings += missing_table_errors(has_today=settings.today.is_given, has_sales=settings.sales.is_given)
        findings += accounts.findings
        hashes["accounts"] = accounts.hash
        if settings.accounts.window_days or any("until" in table.columns for table in accounts.tables):
            as_of = day

    if errors := errors_in(findings):
        raise InputError([*_guessed_encodings(findings), *errors])
    if catalog is None or (sales.identified is None and settings.sales.is_given):
        raise TransientError("The requirements changed while the sales were read. Run again.")
    purchases = Purchases.none(len(catalog))
    if sales.identified:
        purchases, on_usage = join_usage(sales.identified, accounts.identified, catalog)
        findings += on_usage
    replace_verdicts(db, checker.verdicts())
    tables = (*small_tables.tables, *sales.tables, *accounts.tables)
    findings += [table.row_counts_finding() for table in tables] + checker.findings()
    findings = unsure_warnings(project, catalog) + findings
    findings.sort(key=lambda finding: finding.severity == "info")  # warnings first
    return Inputs(catalog, purchases, tuple(findings), hashes, tables, as_of)


def _guessed_encodings(findings: list[Finding]) -> list[Finding]:
    """Pick the warnings of a guessed encoding. They go with the errors, since a wrong guess makes ids unknown."""
    return [finding for finding in findings if finding.severity == "warning" and finding.check_name == "encoding"]


def _known_items(project: Project, sources: TableSources) -> ItemIndex | None:
    """Return the names that list and wide sales may hold, or None if their tables cannot be read."""
    with suppress(InputError):
        requirements, _ = load_files(project, RequirementsReader.of(project.settings).spec, sources)
        if not requirements:
            return None
        ids = [id_ for id_ in requirements.rows["id"] if id_]
        if not ids:
            return None
        items_table, _ = load_files(project, ITEMS, sources)
        if not items_table:
            return ItemIndex(ids, ())
        return ItemIndex(ids, build_items(items_table, IdIndex(ids)))
    return None
