"""Each requirement's conditions in order of falling influence, and what meeting the first few of them earns.

A condition is a number: `c` says that entry `c` of the selection is set, and `size + c` that it is not.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from ...domain.catalog import Bools, Floats, Ints
from ..constraints import Fixing
from ..request import Request
from ..solver.backend import seconds_left

# Above any influence: the level of a requirement itself, and of its prerequisites.
_ESSENTIAL = 2.0
_CELLS_PER_CLOCK_CHECK = 250_000


class Chains(NamedTuple):
    # Per entry of the selection:
    least_gain: Floats  # what it earns under its worst penalty
    most_gain: Floats  # what it earns under the least penalty that the limits allow
    # The chains, end to end, without the conditions that are known to hold:
    conditions: Ints
    implied: Bools  # a rule and an earlier condition already force this one
    # Per step of a chain: its `owner` earns `gain` when all of `conditions[start:end]` hold.
    owner: Ints
    gain: Floats
    start: Ints
    end: Ints


def build_chains(request: Request, fixing: Fixing, deadline: float = inf) -> Chains:
    """The chains, each cut off where no plan could meet it any further."""
    count, owners = len(request.problem.catalog), np.flatnonzero(fixing.allowed & (request.gains > 0))
    parts, rows, offset = [], max(_CELLS_PER_CLOCK_CHECK // count, 1), 0
    for tier in range(len(request.tiers)):
        own = owners[owners // count == tier]
        for first in range(0, max(len(own), 1), rows):
            if first:
                seconds_left(deadline)
            part = _chains_of(request, fixing, own[first : first + rows], tier * count)
            parts.append(part._replace(start=part.start + offset, end=part.end + offset))
            offset += len(part.conditions)
    least, most, *rest = zip(*parts, strict=True)
    return Chains(np.sum(least, axis=0), np.sum(most, axis=0), *(np.concatenate(column) for column in rest))


def _chains_of(request: Request, fixing: Fixing, owners: Ints, first: int) -> Chains:
    """For some requirements of the tier whose entries start at `first`."""
    level, conditions, implied, floor = _ranked(request, fixing, owners, first)
    possible = level > floor
    possible &= ~np.logical_or.accumulate(fixing.failed[conditions], axis=1)
    for weights, room in _room_for_sets(request, fixing):
        possible &= weights[conditions].cumsum(axis=1) <= room
    gain = -np.diff(np.clip(level, floor, 1), axis=1, append=floor) * request.gains[owners, None] * possible

    own = level == _ESSENTIAL
    row, position = np.nonzero((gain > 0) & ~own)
    last = np.full(len(owners), -1)
    np.maximum.at(last, row, position)
    used = (np.arange(level.shape[1]) <= last[:, None]) & ~fixing.met[conditions]
    ends = used.cumsum(axis=1)
    start = (ends[:, -1].cumsum() - ends[:, -1])[row]
    least, most = np.zeros((2, request.constraints.size))
    least[owners], most[owners] = (gain * own).sum(axis=1), gain.sum(axis=1)
    steps = (owners[row], gain[row, position], start, start + ends[row, position])
    return Chains(least, most, conditions[used], implied[used], *steps)


def _room_for_sets(request: Request, fixing: Fixing) -> list[tuple[Floats, float]]:
    """For each limit and each rule that counts, what every open condition would use of it, and the room left."""
    constraints = request.constraints
    size, free = constraints.size, fixing.free
    rooms = constraints.room(fixing.required)
    found = [
        (np.pad(weights * free, (0, size)), room) for weights, room in zip(constraints.weights, rooms, strict=True)
    ]
    # A rule over a whole tier, such as a limit on changes, has only so much slack at the selection that suits it best.
    for row in np.flatnonzero(np.diff(constraints.rules.indptr) >= len(request.problem.catalog)):
        signs = constraints.rules[[row]].toarray()[0]
        used = np.r_[np.maximum(signs * free, 0), np.maximum(-signs * free, 0)]
        found.append((used, constraints.bounds[row] - signs @ fixing.required + used[size:].sum()))
    return found


def _ranked(request: Request, fixing: Fixing, owners: Ints, first: int) -> tuple[Floats, Ints, Bools, Floats]:
    """A row per owner of its open conditions, strongest first: their levels, their numbers and which are implied.

    Last comes each owner's floor. At that level it wants some requirement both in and out, so no penalty is lower.
    """
    count, size = len(request.problem.catalog), request.constraints.size
    tier, rows = slice(first, first + count), np.arange(len(owners))
    influence = request.problem.influence[owners - first]
    influence[rows, owners - first] = _ESSENTIAL
    links = np.array(request.constraints.prerequisites.links, dtype=np.int64).reshape(-1, 2) - first
    wanted = _with_prerequisites(influence, links[((links >= 0) & (links < count)).all(axis=1)])

    row, column = np.divmod(np.flatnonzero((wanted > 0) | (influence < 0)), count)
    wants, strength = wanted[row, column], influence[row, column]
    floor = np.zeros(len(owners))
    torn = (wants > 0) & (strength < 0)
    np.maximum.at(floor, row[torn], np.minimum(wants, -strength)[torn])
    negated = -strength > wants
    met = np.where(negated, ~fixing.allowed[tier][column], fixing.required[tier][column])
    kept = ~met | (column + first == owners[row])

    # The rows are packed to the left before sorting, as most cells of a sparse table are empty.
    row = row[kept]
    lengths = np.bincount(row, minlength=len(owners))
    place = np.arange(len(row)) - (lengths.cumsum() - lengths)[row]
    level = np.zeros((len(owners), lengths.max(initial=1)))
    source = np.zeros(level.shape, dtype=np.int64)
    level[row, place], source[row, place] = np.maximum(wants, -strength)[kept], np.flatnonzero(kept)
    order = (rows[:, None], np.argsort(-level, axis=1, kind="stable"))
    source = source[order]
    return level[order], (column + first + size * negated)[source], (wants > np.abs(strength))[source], floor[:, None]


def _with_prerequisites(influence: Floats, links: Ints) -> Floats:
    """Whoever wants a requirement wants its prerequisites as strongly. This shows a set's true weight."""
    if not len(links):
        return influence
    columns = np.ascontiguousarray(np.maximum(influence, 0).T)
    for dependent, prerequisite in links.tolist():
        np.maximum(columns[prerequisite], columns[dependent], out=columns[prerequisite])
    return columns.T
