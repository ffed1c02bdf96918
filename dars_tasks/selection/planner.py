"""Finding the plans for a tier, a ladder, a roadmap or a sweep.

Each function states a request, hands it to a search, and turns the outcome into plans that are verified and scored.
"""

from collections.abc import Sequence
from dataclasses import replace
from time import monotonic

import numpy as np

from ..domain.catalog import Bools
from ..domain.findings import DarsError, InputError
from ..domain.plan import Method, Plan, Problem, Status, Tier
from ..settings.selection import SelectionSettings
from .diagnosis import explain_infeasible
from .infeasible_set import is_feasible
from .request import Outcome, Request
from .rules import broken_rules
from .scoring import objective, score
from .strategy import Searcher
from .tiers import missing_budget_costs

# A solver's bound is only this exact, so a smaller gap is no sign of a better plan.
_BOUND_PRECISION = 1e-6
# A distance to the bound of this share of the largest gain is rounding, however little the plan is worth.
_NEGLIGIBLE_SHARE = 1e-12


def solve(problem: Problem, tier: Tier, method: Method, settings: SelectionSettings) -> Plan:
    """Return the best plan for one tier."""
    request = _checked_request(problem, [tier], method, settings)
    (plan,) = _plans_of(request, Searcher().best(request))
    return plan


def solve_ladder(problem: Problem, tiers: Sequence[Tier], method: Method, settings: SelectionSettings) -> list[Plan]:
    """Return plans that each hold all of the one before, and have the best weighted sum.

    A tier that has no plan even on its own is reported as infeasible, and the ladder is made of the others.
    """
    if not tiers:
        return []
    request = _checked_request(problem, tiers, method, settings)
    outcome = Searcher().best(request)
    if outcome.selected is None and outcome.finished and len(tiers) > 1:
        for index, tier in enumerate(tiers):
            if is_feasible(replace(request, tiers=(tier,), started=monotonic())) is False:
                plans = solve_ladder(problem, [*tiers[:index], *tiers[index + 1 :]], method, settings)
                plans.insert(index, solve(problem, tier, method, settings))
                return plans
    return _plans_of(request, outcome)


def solve_roadmap(
    problem: Problem, releases: Sequence[Tier], method: Method, settings: SelectionSettings, start: Bools | None = None
) -> list[Plan]:
    """Return the plan of the product after each release, such that the weighted sum is the best.

    `start` is an admissible roadmap to beat, as one long selection.
    """
    assert all(release.is_release for release in releases)
    request = _checked_request(problem, releases, method, settings)
    return _plans_of(request, Searcher().best_roadmap(request, start))


def solve_sweep(problem: Problem, tiers: Sequence[Tier], method: Method, settings: SelectionSettings) -> list[Plan]:
    """Return the best plan for each tier, in the order given.

    The tiers are solved from the last to the first. If their limits rise, one's plan can often be reused for the next.
    """
    plans: list[Plan] = []
    searcher = Searcher()
    for tier in reversed(tiers):
        request = _checked_request(problem, [tier], method, settings)
        if plans and _can_reuse(plans[-1], request):
            plans.append(replace(plans[-1], tier=tier, seconds=monotonic() - request.started))
        else:
            plans += _plans_of(request, searcher.best(request))
    return plans[::-1]


def alternatives(problem: Problem, tier: Tier, method: Method, settings: SelectionSettings, count: int) -> list[Plan]:
    """Return up to `count` runners-up, best first. None just adds to a better plan, since that would gain nothing."""
    plans: list[Plan] = []
    selections: list[Bools] = []
    while len(plans) <= count:
        request = replace(_checked_request(problem, [tier], method, settings), earlier_selections=tuple(selections))
        outcome = Searcher().best(request)
        if outcome.selected is None:
            break
        plans += _plans_of(request, outcome)
        selections.append(outcome.selected)
    # Only a solve cut short by the time limit can leave them out of order.
    return sorted(plans[1:], key=lambda plan: -(plan.objective or 0.0))


