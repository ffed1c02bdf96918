"""A tier that may make only a few changes, by trying them all. That is quicker than building a model."""

from math import comb

import numpy as np

from ...domain.catalog import Bools, Floats, Ints
from ..constraints import MARGIN, Fixing
from ..request import INFEASIBLE, Outcome, Request

MOST_STEPS = 10_000_000  # selections, times requirements and links: about as long as the shortest search takes


def best_nearby(request: Request, fixing: Fixing) -> Outcome | None:
    """The best overall value. None if there are too many selections to try."""
    tier, problem, constraints = request.tiers[0], request.problem, request.constraints
    if len(request.tiers) > 1 or tier.max_changes is None:
        return None
    start = tier.held_today(constraints.size) & fixing.allowed | fixing.required
    free = np.flatnonzero(fixing.free)
    spare = min(tier.max_changes - int(tier.changed(start).sum()), len(free))
    steps, count = constraints.size + constraints.rules.nnz + np.count_nonzero(problem.influence), 0
    for changes in range(spare + 1):
        if (count := count + comb(len(free), changes)) * steps > MOST_STEPS:
            return None

    options = _flipped(start, free, spare)
    options = options[:, (constraints.weights @ options <= constraints.capacity[:, None] * (1 + MARGIN)).all(axis=0)]
    options = options[:, (constraints.rules @ options <= constraints.bounds[:, None]).all(axis=0)]
    # Those sums were lenient, so the best may yet exceed a limit by a cent.
    for option in np.argsort(-_overall_values(request, options), kind="stable"):
        if request.admits(selected := options[:, option].copy()):
            return Outcome(selected, request.value(selected), True)
    return INFEASIBLE


def _flipped(start: Bools, free: Ints, most: int) -> Bools:
    """A column for each way to flip up to so many of the free requirements."""
    by_count = [start[:, None]]
    for flips in range(most):
        # The columns are in the order of their last flip, so those that flip nothing from a place on come first.
        parts = [by_count[-1][:, : comb(place, flips)].copy() for place in range(len(free))]
        for position, part in zip(free, parts, strict=True):
            part[position] ^= True
        by_count.append(np.hstack(parts))
    return np.hstack(by_count)


def _overall_values(request: Request, options: Bools) -> Floats:
    values, options = np.zeros(options.shape[1]), np.ascontiguousarray(options)
    for own, influences in enumerate(request.problem.influence):
        others = np.flatnonzero(influences)
        unmet = options[others] == (influences[others, None] < 0)
        penalty = (unmet * np.abs(influences[others, None])).max(axis=0, initial=0.0)
        values += options[own] * (1 - penalty) * request.gains[own]
    return values
