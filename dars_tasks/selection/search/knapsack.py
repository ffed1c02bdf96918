"""A shortcut for methods with a linear objective: the best selection under one limit, by dynamic programming."""

import numpy as np

from ...domain.catalog import Bools
from ..constraints import Fixing, common_unit
from ..request import Request

_LARGEST_TABLE = 50_000_000


def knapsack_optimum(request: Request, fixing: Fixing) -> Bools | None:
    """The optimum, ties broken, if the best selection under the limit alone happens to obey the rules too."""
    constraints = request.constraints
    bundled = request.method == "increase_decrease" and request.problem.catalog.bundles
    if request.method == "dars" or bundled or len(constraints.capacity) != 1:
        return None
    items = np.flatnonzero(fixing.free & (request.gains > 0))
    weights, room = constraints.weights[0, items], constraints.capacity[0] - constraints.weights[0] @ fixing.required
    if (weights % 1).any() or not 0 <= room * len(items) <= _LARGEST_TABLE:
        return None
    gains = request.gains[items].astype(complex)
    if request.method != "sbk":
        # Complex numbers compare by their real parts first, which are made whole so that ties are exact.
        if (unit := common_unit(gains.real)) is None:
            return None
        gains = np.round(gains / unit) + 1j * request.weighted(request.problem.plain_value)[items]

    sizes, left = weights.astype(int).tolist(), int(room)
    best = np.zeros(left + 1, dtype=complex)  # by the room that may be used
    taken = np.zeros((len(items), left + 1), dtype=bool)
    for row, (size, gain) in enumerate(zip(sizes, gains, strict=True)):
        with_item = best[: max(left + 1 - size, 0)] + gain
        np.greater(with_item, best[size:], out=taken[row, size:])
        np.copyto(best[size:], with_item, where=taken[row, size:])

    selected = fixing.required.copy()
    for row in reversed(range(len(items))):
        if taken[row, left]:
            selected[items[row]] = True
            left -= sizes[row]
    return selected if request.admits(selected) else None
