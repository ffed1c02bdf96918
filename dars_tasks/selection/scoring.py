"""What a selection is worth, by the definitions alone. No solver has a say here."""

from math import fsum, isnan

import numpy as np

from ..domain.catalog import Bools, Floats
from ..domain.findings import bad_input
from ..domain.plan import Method, Problem, Score


def score(problem: Problem, selected: Bools) -> Score:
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
    """What the method maximises."""
    values = item_values(problem, method)[selected]
    if method == "dars":
        return fsum(values * (1 - _losses(problem.influence[selected], selected).max(axis=1, initial=0.0)))
    if method == "increase_decrease":
        return fsum([*values, *(premium for members, premium in premiums(problem) if selected[members].all())])
    return fsum(values)


def item_values(problem: Problem, method: Method) -> Floats:
    """What the method counts for each requirement, before penalties and bundles."""
    if method == "dars":
        return problem.expected_value
    return problem.plain_value if method == "sbk" else problem.catalog.value


def premiums(problem: Problem) -> list[tuple[list[int], float]]:
    """Each bundle's members, and how much more it is worth than they are."""
    groups = [(sorted(set(bundle.members)), bundle.value) for bundle in problem.catalog.bundles]
    return [(members, worth - fsum(problem.catalog.value[members])) for members, worth in groups]


def value_covariance(problem: Problem) -> Floats:
    """The covariance of what a customer pays for each pair of requirements. A plan's risk sums its entries."""
    if problem.covariance is None:
        raise bad_input("risk_limit", "selection.risk_limit needs the covariance of purchases, and none was given.")
    return problem.covariance * np.outer(problem.catalog.value, problem.catalog.value)


def _losses(influence: Floats, selected: Bools) -> Floats:
    """Positive where an influence is unmet: a positive one on what is left out, a negative one on what is selected."""
    return influence * np.where(selected, -1.0, 1.0)
