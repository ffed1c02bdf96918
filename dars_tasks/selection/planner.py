"""Plans for a tier, a ladder of tiers, a sweep or a roadmap."""

from collections.abc import Sequence
from dataclasses import replace
from time import monotonic

import numpy as np

from ..domain.catalog import Bools
from ..domain.findings import DarsError, InputError
from ..domain.plan import BUDGET, Method, Plan, Problem, Release, Status, Tier
from ..settings.selection import SelectionSettings
from .diagnosis import explain_infeasible
from .infeasible_set import is_feasible
from .request import Outcome, Request
from .roadmap.search import best_roadmap
from .rules import broken_rules
from .scoring import objective, score
from .search.dispatch import Searcher
from .tiers import missing_costs

# A solver's bound is only this exact, so a smaller gap is no sign of a better plan.
_BOUND_PRECISION = 1e-6


def solve(problem: Problem, tier: Tier, method: Method, settings: SelectionSettings) -> Plan:
    request = _request(problem, [tier], method, settings)
    return _plans(request, Searcher().best(request))[0]


def solve_ladder(problem: Problem, tiers: Sequence[Tier], method: Method, settings: SelectionSettings) -> list[Plan]:
    """Plans that each contain the one before, with the best weighted sum. A tier with no plan of its own is skipped."""
    if not tiers:
        return []
    request = _request(problem, tiers, method, settings)
    outcome = Searcher().best(request)
    if outcome.selected is None and outcome.finished and len(tiers) > 1:
        for index, tier in enumerate(tiers):
            if is_feasible(replace(request, tiers=(tier,), started=monotonic())) is False:
                plans = solve_ladder(problem, [*tiers[:index], *tiers[index + 1 :]], method, settings)
                return [*plans[:index], solve(problem, tier, method, settings), *plans[index:]]
    return _plans(request, outcome)


def solve_roadmap(
    problem: Problem, releases: Sequence[Tier], method: Method, settings: SelectionSettings, start: Bools | None = None
) -> list[Plan]:
    """The product after each release. `start` is an allowed roadmap to beat, as one long selection."""
    assert all(isinstance(release, Release) for release in releases)
    request = _request(problem, releases, method, settings)
    return _plans(request, best_roadmap(request, start))


def solve_sweep(problem: Problem, tiers: Sequence[Tier], method: Method, settings: SelectionSettings) -> list[Plan]:
    """A plan per tier, in the order given, which should be that of rising limits for answers to be reused."""
    plans: list[Plan] = []
    searcher = Searcher()
    for tier in reversed(tiers):
        request = _request(problem, [tier], method, settings)
        above = plans[-1] if plans else None
        if above is not None and _carries_over(above, request):
            plans.append(replace(above, tier=tier, seconds=monotonic() - request.started))
        else:
            plans += _plans(request, searcher.best(request))
    return plans[::-1]


def alternatives(problem: Problem, tier: Tier, method: Method, settings: SelectionSettings, count: int) -> list[Plan]:
    """Up to `count` runners-up, best first. None of them just adds to a better plan, which would gain nothing."""
    plans: list[Plan] = []
    taken: list[Bools] = []
    while len(plans) <= count:
        request = replace(_request(problem, [tier], method, settings), taken=tuple(taken))
        outcome = Searcher().best(request)
        if outcome.selected is None:
            break
        plans += _plans(request, outcome)
        taken.append(outcome.selected)
    # Only a solve cut short by the time limit can leave them out of order.
    return sorted(plans[1:], key=lambda plan: -(plan.objective or 0.0))


def _request(problem: Problem, tiers: Sequence[Tier], method: Method, settings: SelectionSettings) -> Request:
    for tier in tiers:
        if tier.budget is not None and (problems := missing_costs(problem.catalog, f"Tier '{tier.name}'")):
            raise InputError(problems)
        budgeted = isinstance(tier, Release) and BUDGET in dict(tier.capacity)
        if budgeted and (problems := missing_costs(problem.catalog, f"Release '{tier.name}'", release=True)):
            raise InputError(problems)
    return Request(problem, tuple(tiers), method, settings)


def _carries_over(above: Plan, request: Request) -> bool:
    """Whether the answer for a looser tier is also the answer to this request."""
    (tier,) = request.tiers
    if (tier.include, tier.exclude) != (above.tier.include, above.tier.exclude) or not tier.within(above.tier):
        return False
    if above.score is None:
        # With a single limit, the reason names its least workable amount, which is the same for every step.
        single = None in (tier.price, tier.budget)
        return above.status == "infeasible" and single and None not in (tier.sweep_percent, above.tier.sweep_percent)
    return above.status == "optimal" and request.verifies(above.score.selected)


def _plans(request: Request, outcome: Outcome) -> list[Plan]:
    problem, method = request.problem, request.method
    status: Status
    if outcome.selected is None:
        status = "infeasible" if outcome.finished else "unsolved"
        reason = (
            explain_infeasible(request)
            if outcome.finished
            else f"No plan was found within {request.settings.time_limit:g} seconds. Raise selection.time_limit."
        )
        seconds = (monotonic() - request.started) / len(request.tiers)
        return [Plan(tier, method, status, None, None, None, seconds, reason) for tier in request.tiers]

    chosen = _without_idle_changes(request, outcome.selected)
    if not request.verifies(chosen):
        raise DarsError(f"The {method} plan for '{request.tiers[0].name}' breaks a rule or limit. This is a bug.")
    value = request.value(chosen)
    # Relative to the larger of the two, so that it stays finite for a plan worth nothing.
    gap = max(outcome.bound - value, 0.0) / (max(abs(outcome.bound), abs(value)) or 1.0)
    negligible = outcome.bound - value <= 1e-12 * request.gains.max()
    proven = outcome.finished and (gap <= request.settings.gap + _BOUND_PRECISION or negligible)
    status = "optimal" if proven else "feasible"
    return [
        Plan(
            tier=tier,
            method=method,
            status=status,
            score=score(problem, selected),
            objective=objective(problem, method, selected),
            gap=min(gap, request.settings.gap) if proven else gap,
            seconds=(monotonic() - request.started) / len(request.tiers),
            broken_rules=broken_rules(problem.catalog.rules, selected),
        )
        for tier, selected in request.by_tier(chosen)
    ]


def _without_idle_changes(request: Request, selected: Bools) -> Bools:
    """Puts back what a tier holds today wherever that costs nothing. The search drops all that adds nothing."""
    if request.taken:  # an alternative is asked to differ
        return selected
    while True:
        before, value = selected, request.value(selected)
        dropped = [tier.changed(part) & ~part for tier, part in request.by_tier(selected)]
        for entry in np.flatnonzero(np.concatenate(dropped)):
            undone = selected | (np.arange(len(selected)) == entry)
            if request.admits(undone) and request.value(undone) >= value:
                selected = undone
        if selected is before:
            return selected
