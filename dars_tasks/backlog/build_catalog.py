"""From the four small tables to one catalog, gathering every problem on the way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from ..domain.catalog import Catalog
from ..domain.findings import Finding, InputError, errors_in
from ..domain.summary import TableSummary
from ..formats.header import Layout
from ..formats.patterns import find_sources
from ..formats.source import combined_hash
from ..formats.spelling import Ids
from ..formats.table import frame_table, open_table
from ..settings.project import Project, Settings
from ..settings.reading import TableSettings
from ..validation.checks import Gate, polars_gate
from .demands import Backlog
from .items import ITEMS, build_items
from .requirements import NEEDS_COST, REQUIREMENTS, report_blanks
from .small_table import SmallTable
from .statements import BUNDLES, DEPENDENCIES, build_bundles, build_dependencies, build_rules, rules_layout
from .today import build_today, load_today

Loader = Callable[[Layout], SmallTable | None]


@dataclass
class Catalogued:
    catalog: Catalog | None = None  # None if no requirement could be read; not to be used if there are errors
    findings: list[Finding] = field(default_factory=list)
    tables: list[TableSummary] = field(default_factory=list)


def catalogue(
    load: Loader,
    gate: Gate,
    settings: Settings | None = None,
    tiers: Sequence[str] = (),
    backlog: Backlog | None = None,
) -> Catalogued:
    """`settings` adds the checks of what the project asks of its requirements."""
    result, tiers = Catalogued(), [tier.name for tier in settings.tiers] if settings else tiers
    tables: dict[str, SmallTable] = {}
    kind = settings.rules.rule if settings else None
    backlog = backlog or (Backlog.of(settings) if settings else Backlog())
    optional = [ITEMS] if settings is None or settings.items.path else []  # else released runs would differ in a hash
    for layout in (backlog.layout, rules_layout(kind), DEPENDENCIES, BUNDLES, *optional):
        try:
            if table := load(layout):
                if layout.table == REQUIREMENTS.table:
                    result.catalog = _requirements(table, backlog, gate, settings, result.findings)
                tables[layout.table] = table
        except InputError as error:
            result.findings += error.problems
    ids = Ids(result.catalog.ids) if result.catalog else None
    rules = build_rules(tables["rules"], ids, kind) if "rules" in tables else ()
    dependencies = build_dependencies(tables["dependencies"], ids) if "dependencies" in tables else ()
    bundles = build_bundles(tables["bundles"], ids) if "bundles" in tables else ()
    items = build_items(tables["items"], ids) if "items" in tables else ()
    if result.catalog:
        result.catalog = replace(
            result.catalog, rules=rules, stated_dependencies=dependencies, bundles=bundles, items=items
        )
        try:
            if (settings is None or settings.today.path) and (today := load_today(load, tiers)):
                tables["today"] = today
                result.catalog = replace(result.catalog, today=build_today(today, result.catalog, tiers))
        except InputError as error:
            result.findings += error.problems
    for table in tables.values():
        result.findings += table.findings()
        result.tables += table.summaries()
    return result


def catalog_from_frames(
    requirements: pl.DataFrame,
    rules: pl.DataFrame | None = None,
    dependencies: pl.DataFrame | None = None,
    bundles: pl.DataFrame | None = None,
    today: pl.DataFrame | None = None,
    tiers: Sequence[str] = (),
    items: pl.DataFrame | None = None,
    backlog: Backlog | None = None,
) -> tuple[Catalog, list[Finding]]:
    """With the parsing and checks of files, and their warnings. A faulty row is an error, and its line is its row."""
    frames = {
        "requirements": requirements,
        "rules": rules,
        "dependencies": dependencies,
        "bundles": bundles,
        "today": today,
        "items": items,
    }

    def load(layout: Layout) -> SmallTable | None:
        frame = frames.get(layout.table)
        absent = frame is None and layout.table != REQUIREMENTS.table
        return None if absent else SmallTable([frame_table(frame, layout)], layout, None)

    result = catalogue(load, polars_gate, tiers=tiers, backlog=backlog)
    if result.catalog is None or errors_in(result.findings):
        raise InputError(errors_in(result.findings))
    return result.catalog, result.findings


def load_files(project: Project, layout: Layout) -> tuple[SmallTable | None, str]:
    """A table from its files, and their content hash."""
    settings: TableSettings = getattr(project.settings, layout.table)
    layout = replace(layout, columns={**layout.columns, **settings.columns})
    if problems := layout.mapping_problems():
        raise InputError(problems)
    tables, hashes = [], []
    for source in find_sources(project, layout.table):
        try:
            with source.unchanged():
                hashes.append(source.digest().sha256)
                table = open_table(source, settings, layout)
                table.grid.batches = iter(list(table.grid.batches))
                tables.append(table)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return SmallTable(tables, layout, settings.decimal) if tables else None, combined_hash(hashes)


def _requirements(
    table: SmallTable, backlog: Backlog, gate: Gate, settings: Settings | None, findings: list[Finding]
) -> Catalog | None:
    catalog, rows = backlog.read(table, gate, findings)
    if not rows:
        message = "There is no requirement with an id and a value. Add some below the header, or check `columns`."
        findings.append(Finding("error", "empty", message, table.name))
        return None
    if settings:
        findings += _tier_problems(catalog, settings)
        budgeted = any(tier.budget is not None or tier.budget_percent is not None for tier in settings.tiers)
        if budgeted or (settings.sweep and settings.sweep.limit == "budget"):
            report_blanks(table, rows, "cost", NEEDS_COST)
        if settings.sales.path is None:
            report_blanks(table, rows, "probability", "there are no sales to take it from. State it, or set sales.path")
    return catalog


def _tier_problems(catalog: Catalog, settings: Settings) -> list[Finding]:
    problems: list[Finding] = []
    for tier in settings.tiers:
        for verb, ids in (("includes", tier.include), ("excludes", tier.exclude)):
            for id_ in ids:
                try:
                    catalog.find(id_, f"The tier '{tier.name}' {verb} an unknown id: ")
                except InputError as error:
                    problems += error.problems
    return problems
