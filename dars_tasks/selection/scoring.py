"""What a selection is worth, computed from the definitions alone and never taken from a solver."""

from math import fsum, isnan

import numpy as np

from ..domain.catalog import Bools, Floats
from ..domain.findings import bad_input
from ..domain.plan import Method, Problem, Score


def score(problem: Problem, selected: Bools) -> Score:
    """Value a selection: each requirement's penalty and its cause, and the sums of cost and value."""
    selected = np.array(selected, dtype=bool)
    losses = _losses(problem.influence, selected)
    penalty = losses.max(axis=1, initial=0.0) + 0.0  # adding 0 clears the sign of -0
    cause = np.where(penalty > 0, losses.argmax(axis=1), -1)
    earned = selected * (1 - penalty) * problem.expected_value
    cost = fsum(problem.catalog.cost[selected])
    return Score(
        selected=selected,
        penalty=penalty,
        penalty_cause=cause,
        earned=earned,
        cost=None if isnan(cost) else cost,
        accumulated_value=fsum(problem.catalog.value[selected]),
        expected_value=fsum(problem.expected_value[selected]),
        overall_value=fsum(earned),
    )


def objective(problem: Problem, method: Method, selected: Bools) -> float:
    """Return the value of a selection that the method maximises."""
    values = requirement_values(problem, method)[selected]
    if method == "dars":
        return fsum(values * (1 - penalties(problem.influence[selected], selected)))
    if method == "increase_decrease":
        earned_premiums = [premium for members, premium in bundle_premiums(problem) if selected[members].all()]
        return fsum([*values, *earned_premiums])
    return fsum(values)


def penalties(influence: Floats, selected: Bools) -> Floats:
    """Return for each row of influences the share of its requirement's value that this selection takes away."""
    return np.asarray(_losses(influence, selected).max(axis=1, initial=0.0))


def requirement_values(problem: Problem, method: Method) -> Floats:
    """Return what the method counts for each requirement, before penalties and bundles."""
    if method == "dars":
        return problem.expected_value
    if method == "sbk":
        return problem.baseline_expected_value
    return problem.catalog.value


def bundle_premiums(problem: Problem) -> list[tuple[list[int], float]]:
    """Return each bundle's members, and how much more the bundle is worth than their sum. That may be negative."""
    found = []
    for bundle in problem.catalog.bundles:
        members = sorted(set(bundle.members))
        found.append((members, bundle.value - fsum(problem.catalog.value[members])))
    return found


def value_covariance(problem: Problem) -> Floats:
    """Return the covariance of what a customer pays for each pair of requirements. A plan's risk sums its entries."""
    if problem.covariance is None:
        raise bad_input("risk_limit", "selection.risk_limit needs the covariance of purchases, and none was given.")
    return problem.covariance * np.outer(problem.catalog.value, problem.catalog.value)


def _losses(influence: Floats, selected: Bools) -> Floats:
    """Return the influences, signed so that the harmful ones are positive.

    An influence harms if it is positive and its source is left out, or negative and its source is selected.
    """
    return influence * np.where(selected, -1.0, 1.0)
