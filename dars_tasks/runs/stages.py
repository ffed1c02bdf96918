"""From validated inputs to plans: the order of the stages, for stored runs and for `plan()` alike. Touches no file."""

from dataclasses import replace

from ..analysis.harvest import Harvest
from ..analysis.stability import replicates, stability
from ..analysis.study import Study
from ..domain.inputs import Inputs
from ..domain.plan import Plan
from ..domain.runner import Runner
from ..mining.model import Model
from ..mining.pipeline import mine
from ..selection.brief import Brief, brief
from ..selection.jobs import plan_jobs
from ..settings.planning import SelectionSettings
from ..settings.project import Settings


def mine_and_select(inputs: Inputs, settings: Settings, runner: Runner) -> Harvest:
    wanted = runner.stage("check the rules", brief)(inputs.catalog, settings)
    model = mine(inputs.catalog, inputs.purchases, settings.resampling, settings.dependencies, runner)
    plans = select(model, wanted, settings.selection, runner)
    frames = {}
    if settings.stability.replicates and wanted.tiers:
        study = Study.of(inputs.catalog, inputs.purchases, wanted.tiers, settings)
        frames["stability"] = stability(runner.spread("stability", replicates(study, settings.stability.replicates)))
    findings = [*inputs.findings, *wanted.findings, *model.findings()]
    return replace(Harvest.of(inputs), findings=findings, model=model, plans=plans, frames=frames)


def select(model: Model, wanted: Brief, settings: SelectionSettings, runner: Runner) -> list[Plan]:
    jobs = plan_jobs(model.problem(), wanted.tiers, wanted.sweep, settings)
    return [plan for plans in runner.spread("select", jobs) for plan in plans]
