"""Clears a plan of requirements that add nothing, which a solver is free to leave in."""

import numpy as np

from ...domain.catalog import Bools, Floats
from ..constraints import MARGIN
from ..request import Request
from ..scoring import item_values, premiums, score


def trim(request: Request, selected: Bools) -> Bools:
    """Drops whatever can go without lowering the objective or breaking a rule, together with all that needs it."""
    needs = request.constraints.prerequisites.matrix
    dropped = True
    while dropped:
        dropped = False
        value = request.value(selected)
        earning, harming = np.hstack([tier.weight * _roles(request, part) for tier, part in request.by_tier(selected)])
        for candidate in np.flatnonzero(selected):
            group = selected & needs[:, candidate]
            if not group[candidate] or earning @ group > harming @ group * (1 + MARGIN):
                continue
            rest = selected & ~group
            if request.admits(rest) and request.value(rest) >= value:
                selected, value, dropped = rest, request.value(rest), True
    return selected


def _roles(request: Request, selected: Bools) -> Floats:
    """Two rows: the least that each of a tier's requirements earns, and the most that it costs the others."""
    problem = request.problem
    harming = np.zeros(len(selected))
    if request.method == "dars":
        scored = score(problem, selected)
        harmed = selected & (scored.penalty > 0)
        np.add.at(harming, scored.penalty_cause[harmed], (scored.penalty * problem.expected_value)[harmed])
        return np.array([scored.earned, harming])
    for members, premium in premiums(problem) if request.method == "increase_decrease" else ():
        harming[members] -= min(premium, 0)
    return np.array([item_values(problem, request.method), harming])
