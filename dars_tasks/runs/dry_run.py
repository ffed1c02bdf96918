"""The work of `dars check`: all the validation of a run, with nothing stored."""

from dataclasses import replace
from datetime import date

import polars as pl

from ..analysis import result_rows
from ..analysis.revenue.readiness import check_forecast
from ..domain.findings import Finding, InputError
from ..domain.inputs import CheckedInputs
from ..domain.progress import Progress, silent
from ..mining.dated_findings import dated_findings
from ..mining.dated_sales import DatedSales
from ..mining.off_sale import off_sale_rows
from ..mining.tier_bounds import bounded_sales_warnings
from ..selection.targets import planning_targets
from ..settings.project import Project, Settings
from ..settings.reading import table_sections
from ..settings.sales import ExportSettings
from ..warehouse.connection import Connection
from ..warehouse.opening import scratch_warehouse
from ..warehouse.sales_store import SalesStore
from .ingestion import ingest, validate

# A check publishes nothing and someone is waiting for it, so it gives a program that still writes less time to show.
_MOST_SETTLE_SECONDS = 1
_MOST_RETRY_SECONDS = 2  # likewise for a database that is away


def check_project(project: Project, as_of: date | None, list_rows: bool, progress: Progress = silent) -> CheckedInputs:
    """Read and validate all the inputs in a temporary warehouse, and return what was found.

    With `list_rows` the rows that were set aside are listed. A failure lists them too, as they often cause it.
    """
    project = _with_short_waits(project)
    with scratch_warehouse() as db:
        try:
            ingested = ingest(db, project, progress)
            inputs = validate(db, project, ingested, project.settings.window_end(as_of), progress=progress)
        except InputError as error:
            if not list_rows:
                raise
            raise InputError([*_rows_set_aside(db), *error.problems]) from None
        targets = planning_targets(inputs.catalog, project.settings)
        _, on_revenue = check_forecast(inputs.catalog, inputs.purchases, targets.tiers, project.settings.selection)
        findings = [*inputs.findings, *targets.findings, *on_revenue]
        findings += bounded_sales_warnings(inputs.catalog, inputs.purchases)
        if reason := project.settings.schedule.why_not_servable():
            findings.append(Finding("warning", "schedule", reason, str(project.file)))
        set_aside = None
        if list_rows:
            set_aside = _set_aside(db)
        return _with_dated_sales(CheckedInputs(inputs, findings, set_aside, targets.tiers), project.settings)


def _with_dated_sales(checked: CheckedInputs, settings: Settings) -> CheckedInputs:
    """Add when each requirement was off sale, and what that does to its demand."""
    catalog, purchases = checked.inputs.catalog, checked.inputs.purchases
    dated = DatedSales.of(catalog, purchases)
    findings = [*checked.findings, *dated_findings(catalog, purchases, dated, settings.dependencies, settings.demand)]
    if dated is None:
        return replace(checked, findings=findings)
    off_sale = result_rows.off_sale(catalog, off_sale_rows(dated.off_sale))
    return replace(checked, findings=findings, off_sale=off_sale, buyers_on_sale=dated.buyers(settings.demand))


def _with_short_waits(project: Project) -> Project:
    sections = {}
    for name, table in table_sections(project.settings).items():
        waits = {"retry_seconds": min(table.retry_seconds, _MOST_RETRY_SECONDS)}
        if isinstance(table, ExportSettings):
            waits["settle_seconds"] = min(table.settle_seconds, _MOST_SETTLE_SECONDS)
        sections[name] = table.model_copy(update=waits)
    return replace(project, settings=project.settings.model_copy(update=sections))


def _set_aside(db: Connection) -> pl.DataFrame:
    return pl.concat([SalesStore(db).set_aside(), SalesStore(db, "accounts").set_aside()])


def _rows_set_aside(db: Connection) -> list[Finding]:
    rows = _set_aside(db).select("reason", "file", "line").rows()
    return [Finding("info", "set_aside", reason, file, line) for reason, file, line in rows]
