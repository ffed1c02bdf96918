"""The runs of stages that several flows share."""

from datetime import date

from dars_tasks.findings import Finding
from dars_tasks.intake import Inputs, ingest, validate
from dars_tasks.mining.counts import count_pairs
from dars_tasks.mining.dependencies import find_dependencies
from dars_tasks.mining.model import Model
from dars_tasks.mining.pipeline import find_influence
from dars_tasks.mining.resampling import resample
from dars_tasks.planning import Brief
from dars_tasks.report.page import write_report
from dars_tasks.selection.jobs import plan_jobs
from dars_tasks.selection.records import Plan
from dars_tasks.settings.project import MODEL_SECTIONS, Project
from dars_tasks.warehouse.recording import Recorder, Yield
from dars_tasks.warehouse.results import Results

from .artifacts import leave_summary
from .runners import Workers
from .stages import announce, stage


def take_in(run: Recorder, as_of: date | None) -> tuple[Inputs, Yield]:
    """The validated inputs, and the start of what the run will store."""
    project, results = run.project, Results(run.db)
    as_of = project.settings.window_end(as_of)
    previous = results.latest("mining_run")
    customers_before = results.run(previous)["customers"] if previous else None

    ingested = stage(run, "ingest", ingest)(run.db, project, announce)
    inputs = stage(run, "validate", validate)(run.db, project, ingested, as_of, customers_before, announce)
    return inputs, Yield(inputs.hashes, as_of, inputs.purchases.customers)


def mine(run: Recorder, inputs: Inputs) -> Model:
    settings, catalog = run.project.settings, inputs.catalog
    counts = stage(run, "count pairs", count_pairs)(inputs.purchases)
    drawn = stage(run, "resample", resample)(counts, settings.resampling, announce)
    dependencies = stage(run, "find dependencies", find_dependencies)(
        catalog, counts, drawn.counts if drawn else None, settings.dependencies
    )
    influence = stage(run, "close influences", find_influence)(dependencies, len(catalog), settings.dependencies)
    return Model(catalog, counts, drawn, dependencies, influence)


def select(run: Recorder, pool: Workers, model: Model, wanted: Brief) -> list[Plan]:
    run.enter("select")
    jobs = plan_jobs(model.problem(), wanted.tiers, wanted.sweep, run.project.settings.selection)
    return [plan for plans in pool.run("select", jobs) for plan in plans]


def store(run: Recorder, result: Yield) -> None:
    stage(run, "store", run.complete)(result)
    stage(run, "report", write_report)(Results(run.db), run.project.out)


def finish(run: Recorder, result: Yield) -> None:
    store(run, result)
    leave_summary(run.project, Results(run.db), run.run_id)


def inherited_findings(results: Results, mined: int, project: Project) -> list[Finding]:
    """What was found in the inputs of a stored model, which holds for the plans made with it."""
    run, settings = results.run(mined), project.settings
    today = settings.model_dump(mode="json")
    tables = (settings.requirements, settings.rules, settings.bundles, settings.dependencies)
    message = f"Changed since run {mined}, whose inputs these plans use. A full run takes in the change."
    return [
        *(Finding(*row) for row in results.table("findings", mined).drop("run_id").rows()),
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
