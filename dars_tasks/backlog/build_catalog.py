"""Building one catalog from the small tables, and gathering every finding on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..domain.catalog import Catalog, RuleKind
from ..domain.findings import Finding, InputError, errors_in
from ..domain.summary import TableSummary
from ..formats.errors import WrongTableError
from ..formats.frames import Frame
from ..formats.header import TableSpec
from ..formats.source import combined_hash
from ..formats.spelling import IdIndex
from ..formats.table import frame_table, open_table
from ..formats.table_sources import TableSources
from ..settings.project import Project, Settings
from ..settings.reading import RequirementsSettings, TableSettings
from ..validation.checks import Checker, check_with_polars
from .bundles import BUNDLES, build_bundles
from .dependencies import DEPENDENCIES, build_dependencies
from .items import ITEMS, build_items
from .periods import PERIODS, build_periods
from .requirements import NEEDS_COST, REQUIREMENTS, report_blanks
from .requirements_reader import RequirementsReader
from .rules import build_rules, rules_spec
from .small_table import SmallTable, TableLoader
from .today import load_today, with_today


@dataclass
class CatalogResult:
    """A catalog, with the findings on its tables and a summary of each of their files."""

    catalog: Catalog | None = None  # None if no requirement could be read; not to be used if there are errors
    findings: list[Finding] = field(default_factory=list)
    tables: list[TableSummary] = field(default_factory=list)


def read_catalog(
    load: TableLoader,
    checker: Checker,
    settings: Settings | None = None,
    tiers: Sequence[str] = (),
    reader: RequirementsReader | None = None,
) -> CatalogResult:
    """Load and check all the small tables, and build their catalog.

    Errors are gathered in the result, not raised, so that the user can correct them all at once.

    A project passes its `settings`, which add the checks of what it asks of its requirements. Without settings, `tiers`
    names the planned tiers, and `reader` says which columns of a roadmap to read.
    """
    rule_kind = None
    if settings:
        rule_kind = settings.rules.rule
        tiers = [tier.name for tier in settings.tiers]
        reader = reader or RequirementsReader.of(settings)
    reader = reader or RequirementsReader()
    specs = [reader.spec, rules_spec(rule_kind), DEPENDENCIES, BUNDLES]
    # Each table that is loaded adds a hash to the run. Released runs that have no items table have no hash for it.
    if settings is None or settings.items.is_given:
        specs.append(ITEMS)
    if settings is None or settings.demand.is_given:
        specs.append(PERIODS)

    result = CatalogResult()
    tables: dict[str, SmallTable] = {}
    for spec in specs:
        try:
            if table := load(spec):
                if spec.table == REQUIREMENTS.table:
                    result.catalog = _read_requirements(table, reader, checker, settings, result.findings)
                tables[spec.table] = table
        except InputError as error:
            result.findings += error.problems
    result.catalog = _with_stated_tables(result.catalog, tables, rule_kind)
    if result.catalog and "demand" in tables:
        periods = build_periods(
            tables["demand"], IdIndex(result.catalog.ids), (settings or Settings()).demand.date_format
        )
        result.catalog = replace(result.catalog, on_sale=periods)

    if result.catalog and (settings is None or settings.today.is_given):
        try:
            if today := load_today(load, tiers):
                tables["today"] = today
                result.catalog = with_today(result.catalog, today, tiers)
        except InputError as error:
            result.findings += error.problems
    for table in tables.values():
        result.findings += table.findings()
        result.tables += table.summaries()
    return result


def catalog_from_frames(
    requirements: Frame,
    rules: Frame | None = None,
    dependencies: Frame | None = None,
    bundles: Frame | None = None,
    today: Frame | None = None,
    tiers: Sequence[str] = (),
    items: Frame | None = None,
    reader: RequirementsReader | None = None,
    demand: Frame | None = None,
) -> tuple[Catalog, list[Finding]]:
    """Build a catalog from frames, and return it with the warnings. Errors are raised as one InputError.

    Frames are parsed and checked as files are. But a row that would be set aside is an error, and a finding's line is
    the number of its row.
    """
    frames = {
        "requirements": requirements,
        "rules": rules,
        "dependencies": dependencies,
        "bundles": bundles,
        "today": today,
        "items": items,
        "demand": demand,
    }

    def load(spec: TableSpec) -> SmallTable | None:
        frame = frames.get(spec.table)
        if frame is None and spec.table != REQUIREMENTS.table:
            return None
        if reader and spec.table == REQUIREMENTS.table:
            spec = with_mapping(spec, reader.settings)
            return SmallTable([frame_table(frame, spec)], spec, None, reader.settings.filters())
        return SmallTable([frame_table(frame, spec)], spec, None)

    result = read_catalog(load, check_with_polars, tiers=tiers, reader=reader)
    errors = errors_in(result.findings)
    if result.catalog is None or errors:
        raise InputError(errors)
    return result.catalog, result.findings


def load_files(project: Project, spec: TableSpec, sources: TableSources | None = None) -> tuple[SmallTable | None, str]:
    """Read a table from its files or its query, and return it with its content's hash. It is None if not given."""
    settings: TableSettings = getattr(project.settings, spec.table)
    spec = with_mapping(spec, settings)
    files = []
    hashes = []
    failures = []
    for source in (sources or TableSources(project)).find(spec.table):
        try:
            with source.unchanged():
                hashes.append(source.digest().sha256)
                file = open_table(source, settings, spec)
                file.grid.batches = iter(list(file.grid.batches))  # read them now, while a change would be noticed
                files.append(file)
        except InputError as error:
            failures.append(error)
    errors = [finding for failure in failures for finding in failure.problems]
    if errors and all(isinstance(failure, WrongTableError) for failure in failures):
        raise WrongTableError(errors)
    if errors:
        raise InputError(errors)
    if not files:
        return None, combined_hash(hashes)
    filters = []
    if isinstance(settings, RequirementsSettings):
        filters = settings.filters()
    return SmallTable(files, spec, settings.decimal, filters), combined_hash(hashes)


