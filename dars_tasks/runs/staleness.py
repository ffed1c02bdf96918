"""The findings that plans inherit from a stored model, and warnings of what has changed since it was mined."""

from datetime import datetime
from pathlib import Path

from ..domain.findings import Finding
from ..domain.unsure import UNSURE_GUESS, guess_in
from ..settings.project import MODEL_SECTIONS, Project
from ..warehouse.results import Results


def inherited_findings(results: Results, model_run_id: int, project: Project) -> list[Finding]:
    """Return the findings on a stored model's inputs, which hold for the plans made with it.

    A warning follows for each section of the settings and each table that has changed since.
    """
    model_run = results.run(model_run_id)
    stored = results.table("findings", model_run_id).remove(check_name="today")  # those depend on the tiers
    findings = [Finding(*row) for row in stored.drop("run_id").rows()]
    # A guess that has been confirmed since needs no warning. One that was changed has still gone into the model.
    unconfirmed = {entry.guess for entry in project.settings.unsure}
    findings = [one for one in findings if one.check_name != UNSURE_GUESS or guess_in(one.message) in unconfirmed]

    message = f"Changed since run {model_run_id}, whose inputs these plans use. A full run takes in the change."
    present_settings = project.settings.model_dump(mode="json")
    for section in MODEL_SECTIONS:
        if present_settings[section] != model_run["settings"][section]:
            findings.append(Finding("warning", "stale_model", f"[{section}]: {message}", project.file.name))
    for path in _catalog_paths(project):
        if _was_modified_after(project.folder / path, model_run["started_at"]):
            findings.append(Finding("warning", "stale_model", message, path))
    return findings


def _catalog_paths(project: Project) -> list[str]:
    """List the paths of the input tables other than the sales, as the settings give them."""
    settings = project.settings
    tables = (
        settings.requirements,
        settings.items,
        settings.rules,
        settings.bundles,
        settings.dependencies,
        settings.demand,
        settings.today,
    )
    return [table.path for table in tables if table.path]


def _was_modified_after(file: Path, moment: datetime) -> bool:
    return file.exists() and file.stat().st_mtime > moment.timestamp()
