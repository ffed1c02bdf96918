"""Dynamic programming for the 0-1 knapsack problem: a shortcut for a linear objective under one limit."""

import numpy as np
from numpy.typing import NDArray

from ...domain.catalog import Bools, Ints
from ..constraints import Fixing
from ..request import Request
from ..rounding import common_unit

# The table of decisions takes a byte per requirement and unit of the limit.
_MOST_CELLS = 50_000_000


def knapsack_optimum(request: Request, fixing: Fixing) -> Bools | None:
    """Return the optimum, with ties broken by expected value, or None if the shortcut does not apply.

    It applies to a linear objective under one limit in whole units that are not too many, and only if the best
    selection under that limit alone happens to obey the rules too.
    """
    constraints = request.constraints
    has_bundles = request.method == "increase_decrease" and request.problem.catalog.bundles
    if request.method == "dars" or has_bundles or len(constraints.capacity) != 1:
        return None
    candidates = np.flatnonzero(fixing.free & (request.gains > 0))
    weights = constraints.weights[0, candidates]
    slack = constraints.capacity[0] - constraints.weights[0] @ fixing.required
    if (weights % 1).any() or not 0 <= slack * len(candidates) <= _MOST_CELLS:
        return None
    gains = _gains_with_tie_break(request, candidates)
    if gains is None:
        return None

    selected = fixing.required.copy()
    selected[candidates] = _pack(weights.astype(int).tolist(), gains, int(slack))
    if not request.admits(selected):
        return None
    return selected


def _gains_with_tie_break(request: Request, candidates: Ints) -> NDArray[np.complex128] | None:
    """Return complex gains, whose imaginary parts break ties, or None if ties could not be told exactly.

    NumPy compares complex numbers by their real parts first. Those are made whole, so that equal sums are equal.
    """
    gains = request.gains[candidates].astype(np.complex128)
    if request.method == "sbk":  # it maximises expected value already
        return gains
    unit = common_unit(gains.real)
    if unit is None:
        return None
    return np.round(gains / unit) + 1j * request.weighted(request.problem.baseline_expected_value)[candidates]


def _pack(weights: list[int], gains: NDArray[np.complex128], capacity: int) -> Bools:
    """Return which candidates make up the most gain within the capacity, by Bellman's recursion."""
    best = np.zeros(capacity + 1, dtype=complex)  # by the capacity that may be used
    improves = np.zeros((len(weights), capacity + 1), dtype=bool)
    for row, (weight, gain) in enumerate(zip(weights, gains, strict=True)):
        with_candidate = best[: max(capacity + 1 - weight, 0)] + gain
        np.greater(with_candidate, best[weight:], out=improves[row, weight:])
        np.copyto(best[weight:], with_candidate, where=improves[row, weight:])

    packed = np.zeros(len(weights), dtype=bool)
    for row in reversed(range(len(weights))):
        if improves[row, capacity]:
            packed[row] = True
            capacity -= weights[row]
    return packed
