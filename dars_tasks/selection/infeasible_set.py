"""The fewest stated conditions that cannot all hold."""

from collections.abc import Sequence
from dataclasses import replace
from time import monotonic
from typing import Literal, NamedTuple

import numpy as np

from ..domain.catalog import Floats
from ..domain.plan import Release, Tier
from .models.formulation import formulate
from .request import INFEASIBLE, Outcome, Request
from .search.exact import solve_checked


class Condition(NamedTuple):
    """One thing that the user asked for."""

    kind: Literal["rule", "include", "exclude", "price", "budget", "max_changes", "risk", "shipped", "capacity"]
    tier: int = 0  # its position in the request
    item: int = 0  # the position of the rule, of the requirement, or of the resource among the release's capacities


def conditions(request: Request) -> list[Condition]:
    stated = [Condition("rule", item=index) for index in range(len(request.rules))]
    if isinstance(first := request.tiers[0], Release):
        stated += [Condition("shipped", item=item) for item in first.shipped]
    for index, tier in enumerate(request.tiers):
        stated += [Condition("include", index, item) for item in tier.include]
        stated += [Condition("exclude", index, item) for item in tier.exclude]
    # Limits come last: a clash that needs none is preferred, as no other price would mend it.
    for index, tier in enumerate(request.tiers):
        stated += [Condition("price", index)] if tier.price is not None else []
        stated += [Condition("budget", index)] if tier.budget is not None else []
        stated += [Condition("max_changes", index)] if tier.max_changes is not None else []
        if isinstance(tier, Release):
            stated += [Condition("capacity", index, item) for item in range(len(tier.capacity))]
    return stated + ([Condition("risk")] if request.risk_limit is not None else [])


def keeping(request: Request, kept: Sequence[Condition]) -> Request:
    """The request with these conditions only."""
    stated = set(kept)
    rules = tuple(request.rules[condition.item] for condition in kept if condition.kind == "rule")
    tiers = tuple(
        replace(
            _release_keeping(tier, index, stated),
            price=tier.price if Condition("price", index) in stated else None,
            budget=tier.budget if Condition("budget", index) in stated else None,
            max_changes=tier.max_changes if Condition("max_changes", index) in stated else None,
            include=tuple(item for item in tier.include if Condition("include", index, item) in stated),
            exclude=tuple(item for item in tier.exclude if Condition("exclude", index, item) in stated),
        )
        for index, tier in enumerate(request.tiers)
    )
    problem = replace(request.problem, catalog=replace(request.problem.catalog, rules=rules))
    return replace(request, problem=problem, tiers=tiers, method="sbk" if Condition("risk") in stated else "pcbk")


def _release_keeping(tier: Tier, index: int, stated: set[Condition]) -> Tier:
    if not isinstance(tier, Release):
        return tier
    return replace(
        tier,
        shipped=tuple(item for item in tier.shipped if Condition("shipped", item=item) in stated),
        capacity=tuple(
            limit for item, limit in enumerate(tier.capacity) if Condition("capacity", index, item) in stated
        ),
    )


def maximise(request: Request, gain: Floats) -> Outcome:
    """The admissible selection with the most of any linear gain."""
    fixing = request.constraints.initial_fixing()
    if fixing is None:
        return INFEASIBLE
    if (gain <= 0).all() and request.admits(fixing.required):
        return Outcome(fixing.required, float(gain @ fixing.required), True)
    program = formulate(request if request.method in ("sbk", "bk") else replace(request, method="pcbk"), fixing)
    program.gain = np.pad(gain * fixing.allowed, (0, len(program.gain) - len(gain)))
    return solve_checked(request, program)


def is_feasible(request: Request) -> bool | None:
    """None if time ran out."""
    if request.admits(request.today):
        return True
    selected, _, finished = maximise(request, np.zeros(request.constraints.size))
    return None if selected is None and not finished else selected is not None


def minimal_clash(request: Request) -> list[Condition]:
    """Conditions of an infeasible request that clash, and no longer do without any one of them (QuickXplain).

    If time runs out they still clash, but some may be needless.
    """

    def needed(given: list[Condition], candidates: list[Condition], *, test_given: bool) -> list[Condition]:
        if monotonic() > request.deadline:
            return candidates
        if test_given and is_feasible(keeping(request, given)) is False:
            return []
        if len(candidates) <= 1:
            return candidates
        early, late = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
        from_late = needed(given + early, late, test_given=True)
        return needed(given + from_late, early, test_given=bool(from_late)) + from_late

    return needed([], conditions(request), test_given=False)
