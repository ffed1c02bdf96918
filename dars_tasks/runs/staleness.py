"""What has changed since a stored model was mined."""

from ..domain.findings import Finding
from ..settings.project import MODEL_SECTIONS, Project
from ..warehouse.results import Results


def inherited_findings(results: Results, mined: int, project: Project) -> list[Finding]:
    """What was found in the inputs of a stored model, which holds for the plans made with it."""
    run, settings = results.run(mined), project.settings
    today = settings.model_dump(mode="json")
    tables = (
        settings.requirements,
        settings.items,
        settings.rules,
        settings.bundles,
        settings.dependencies,
        settings.today,
    )
    message = f"Changed since run {mined}, whose inputs these plans use. A full run takes in the change."
    of_inputs = results.table("findings", mined).remove(check_name="today")  # those depend on the tiers
    return [
        *(Finding(*row) for row in of_inputs.drop("run_id").rows()),
        *(
            Finding("warning", "stale_model", f"[{section}]: {message}", project.file.name)
            for section in MODEL_SECTIONS
            if today[section] != run["settings"][section]
        ),
        *(
            Finding("warning", "stale_model", message, table.path)
            for table in tables
            if table.path
            and (file := project.folder / table.path).exists()
            and file.stat().st_mtime > run["started_at"].timestamp()
        ),
    ]
