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
# What a share of the risk limit counts for, against the same share of another limit. Either may be the tighter one.
_RISK_WEIGHTS = (1.0, 100.0, 0.0, 3.0, 0.3, 0.1)


def overtime_deadline(request: Request) -> float:
    """Return the time at which heuristics stop improving a selection, a little after the request's deadline."""
    return request.deadline + min(_OVERTIME_SHARE * request.settings.time_limit, GRACE_SECONDS)


def greedy(request: Request, fixing: Fixing, gains: Floats) -> Bools | None:
    """Return an admissible selection that takes the best value for money first, or None if none was found."""
    start = _small_admissible_selection(request, fixing)
    if start is None:
        return None
    if request.risk_limit is None:
        return fill_greedily(request, start, fixing.allowed, gains)
    found = [start]
    for weight in _RISK_WEIGHTS:
        found.append(_fill_within_risk(request, start, fixing.allowed, gains, weight))
        if monotonic() > request.deadline + GRACE_SECONDS:
            break
    return max(filter(request.admits, found), key=lambda selected: gains @ selected)


def fill_greedily(request: Request, selected: Bools, allowed: Bools, gains: Floats) -> Bools:
    """Return an admissible selection with what still fits added, by falling gain per share of the limits.

    Each requirement is judged and added together with the prerequisites that it still lacks.
    """
    constraints = request.constraints
    needs = constraints.prerequisites.matrix
    share_of_limits = _share_of_limits(constraints)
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


def _fill_within_risk(request: Request, selected: Bools, allowed: Bools, gains: Floats, risk_weight: float) -> Bools:
    """Fill a selection as `fill_greedily` does, but count the risk that each requirement adds among its shares.

    That risk depends on what is selected already, so the requirements are ranked again after each one that is added.
    """
    constraints, covariance, most_risk = request.constraints, request.covariance, request.risk_limit
    assert most_risk is not None
    share_of_limits = _share_of_limits(constraints)
    by_tier = (len(request.tiers), -1)
    with_selected = selected.reshape(by_tier) @ covariance  # each entry's covariance with its tier's selection
    untried = allowed & ~selected & (gains > 0)
    while untried.any():
        added_risk = np.maximum(2 * with_selected + np.diag(covariance), 0).ravel()
        share = share_of_limits + risk_weight * added_risk / (most_risk + MARGIN)
        candidate = np.where(untried, gains / (share + MARGIN), -1).argmax()
        untried[candidate] = False
        added = constraints.prerequisites.matrix[candidate] & ~selected
        larger = selected | added
        with_larger = with_selected + [covariance[part].sum(axis=0) for part in added.reshape(by_tier)]
        risks = (with_larger * larger.reshape(by_tier)).sum(axis=1)
        if risks.max() <= most_risk and constraints.admits(larger):
            selected, with_selected = larger, with_larger
    return selected


def _share_of_limits(constraints: Constraints) -> Floats:
    """Return, for each entry, the sum of the shares that it takes of the limits."""
    return np.asarray((constraints.weights / np.maximum(constraints.capacity, 1)[:, None]).sum(axis=0))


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
