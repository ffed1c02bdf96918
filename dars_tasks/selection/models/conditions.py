"""Each requirement's conditions in order of falling influence, and what meeting the first few of them earns.

A condition is a number: `c` says that entry `c` of the selection is set, and `size + c` that it is not.
"""

from typing import NamedTuple

import numpy as np

from ...domain.catalog import Bools, Floats, Ints
from ..constraints import Fixing
from ..request import Request

# Above any influence: the level of a requirement itself, and of its prerequisites.
_ESSENTIAL = 2.0


class Chains(NamedTuple):
    # Per entry of the selection:
    least_gain: Floats  # what it earns under its worst penalty
    most_gain: Floats  # what it earns under the least penalty that the limits allow
    # The chains, end to end:
    conditions: Ints
    implied: Bools  # a rule and an earlier condition already force this one
    # Per step of a chain: `gain` is earned when all of `conditions[start:end]` hold.
    gain: Floats
    start: Ints
    end: Ints


def build_chains(request: Request, fixing: Fixing) -> Chains:
    """The chains, each cut off where no plan could meet it any further."""
    constraints, count = request.constraints, len(request.problem.catalog)
    size = constraints.size
    owners = np.flatnonzero(fixing.allowed & (request.gains > 0))
    influence = request.problem.influence[owners % count]
    influence[np.arange(len(owners)), owners % count] = _ESSENTIAL
    wanted = _with_prerequisites(np.maximum(influence, 0), constraints.prerequisites.links)

    level = np.maximum(wanted, -influence)
    order = np.argsort(-level, axis=1, kind="stable")
    level, negated, implied = (
        np.take_along_axis(table, order, axis=1) for table in (level, -influence > wanted, wanted > np.abs(influence))
    )
    conditions = order + (owners // count * count)[:, None] + size * negated

    # At this level a chain wants some requirement both in and out, so no plan has a lower penalty.
    floor = np.minimum(wanted, -influence).max(axis=1, initial=0)[:, None]
    possible = level > floor
    possible &= ~np.logical_or.accumulate(fixing.failed[conditions], axis=1)
    for weights, room in zip(constraints.weights, constraints.room(fixing.required), strict=True):
        possible &= np.pad(weights * fixing.free, (0, size))[conditions].cumsum(axis=1) <= room
    gain = -np.diff(np.clip(level, floor, 1), axis=1, append=floor) * request.gains[owners, None] * possible

    own = level == _ESSENTIAL
    row, position = np.nonzero((gain > 0) & ~own)
    length = np.zeros(len(owners), dtype=np.int64)
    np.maximum.at(length, row, position + 1)
    used = np.arange(count) < length[:, None]
    start = (length.cumsum() - length)[row]
    least, most = np.zeros((2, size))
    least[owners], most[owners] = (gain * own).sum(axis=1), gain.sum(axis=1)
    return Chains(least, most, conditions[used], implied[used], gain[row, position], start, start + position + 1)


def _with_prerequisites(wanted: Floats, links: list[tuple[int, int]]) -> Floats:
    """Whoever wants a requirement wants its prerequisites as strongly. This shows a set's true weight."""
    columns = np.ascontiguousarray(wanted.T)
    for dependent, prerequisite in links:
        # Every tier of a ladder has the same rules, so the first one's will do.
        if max(dependent, prerequisite) < len(columns):
            np.maximum(columns[prerequisite], columns[dependent], out=columns[prerequisite])
    return columns.T
