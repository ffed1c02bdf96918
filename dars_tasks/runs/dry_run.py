"""All the checks of a run, with nothing stored."""

from dataclasses import replace
from datetime import date

from ..domain.findings import Finding, InputError
from ..domain.inputs import Checked
from ..domain.progress import Progress, silent
from ..selection.targets import planning_targets
from ..settings.project import Project
from ..warehouse.opening import scratch_warehouse
from ..warehouse.sales_store import SalesStore
from .ingestion import ingest, validate


def check_project(project: Project, as_of: date | None, list_rows: bool, progress: Progress = silent) -> Checked:
    """With `list_rows`, a failure too lists the rows that were set aside: they are often its cause."""
    # A check publishes nothing and someone is waiting for it, so it gives a writer less time to show.
    sales = project.settings.sales
    sales = sales.model_copy(update={"settle_seconds": min(sales.settle_seconds, 1)})
    project = replace(project, settings=project.settings.model_copy(update={"sales": sales}))
    with scratch_warehouse() as db:
        try:
            ingested = ingest(db, project, progress)
            inputs = validate(db, project, ingested, project.settings.window_end(as_of), progress=progress)
        except InputError as error:
            rows = SalesStore(db).set_aside().select("reason", "file", "line").rows() if list_rows else []
            raise InputError([*(Finding("info", "set_aside", *row) for row in rows), *error.problems]) from None
        findings = [*inputs.findings, *planning_targets(inputs.catalog, project.settings).findings]
        if fault := project.settings.schedule.why_not_servable():
            findings.append(Finding("warning", "schedule", fault, str(project.file)))
        return Checked(inputs, findings, SalesStore(db).set_aside() if list_rows else None)