def _checked_request(problem: Problem, tiers: Sequence[Tier], method: Method, settings: SelectionSettings) -> Request:
    """State the request, or raise an InputError if a budget needs a cost that is not given."""
    for tier in tiers:
        if errors := missing_budget_costs(problem.catalog, tier):
            raise InputError(errors)
    return Request(problem, tuple(tiers), method, settings)


def _can_reuse(plan: Plan, request: Request) -> bool:
    """Tell whether another tier's plan also answers this request, whose limits may only be tighter."""
    (tier,) = request.tiers
    if tier.include != plan.tier.include or tier.exclude != plan.tier.exclude or not tier.is_within(plan.tier):
        return False
    if plan.score is not None:
        return plan.status == "optimal" and request.verifies(plan.score.selected)
    # With a single limit, the reason names its least workable amount, which is the same for every step of a sweep.
    has_single_limit = tier.price is None or tier.budget is None
    both_are_steps = tier.sweep_percent is not None and plan.tier.sweep_percent is not None
    return plan.status == "infeasible" and has_single_limit and both_are_steps


def _plans_of(request: Request, outcome: Outcome) -> list[Plan]:
    """Turn the outcome of a search into a plan for each tier of the request."""
    if outcome.selected is None:
        return _plans_without_selection(request, finished=outcome.finished)
    problem, method = request.problem, request.method
    chosen = _undo_needless_drops(request, outcome.selected)
    if not request.verifies(chosen):
        raise DarsError(f"The {method} plan for '{request.tiers[0].name}' breaks a rule or limit. This is a bug.")
    status, gap = _status_and_gap(request, outcome, request.value(chosen))
    return [
        Plan(
            tier=tier,
            method=method,
            status=status,
            score=score(problem, selected),
            objective=objective(problem, method, selected),
            gap=gap,
            seconds=_seconds_per_tier(request),
            broken_rules=broken_rules(problem.catalog.rules, selected),
        )
        for tier, selected in request.by_tier(chosen)
    ]


def _plans_without_selection(request: Request, *, finished: bool) -> list[Plan]:
    """Return plans that say why there is no selection: the search proved that none exists, or ran out of time."""
    status: Status
    if finished:
        status = "infeasible"
        reason = explain_infeasible(request)
    else:
        status = "unsolved"
        reason = f"No plan was found within {request.settings.time_limit:g} seconds. Raise selection.time_limit."
    seconds = _seconds_per_tier(request)
    return [
        Plan(tier, request.method, status, score=None, objective=None, gap=None, seconds=seconds, reason=reason)
        for tier in request.tiers
    ]


def _status_and_gap(request: Request, outcome: Outcome, value: float) -> tuple[Status, float]:
    """Tell whether a selection of this value is proven optimal, and how far it may be from the optimum."""
    distance = max(outcome.bound - value, 0.0)
    # Relative to the larger of the two, so that it stays finite for a plan worth nothing.
    gap = distance / (max(abs(outcome.bound), abs(value)) or 1.0)
    is_negligible = outcome.bound - value <= _NEGLIGIBLE_SHARE * request.gains.max()
    if outcome.finished and (gap <= request.settings.gap + _BOUND_PRECISION or is_negligible):
        return "optimal", min(gap, request.settings.gap)
    return "feasible", gap


def _seconds_per_tier(request: Request) -> float:
    return (monotonic() - request.started) / len(request.tiers)


def _undo_needless_drops(request: Request, selected: Bools) -> Bools:
    """Put back what a tier holds today wherever that loses no value. The search drops all that adds nothing."""
    if request.earlier_selections:  # an alternative is asked to differ
        return selected
    today = request.today
    restored_any = True
    while restored_any:
        restored_any = False
        value = request.value(selected)
        for entry in np.flatnonzero(today & ~selected):
            restored = selected.copy()
            restored[entry] = True
            if request.admits(restored) and request.value(restored) >= value:
                selected = restored
                restored_any = True
    return selected