def with_mapping(spec: TableSpec, settings: TableSettings) -> TableSpec:
    """Add the user's `columns` to a specification. Raise an InputError if they cannot be right."""
    spec = replace(spec, columns={**spec.columns, **settings.columns})
    if errors := spec.mapping_errors():
        raise InputError(errors)
    return spec


def _read_requirements(
    table: SmallTable, reader: RequirementsReader, checker: Checker, settings: Settings | None, findings: list[Finding]
) -> Catalog | None:
    """Build the catalog of the requirements alone, and check that they have all that the settings need."""
    catalog, rows = reader.read(table, checker, findings)
    if not rows:
        message = "There is no requirement with an id and a value. Add some below the header, or check `columns`."
        if table.filtered.height:
            message = "There is no requirement with an id and a value that `keep` and `drop` leave. Check those."
        findings.append(Finding("error", "empty", message, table.name))
        return None
    if settings:
        findings += _unknown_ids_in_tiers(catalog, settings)
        if _has_budget(settings):
            report_blanks(table, rows, "cost", NEEDS_COST)
        if not settings.sales.is_given:
            report_blanks(table, rows, "probability", "there are no sales to take it from. State it, or set sales.path")
    return catalog


def _with_stated_tables(
    catalog: Catalog | None, tables: dict[str, SmallTable], rule_kind: RuleKind | None
) -> Catalog | None:
    """Add the rules, dependencies, bundles and items to a catalog.

    Without a catalog the tables are still checked, so that their errors are reported in the same run.
    """
    ids = IdIndex(catalog.ids) if catalog else None
    stated: dict[str, Any] = {}
    if "rules" in tables:
        stated["rules"] = build_rules(tables["rules"], ids, rule_kind)
    if "dependencies" in tables:
        stated["stated_dependencies"] = build_dependencies(tables["dependencies"], ids)
    if "bundles" in tables:
        stated["bundles"] = build_bundles(tables["bundles"], ids)
    if "items" in tables:
        stated["items"] = build_items(tables["items"], ids)
    if catalog is None:
        return None
    stated["rules"] = (*stated.get("rules", ()), *catalog.rules)  # the latter come from parents and links
    return replace(catalog, **stated)


def _has_budget(settings: Settings) -> bool:
    """Tell whether any tier or the sweep limits the sum of the costs."""
    if settings.sweep and settings.sweep.limit == "budget":
        return True
    return any(tier.budget is not None or tier.budget_percent is not None for tier in settings.tiers)


def _unknown_ids_in_tiers(catalog: Catalog, settings: Settings) -> list[Finding]:
    """Return an error for each id that a tier includes or excludes but that is no requirement."""
    errors: list[Finding] = []
    for tier in settings.tiers:
        for verb, ids in (("includes", tier.include), ("excludes", tier.exclude)):
            for id_ in ids:
                try:
                    catalog.find(id_, f"The tier '{tier.name}' {verb} an unknown id: ")
                except InputError as error:
                    errors += error.problems
    return errors
