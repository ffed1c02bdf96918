"""Why a requirement is in a plan or out of it, or waits for a later release."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..domain.catalog import Bools, Catalog
from ..domain.plan import REVENUE, Plan, Problem, Score
from ..domain.progress import Progress, silent
from ..mining.model import Model
from ..selection.rules import broken_rules
from ..selection.scoring import score
from .chains import ChainStep, strongest_chain
from .changes import TierChange, entered_and_left
from .roadmap.timing import Timing, brought_forward, timing
from .snapshot import RunSnapshot
from .what_if import WhatIfQuestion, selected_ids, solve_again


@dataclass(frozen=True)
class Effect:
    """What a requirement's presence does to the overall value of another one that is selected."""

    requirement: str
    gain: float


@dataclass(frozen=True)
class Explanation:
    """The facts behind one requirement's place in one tier's plan."""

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
    chain: list[ChainStep]  # from the requirement to the cause
    opposing_chain: list[ChainStep]  # of the other sign, which is subtracted
    effects: list[Effect]
    needed_by: list[str]  # the rules that dropping it alone would break
    barred_by: str | None = None  # why no plan of the tier can hold it
    forced_in: list[TierChange] = field(default_factory=list)  # from solving again with it included
    timing: Timing | None = None  # if the tier is a release
    is_usage_limit: bool = False  # if so, it stays where it is today


def explain(stored: RunSnapshot, model: Model, tier: str, requirement: str, progress: Progress = silent) -> Explanation:
    """Explain a requirement's place in a tier or release, which must have a plan.

    For a requirement that is left out, the tier is solved again with it included, to show what that would displace.
    """
    catalog, problem = model.catalog, model.problem()
    explanation = _explain_stored_plan(stored, model, problem, tier, catalog.find(requirement))
    if explanation.selected or stored.method_of(tier) == REVENUE:  # whose reasons are the stored forecasts of moves
        return explanation
    if explanation.is_usage_limit:
        return replace(explanation, barred_by="It is a usage limit on the pricing page.")

    progress(f"solving {tier} again with {explanation.requirement} included")
    plans = solve_again(stored, problem, WhatIfQuestion(tier, include=[explanation.requirement]), stored.settings)
    forced = next(plan for plan in plans if plan.tier.name == tier)
    if forced.score is None:
        return replace(explanation, barred_by=forced.reason)
    if explanation.timing:
        explanation = replace(explanation, timing=brought_forward(explanation.timing, stored, catalog, plans))
    return replace(explanation, forced_in=_changed_tiers(stored, catalog, plans))


def _explain_stored_plan(stored: RunSnapshot, model: Model, problem: Problem, tier: str, position: int) -> Explanation:
    """Gather all that can be said of a requirement without solving again."""
    catalog = model.catalog
    planned_for = stored.tier(tier, catalog)
    actual = score(problem, stored.selection(tier))
    toggled = score(problem, _toggled(actual.selected, position))
    is_selected = bool(actual.selected[position])
    if is_selected:
        effects = _effects(catalog, position, present=actual, absent=toggled)
        needed_by = _newly_broken_rules(catalog, actual.selected, toggled.selected)
    else:
        effects = _effects(catalog, position, present=toggled, absent=actual)
        needed_by = []
    explanation = Explanation(
        tier=tier,
        requirement=catalog.ids[position],
        selected=is_selected,
        decided_by_tier=position in (*planned_for.include, *planned_for.exclude),
        value=float(catalog.value[position]),
        probability=float(problem.probability[position]),
        expected_value=float(problem.expected_value[position]),
        overall_value=float(actual.earned[position]),
        penalty=float(actual.penalty[position]),
        penalty_cause=None,
        cause_selected=False,
        chain=[],
        opposing_chain=[],
        effects=effects,
        needed_by=needed_by,
        is_usage_limit=position in catalog.fixed_in(tier),
    )
    cause = int(actual.penalty_cause[position])
    if cause >= 0:
        # A cause harms by a negative influence if it is selected, and by a positive one if it is left out.
        cause_selected = bool(actual.selected[cause])
        explanation = replace(
            explanation,
            penalty_cause=catalog.ids[cause],
            cause_selected=cause_selected,
            chain=strongest_chain(model, position, cause, positive=not cause_selected),
            opposing_chain=strongest_chain(model, position, cause, positive=cause_selected),
        )
    if planned_for.is_release:
        explanation = replace(explanation, timing=timing(stored, catalog, tier, position))
    return explanation


def _toggled(selected: Bools, position: int) -> Bools:
    toggled = selected.copy()
    toggled[position] = not selected[position]
    return toggled


def _effects(catalog: Catalog, position: int, present: Score, absent: Score) -> list[Effect]:
    """List what the others gain or lose when the requirement at `position` is present, the largest effect first."""
    gains = present.earned - absent.earned
    gains[position] = 0
    largest_first = np.argsort(-np.abs(gains), kind="stable")
    return [Effect(catalog.ids[other], float(gains[other])) for other in largest_first if gains[other] != 0]


def _newly_broken_rules(catalog: Catalog, before: Bools, after: Bools) -> list[str]:
    already_broken = set(broken_rules(catalog.rules, before))
    return [catalog.describe(rule) for rule in broken_rules(catalog.rules, after) if rule not in already_broken]


def _changed_tiers(stored: RunSnapshot, catalog: Catalog, plans: Sequence[Plan]) -> list[TierChange]:
    """Compare new plans with the stored ones, and list those whose selection differs."""
    changes = []
    for plan in plans:
        name = plan.tier.name
        entered, left = entered_and_left(stored.selected(name), selected_ids(catalog, plan))
        if not (entered or left):
            continue
        value = None
        if plan.score:
            value = plan.score.overall_value
        old = stored.plan(name)
        changes.append(TierChange(name, entered, left, old["status"], plan.status, old["overall_value"], value))
    return changes
