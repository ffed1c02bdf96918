"""An explanation from start to end, which `dars explain` and `Result.explain` share."""

from dataclasses import asdict

from ..analysis.explanation import explain
from ..analysis.roadmap.timing import release_in_question, requirement_instead_of_release
from ..analysis.snapshot import RunSnapshot
from ..domain.progress import Progress, silent
from ..mining.model import Model
from ..report.blocks import Block
from ..report.wording import explanations, overview, revenue
from .command_output import CommandOutput


def explanation_output(
    stored: RunSnapshot, model: Model, tier: str, requirement: str | None, progress: Progress = silent
) -> CommandOutput:
    """Explain a requirement's place in a tier or release, or without a requirement the whole plan.

    In a run with a roadmap, `tier` may name a requirement instead.
    """
    if requirement is None:
        requirement = requirement_instead_of_release(stored, tier)
        if requirement:
            tier = release_in_question(stored, requirement)
    tier = stored.find_tier(tier)
    plan = stored.plan(tier)
    lacks_a_plan = plan["overall_value"] is None
    document = {**plan, "items": stored.plan_items(tier).to_dicts()}
    blocks: list[Block]
    if lacks_a_plan:
        blocks = [f"{tier} has no plan. {plan['reason']}"]
    elif requirement is None:
        blocks = explanations.describe_plan(stored, model, tier)
    else:
        found = explain(stored, model, tier, stored.find_requirement(requirement), progress)
        document = {"run_id": stored.run["run_id"], **asdict(found)}
        document["revenue_moves"] = revenue.moves_of(stored, found.requirement).to_dicts()
        blocks = explanations.describe_requirement(found, stored, model)
    return CommandOutput(document, [*blocks, *overview.kept_caveat(plan)], lacks_a_plan)
