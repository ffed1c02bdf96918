"""Why a requirement is in a plan or out of it, or waits for a later release."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..domain.catalog import Catalog
from ..domain.plan import Score
from ..domain.progress import Progress, silent
from ..mining.model import Model
from ..selection.rules import broken_rules
from ..selection.scoring import score
from .chains import Link, strongest_chain
from .changes import TierChange, entered_and_left
from .roadmap.timing import Timing, brought_forward, timing
from .scenario import Question, selected_ids, solve_again
from .snapshot import Snapshot


@dataclass(frozen=True)
class Effect:
    """What a requirement's presence does to the value of one that is selected."""

    requirement: str
    gain: float


@dataclass(frozen=True)
class Explanation:
    tier: str
    requirement: str
    selected: bool
    decided_by_tier: bool  # the tier's own `include` or `exclude` names it
    value: float
    probability: float
    expected_value: float
    overall_value: float
    penalty: float  # for one left out, what it would bear if it alone were added
    penalty_cause: str | None
    cause_selected: bool
    chain: list[Link]  # from the requirement to the cause
    opposing_chain: list[Link]  # of the other sign, which is subtracted
    effects: list[Effect]
    needed_by: list[str]  # the rules that dropping it alone would break
    barred_by: str | None = None  # why no plan of the tier can hold it
    forced_in: list[TierChange] = field(default_factory=list)  # from solving again with it included
    timing: Timing | None = None  # if the tier is a release


def explain(stored: Snapshot, model: Model, tier: str, requirement: str, progress: Progress = silent) -> Explanation:
    """The tier must have a plan."""
    catalog, problem = model.catalog, model.problem()
    position = catalog.find(requirement)
    limits = stored.limits(tier, catalog)
    actual = score(problem, stored.selection(tier))
    toggled = score(problem, actual.selected ^ (np.arange(len(catalog)) == position))
    selected, cause = bool(actual.selected[position]), int(actual.penalty_cause[position])
    missing = cause >= 0 and not actual.selected[cause]
    broken = set(broken_rules(catalog.rules, actual.selected))
    explanation = Explanation(
        tier=tier,
        requirement=catalog.ids[position],
        selected=selected,
        decided_by_tier=position in (*limits.include, *limits.exclude),
        value=float(catalog.value[position]),
        probability=float(problem.probability[position]),
        expected_value=float(problem.expected_value[position]),
        overall_value=float(actual.earned[position]),
        penalty=float(actual.penalty[position]),
        penalty_cause=catalog.ids[cause] if cause >= 0 else None,
        cause_selected=cause >= 0 and not missing,
        chain=strongest_chain(model, position, cause, positive=missing) if cause >= 0 else [],
        opposing_chain=strongest_chain(model, position, cause, positive=not missing) if cause >= 0 else [],
        effects=_effects(catalog, position, *((actual, toggled) if selected else (toggled, actual))),
        needed_by=[
            catalog.describe(rule)
            for rule in broken_rules(catalog.rules, toggled.selected)
            if selected and rule not in broken
        ],
        timing=timing(stored, catalog, tier, position) if tier in stored.releases else None,
    )
    if selected:
        return explanation

    progress(f"solving {tier} again with {catalog.ids[position]} included")
    plans = solve_again(stored, problem, Question(tier, include=[catalog.ids[position]]), stored.settings)
    forced = next(plan for plan in plans if plan.tier.name == tier)
    if forced.score is None:
        return replace(explanation, barred_by=forced.reason)
    changes = [
        TierChange(
            plan.tier.name,
            *entered_and_left(stored.selected(plan.tier.name), selected_ids(catalog, plan)),
            stored.plan(plan.tier.name)["status"],
            plan.status,
            stored.plan(plan.tier.name)["overall_value"],
            plan.score.overall_value if plan.score else None,
        )
        for plan in plans
    ]
    when = explanation.timing and brought_forward(explanation.timing, stored, catalog, plans)
    return replace(explanation, timing=when, forced_in=[change for change in changes if change.entered or change.left])


def _effects(catalog: Catalog, position: int, present: Score, absent: Score) -> list[Effect]:
    gains = present.earned - absent.earned
    gains[position] = 0
    largest_first = np.argsort(-np.abs(gains), kind="stable")
    return [Effect(catalog.ids[other], float(gains[other])) for other in largest_first if gains[other] != 0]
