"""Good selections and a bound without a solver: a start for the search, and the answer when time runs out."""

from time import monotonic

import numpy as np

from ...domain.catalog import Bools, Floats
from ..constraints import Constraints, Fixing
from ..request import Request
from ..rounding import MARGIN

# When time runs out, heuristics seek a better selection for this share of the time limit more.
_OVERTIME_SHARE = 0.04
# But for no more seconds than this, which a first selection may take however short the limit is.
GRACE_SECONDS = 1.0


def overtime_deadline(request: Request) -> float:
    """Return the time at which heuristics stop improving a selection, a little after the request's deadline."""
    return request.deadline + min(_OVERTIME_SHARE * request.settings.time_limit, GRACE_SECONDS)


def greedy(request: Request, fixing: Fixing, gains: Floats) -> Bools | None:
    """Return an admissible selection that takes the best value for money first, or None if none was found."""
    start = _small_admissible_selection(request, fixing)
    if start is None:
        return None
    return fill_greedily(request, start, fixing.allowed, gains)


def fill_greedily(request: Request, selected: Bools, allowed: Bools, gains: Floats) -> Bools:
    """Return an admissible selection with what still fits added, by falling gain per share of the limits.

    Each requirement is judged and added together with the prerequisites that it still lacks.
    """
    constraints = request.constraints
    needs = constraints.prerequisites.matrix
    share_of_limits = (constraints.weights / np.maximum(constraints.capacity, 1)[:, None]).sum(axis=0)
    candidates = np.flatnonzero(allowed & ~selected & (gains > 0))
    lacking = needs[candidates] & ~selected
    efficiency = (lacking @ gains) / (lacking @ share_of_limits + MARGIN)
    slack = constraints.slack(selected)
    for candidate in candidates[np.argsort(-efficiency, kind="stable")]:
        if selected[candidate]:
            continue
        added = needs[candidate] & ~selected
        if (constraints.weights @ added <= slack).all() and request.admits(selected | added):
            selected = selected | added
            slack = constraints.slack(selected)
    return selected


def knapsack_bound(constraints: Constraints, gains: Floats) -> float:
    """Return Dantzig's bound under the tightest limit: the best gain if requirements could be taken in fractions."""
    bound = float(gains.sum())
    for weights, capacity in zip(constraints.weights, constraints.capacity, strict=True):
        weighing = np.flatnonzero(weights > 0)
        order = weighing[np.argsort(-gains[weighing] / weights[weighing])]
        fitting_gain = np.interp(capacity, np.r_[0, weights[order].cumsum()], np.r_[0, gains[order].cumsum()])
        bound = min(bound, float(gains[weights == 0].sum() + fitting_gain))
    return bound


def _small_admissible_selection(request: Request, fixing: Fixing) -> Bools | None:
    """Return what is required, with each unmet "at least one of" met by its lightest workable member, or None."""
    constraints = request.constraints
    while True:
        unmet = np.flatnonzero(constraints.rules @ fixing.required > constraints.bounds)
        if not len(unmet):
            break
        coefficients = constraints.rules[unmet[:1]].toarray()[0]
        members = np.flatnonzero((coefficients < 0) & fixing.free)
        lightest = np.arange(constraints.size) == members[constraints.weights[:, members].sum(axis=0).argmin()]
        decided = constraints.propagate(Fixing(fixing.required | lightest, fixing.allowed))
        if decided is None:
            decided = constraints.propagate(Fixing(fixing.required, fixing.allowed & ~lightest))
        if decided is None or monotonic() > request.deadline + GRACE_SECONDS:
            return None
        fixing = decided
    if not request.admits(fixing.required):
        return None
    return fixing.required
