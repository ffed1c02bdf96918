"""Clears a selection of requirements that add nothing, which a solver is free to leave in."""

import numpy as np

from ...domain.catalog import Bools, Floats
from ..request import Request
from ..rounding import MARGIN
from ..scoring import bundle_premiums, requirement_values, score


def trim(request: Request, selected: Bools) -> Bools:
    """Return the selection without whatever can go and neither lower the objective nor break a rule.

    A requirement is dropped together with all that needs it.
    """
    needs = request.constraints.prerequisites.matrix
    has_shrunk = True
    while has_shrunk:
        has_shrunk = False
        value = request.value(selected)
        by_tier = [tier.weight * _earnings_and_harm(request, part) for tier, part in request.by_tier(selected)]
        earnings, harm = np.hstack(by_tier)
        for candidate in np.flatnonzero(selected):
            if not selected[candidate]:
                continue  # it went with an earlier one
            group = selected & needs[:, candidate]
            if earnings @ group > harm @ group * (1 + MARGIN):
                continue  # it surely adds something, so the slower test can be skipped
            rest = selected & ~group
            if request.admits(rest) and request.value(rest) >= value:
                selected = rest
                value = request.value(rest)
                has_shrunk = True
    return selected


def _earnings_and_harm(request: Request, selected: Bools) -> Floats:
    """Return two rows: the least that each of a tier's requirements earns, and the most that it takes from others."""
    problem = request.problem
    harm = np.zeros(len(selected))
    if request.method == "dars":
        scored = score(problem, selected)
        harmed = selected & (scored.penalty > 0)
        np.add.at(harm, scored.penalty_cause[harmed], (scored.penalty * problem.expected_value)[harmed])
        return np.array([scored.earned, harm])
    if request.method == "increase_decrease":
        for members, premium in bundle_premiums(problem):
            harm[members] -= min(premium, 0)
    return np.array([requirement_values(problem, request.method), harm])
