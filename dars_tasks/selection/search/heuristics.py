"""Good selections without a solver: a start for the search, and the answer when time runs out."""

from time import monotonic

import numpy as np

from ...domain.catalog import Bools, Floats
from ..constraints import MARGIN, Constraints, Fixing
from ..request import Request

# When time runs out, a better plan is sought without a solver for this share of the time limit more.
_OVERTIME = 0.04
# But for no more seconds than this, which a first plan may take however short the limit is.
_GRACE_SECONDS = 1.0


def overtime(request: Request) -> float:
    """When to stop improving a plan."""
    return request.deadline + min(_OVERTIME * request.settings.time_limit, _GRACE_SECONDS)


def greedy(request: Request, fixing: Fixing, gains: Floats) -> Bools | None:
    """An admissible selection that takes the best value for money first; None if none was found."""
    start = _least_selection(request, fixing)
    return None if start is None else fill(request, start, fixing.allowed, gains)


def fill(request: Request, selected: Bools, allowed: Bools, gains: Floats) -> Bools:
    """Adds what still fits to an admissible selection, each requirement with its prerequisites."""
    constraints = request.constraints
    needs = constraints.prerequisites.matrix
    burden = (constraints.weights / np.maximum(constraints.capacity, 1)[:, None]).sum(axis=0)
    candidates = np.flatnonzero(allowed & ~selected & (gains > 0))
    missing = needs[candidates] & ~selected
    ratio = (missing @ gains) / (missing @ burden + MARGIN)
    room = constraints.room(selected)
    for candidate in candidates[np.argsort(-ratio, kind="stable")]:
        added = needs[candidate] & ~selected
        if added[candidate] and (constraints.weights @ added <= room).all() and request.admits(selected | added):
            selected = selected | added
            room = constraints.room(selected)
    return selected


def knapsack_bound(constraints: Constraints, gains: Floats) -> float:
    """No selection gains more than this, which is the best under any one limit if requirements could be split."""
    bound = float(gains.sum())
    for weights, capacity in zip(constraints.weights, constraints.capacity, strict=True):
        heavy = np.flatnonzero(weights > 0)
        order = heavy[np.argsort(-gains[heavy] / weights[heavy])]
        within = np.interp(capacity, np.r_[0, weights[order].cumsum()], np.r_[0, gains[order].cumsum()])
        bound = min(bound, float(gains[weights == 0].sum() + within))
    return bound


def _least_selection(request: Request, fixing: Fixing) -> Bools | None:
    """Meets each "at least one of" that is still unmet with its lightest workable member."""
    constraints = request.constraints
    while len(unmet := np.flatnonzero(constraints.rules @ fixing.required > constraints.bounds)):
        options = np.flatnonzero((constraints.rules[unmet[:1]].toarray()[0] < 0) & fixing.free)
        required = fixing.required.copy()
        required[options[constraints.weights[:, options].sum(axis=0).argmin()]] = True
        narrowed = constraints.propagate(Fixing(required, fixing.allowed)) or constraints.propagate(
            Fixing(fixing.required, fixing.allowed & (required == fixing.required))
        )
        if narrowed is None or monotonic() > request.deadline + _GRACE_SECONDS:
            return None
        fixing = narrowed
    return fixing.required if request.admits(fixing.required) else None
