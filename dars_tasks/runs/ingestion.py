"""The first two stages: sales files into the warehouse, then all tables through validation."""

from contextlib import suppress
from datetime import date
from functools import partial

from ..backlog.build_catalog import catalogue, load_files
from ..backlog.demands import Backlog
from ..backlog.items import ITEMS, Items, build_items
from ..backlog.small_table import SmallTable
from ..domain.findings import InputError, TransientError, errors_in
from ..domain.inputs import Inputs
from ..domain.progress import Progress, silent
from ..domain.purchases import Purchases
from ..formats.header import Layout
from ..formats.limits import LARGE_TABLE_BYTES
from ..formats.patterns import find_sources
from ..formats.spelling import Ids
from ..sales.acceptance import Acceptance
from ..sales.completeness import Baseline
from ..sales.dictionary_encoding import Reader
from ..sales.history import History, Ingested
from ..settings.project import Project
from ..validation.gate import RememberingGate
from ..warehouse.check_store import load_verdicts, replace_verdicts
from ..warehouse.connection import Connection
from ..warehouse.sales_store import SalesStore


def ingest(db: Connection, project: Project, progress: Progress = silent, served: bool = False) -> Ingested:
    """Read the sales files that are new. Bad input is not raised but carried to `validate`."""
    settings = project.settings.sales
    items = _items(project) if settings.layout != "long" else None
    if settings.path is None or (settings.layout == "wide" and items is None):
        return Ingested()  # without ids a wide header cannot be told; validation says what is wrong with them
    history = History(SalesStore(db), Reader(settings, items), progress)
    return history.take_in(partial(find_sources, project, "sales", LARGE_TABLE_BYTES), served)


def validate(
    db: Connection,
    project: Project,
    ingested: Ingested,
    as_of: date | None = None,
    baseline: Baseline | None = None,
    progress: Progress = silent,
) -> Inputs:
    """Check every table and build the purchases. Raises one InputError with every error."""
    progress("checking the requirements")
    gate, hashes = RememberingGate(load_verdicts(db)), dict[str, str]()

    def load(layout: Layout) -> SmallTable | None:
        table, hashes[layout.table] = load_files(project, layout)
        return table

    small = catalogue(load, gate, project.settings)
    progress("checking the sales")
    as_of = project.settings.window_end(as_of)
    acceptance = Acceptance(SalesStore(db), small.catalog, project.settings.sales, as_of)
    sales = acceptance.decide(ingested, gate, baseline)
    findings = [*small.findings, *sales.findings]
    if errors := errors_in(findings):
        # A wrongly guessed encoding is often why an id is unknown.
        guesses = [finding for finding in findings if (finding.severity, finding.check_name) == ("warning", "encoding")]
        raise InputError([*guesses, *errors])
    if small.catalog is None or (sales.purchases is None and project.settings.sales.path):
        raise TransientError("The requirements changed while the sales were read. Run again.")
    replace_verdicts(db, gate.verdicts())
    tables = (*small.tables, *sales.tables)
    findings += [table.accounting() for table in tables] + gate.findings()
    return Inputs(
        small.catalog,
        sales.purchases or Purchases.none(len(small.catalog)),
        tuple(sorted(findings, key=lambda finding: finding.severity == "info")),
        hashes | {"sales": sales.hash},
        tables,
        as_of,
    )


def _items(project: Project) -> Items | None:
    with suppress(InputError):
        table, _ = load_files(project, Backlog.of(project.settings).layout)
        if table and (ids := [id_ for id_ in table.rows["id"] if id_]):
            stated, _ = load_files(project, ITEMS)
            return Items(ids, build_items(stated, Ids(ids)) if stated else ())
    return None
