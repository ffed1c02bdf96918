"""Complete enumeration for a tier that may make only a few changes, which is quicker than building a program."""

from math import comb

import numpy as np

from ...domain.catalog import Bools, Ints
from ..constraints import Fixing
from ..request import INFEASIBLE, Outcome, Request
from ..rounding import MARGIN
from .batch_scoring import overall_values

# Selections, times the requirements, rules' terms and influences. So many take about as long as the shortest search.
MOST_STEPS = 10_000_000


def is_quick_to_enumerate(request: Request, fixing: Fixing) -> bool:
    """Return whether the request is for one tier whose `max_changes` leaves few enough selections to try them all."""
    if len(request.tiers) > 1 or request.tiers[0].max_changes is None:
        return False
    constraints = request.constraints
    steps_per_selection = constraints.size + constraints.rules.nnz + np.count_nonzero(request.problem.influence)
    _, free, most_flips = _neighbourhood(request, fixing)
    selection_count = 0
    for flips in range(most_flips + 1):
        selection_count += comb(len(free), flips)
        if selection_count * steps_per_selection > MOST_STEPS:
            return False
    return True


def best_by_enumeration(request: Request, fixing: Fixing) -> Outcome:
    """Return the selection with the best overall value, by scoring all within the tier's `max_changes`."""
    constraints = request.constraints
    selections = _all_flips(*_neighbourhood(request, fixing))
    within_limits = (constraints.weights @ selections <= constraints.capacity[:, None] * (1 + MARGIN)).all(axis=0)
    selections = selections[:, within_limits]
    within_rules = (constraints.rules @ selections <= constraints.bounds[:, None]).all(axis=0)
    selections = selections[:, within_rules]
    values = overall_values(selections, request.gains, request.problem.influence)
    # The test of the limits was lenient, so the best may yet exceed one by a cent.
    for column in np.argsort(-values, kind="stable"):
        selected = selections[:, column].copy()
        if request.admits(selected):
            return Outcome(selected, request.value(selected), True)
    return INFEASIBLE


def _neighbourhood(request: Request, fixing: Fixing) -> tuple[Bools, Ints, int]:
    """Return today's selection with the forced changes made, the free requirements, and how many may still flip."""
    tier = request.tiers[0]
    assert tier.max_changes is not None
    start = (tier.held_today(request.constraints.size) & fixing.allowed) | fixing.required
    free = np.flatnonzero(fixing.free)
    changes_left = tier.max_changes - int(tier.changes_from_today(start).sum())
    return start, free, min(changes_left, len(free))


def _all_flips(start: Bools, free: Ints, most_flips: int) -> Bools:
    """Return a column for each way to flip up to so many of the free requirements."""
    by_flip_count = [start[:, None]]
    for flips in range(most_flips):
        # The columns are in the order of their last flip, so those that flip nothing from a place on come first.
        parts = []
        for place, requirement in enumerate(free):
            part = by_flip_count[-1][:, : comb(place, flips)].copy()
            part[requirement] = ~part[requirement]
            parts.append(part)
        by_flip_count.append(np.hstack(parts))
    return np.hstack(by_flip_count)
