"""Clears a plan of requirements that add nothing, which a solver is free to leave in."""

import numpy as np

from ...domain.catalog import Bools
from ..request import Request
from ..scoring import premiums, score


def trim(request: Request, selected: Bools) -> Bools:
    """Drops whatever can go without lowering the objective or breaking a rule, together with all that needs it."""
    needs = request.constraints.prerequisites.matrix
    dropped = True
    while dropped:
        dropped = False
        value = request.value(selected)
        earning, harming = np.hstack([_roles(request, part) for _, part in request.by_tier(selected)])
        for candidate in np.flatnonzero(selected):
            group = selected & needs[:, candidate]
            if not group[candidate] or ((group & earning).any() and not (group & harming).any()):
                continue
            rest = selected & ~group
            if request.admits(rest) and request.value(rest) >= value:
                selected, value, dropped = rest, request.value(rest), True
    return selected


def _roles(request: Request, selected: Bools) -> Bools:
    """Two rows: which of a tier's requirements earn something, and which may cost the others something."""
    problem = request.problem
    harming = np.zeros(len(selected), dtype=bool)
    if request.method == "dars":
        scored = score(problem, selected)
        harming[scored.penalty_cause[selected & (scored.penalty > 0)]] = True
        return np.array([scored.earned > 0, harming])
    if request.method == "increase_decrease":
        harming[[member for members, premium in premiums(problem) if premium < 0 for member in members]] = True
    return np.array([request.gains[: len(selected)] > 0, harming])
