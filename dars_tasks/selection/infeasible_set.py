"""Finding an irreducible infeasible set: rules, limits and choices that cannot all hold, though any fewer can."""

from collections.abc import Sequence
from dataclasses import replace
from time import monotonic
from typing import Literal, NamedTuple

import numpy as np

from ..domain.catalog import Floats
from .models.formulation import formulate
from .request import INFEASIBLE, Outcome, Request
from .search.exact import solve_checked


class Restriction(NamedTuple):
    """One rule, limit or choice that the user stated, and that could be left out of a request."""

    kind: Literal["rule", "shipped", "include", "exclude", "limit", "risk"]
    tier: int = 0  # the tier's position in the request
    position: int = 0  # of the rule in the request, of the requirement in the catalog, or of the limit in the tier


def restrictions(request: Request) -> list[Restriction]:
    """List all that restricts the request's selection.

    Limits come last. So an infeasible set that needs none is preferred, as no other cap would mend it.
    """
    stated = [Restriction("rule", position=position) for position in range(len(request.rules))]
    stated += [Restriction("shipped", position=position) for position in request.tiers[0].shipped]
    for index, tier in enumerate(request.tiers):
        stated += [Restriction("include", index, position) for position in tier.include]
        stated += [Restriction("exclude", index, position) for position in tier.exclude]
    for index, tier in enumerate(request.tiers):
        stated += [Restriction("limit", index, position) for position in range(len(tier.limits))]
    if request.risk_limit is not None:
        stated.append(Restriction("risk"))
    return stated


def restricted_to(request: Request, chosen: Sequence[Restriction]) -> Request:
    """Return the request with only the chosen restrictions, and with the simplest method that heeds them all."""
    stays = set(chosen)
    rules = tuple(request.rules[restriction.position] for restriction in chosen if restriction.kind == "rule")
    problem = replace(request.problem, catalog=replace(request.problem.catalog, rules=rules))
    tiers = []
    for index, tier in enumerate(request.tiers):
        limits = [limit for at, limit in enumerate(tier.limits) if Restriction("limit", index, at) in stays]
        include = tuple(at for at in tier.include if Restriction("include", index, at) in stays)
        exclude = tuple(at for at in tier.exclude if Restriction("exclude", index, at) in stays)
        shipped = tuple(at for at in tier.shipped if Restriction("shipped", position=at) in stays)
        tiers.append(replace(tier.with_limits(limits), include=include, exclude=exclude, shipped=shipped))
    if Restriction("risk") in stays:
        return replace(request, problem=problem, tiers=tuple(tiers), method="sbk")
    return replace(request, problem=problem, tiers=tuple(tiers), method="pcbk")


def maximise(request: Request, gain: Floats) -> Outcome:
    """Find the admissible selection with the largest `gain @ selected`, whatever the request's method maximises."""
    fixing = request.constraints.initial_fixing()
    if fixing is None:
        return INFEASIBLE
    if (gain <= 0).all() and request.admits(fixing.required):
        return Outcome(fixing.required, float(gain @ fixing.required), True)
    if request.method in ("sbk", "bk"):  # these two have constraints of their own: a risk limit, and no rules
        program = formulate(request, fixing)
    else:
        program = formulate(replace(request, method="pcbk"), fixing)
    program.gain = np.pad(gain * fixing.allowed, (0, len(program.gain) - len(gain)))
    return solve_checked(request, program)


def is_feasible(request: Request) -> bool | None:
    """Tell whether the request admits any selection. Return None if time ran out before that was known."""
    if request.admits(request.today):
        return True
    selected, _, finished = maximise(request, np.zeros(request.constraints.size))
    if selected is not None:
        return True
    if finished:
        return False
    return None


def find_infeasible_set(request: Request) -> list[Restriction]:
    """Return an irreducible infeasible set of an infeasible request, by Junker's QuickXplain.

    If time runs out, the restrictions returned still cannot all hold, but some of them may be needless.
    """

    def needed(given: list[Restriction], candidates: list[Restriction], *, test_given: bool) -> list[Restriction]:
        """Return the candidates that it takes to make the given restrictions infeasible."""
        if monotonic() > request.deadline:
            return candidates
        if test_given and is_feasible(restricted_to(request, given)) is False:
            return []
        if len(candidates) <= 1:
            return candidates
        middle = len(candidates) // 2
        early, late = candidates[:middle], candidates[middle:]
        from_late = needed(given + early, late, test_given=True)
        from_early = needed(given + from_late, early, test_given=bool(from_late))
        return from_early + from_late

    return needed([], restrictions(request), test_given=False)
