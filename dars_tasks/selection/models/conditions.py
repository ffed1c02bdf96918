"""Ranks each requirement's conditions by falling influence, and works out what meeting the first few of them earns.

An *entry* is a position in the selection, which has one for each tier and requirement. A condition is a number: `c`
says that entry `c` is selected, and `size + c` that it is left out. A *ranking* lists the conditions of one entry, its
*owner*, starting with the owner itself. A condition's *level* is the size of its influence.

The owner's penalty is the level of its first unmet condition. So each drop in level along the ranking is a *step*,
which earns the drop times the owner's gain if all conditions before it hold. For example, with a gain of 10 and
influences of 0.5 from b and 0.2 from c, the owner a earns 5 by itself, 3 more with b, and 2 more with both b and c.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from ...domain.catalog import Bools, Floats, Ints
from ..constraints import Fixing
from ..request import Request
from ..solver.backend import check_deadline

# The level of the owner itself and of its prerequisites, which is above any influence.
_ESSENTIAL = 2.0
# The influence matrix is read so many cells at a time, so that the deadline is noticed in between.
_CELLS_PER_CLOCK_CHECK = 250_000


class Rankings(NamedTuple):
    """The rankings of all entries, and their steps."""

    # Per entry of the selection:
    least_gain: Floats  # what it earns under its worst penalty
    most_gain: Floats  # what it earns under the least penalty that the limits allow
    # The rankings, end to end, without the conditions that are known to hold:
    conditions: Ints
    implied: Bools  # a rule and an earlier condition already force this one
    # Per step: its `owner` earns `gain` when all of `conditions[start:end]` hold.
    owner: Ints
    gain: Floats
    start: Ints
    end: Ints

    @property
    def size(self) -> int:
        """The number of entries in the selection."""
        return len(self.least_gain)

    @property
    def step_count(self) -> int:
        """The number of steps in all rankings together."""
        return len(self.gain)

    @property
    def typical_gain(self) -> float:
        """The mean of what an entry can earn, among those that can earn anything. The searches measure gaps by it."""
        return float(self.most_gain.sum() / max(np.count_nonzero(self.most_gain), 1))


class _RankingTable(NamedTuple):
    """Rankings with a row per owner, filled up on the right with level 0."""

    level: Floats
    conditions: Ints
    implied: Bools
    # A column of each owner's least penalty. At that level it wants some requirement both selected and left out.
    least_penalty: Floats


def rank_conditions(request: Request, fixing: Fixing, deadline: float = inf) -> Rankings:
    """Return the rankings of the entries that can earn anything, each cut off where no selection could meet more.

    Raises `OutOfTimeError` if the deadline passes.
    """
    count = len(request.problem.catalog)
    owners = np.flatnonzero(fixing.allowed & (request.gains > 0))
    batch_size = max(_CELLS_PER_CLOCK_CHECK // count, 1)
    batches = []
    offset = 0
    for tier in range(len(request.tiers)):
        tier_owners = owners[owners // count == tier]
        # A tier without owners still gives one batch, so that there is always something to join.
        for first in range(0, max(len(tier_owners), 1), batch_size):
            if first > 0:
                check_deadline(deadline)
            batch = _rankings_of(request, fixing, tier_owners[first : first + batch_size], tier * count)
            batches.append(batch._replace(start=batch.start + offset, end=batch.end + offset))
            offset += len(batch.conditions)
    least_gains, most_gains, *other_fields = zip(*batches, strict=True)
    joined = [np.concatenate(parts) for parts in other_fields]
    return Rankings(np.sum(least_gains, axis=0), np.sum(most_gains, axis=0), *joined)


def _rankings_of(request: Request, fixing: Fixing, owners: Ints, tier_start: int) -> Rankings:
    """Return the rankings of some owners in the tier whose entries begin at `tier_start`."""
    level, conditions, implied, least_penalty = _ranking_table(request, fixing, owners, tier_start)
    # A step is out of reach after a condition that has failed, or once its conditions together exceed a limit.
    reachable = level > least_penalty
    reachable &= ~np.logical_or.accumulate(fixing.failed[conditions], axis=1)
    for usage, slack in _usage_and_slack(request, fixing):
        reachable &= usage[conditions].cumsum(axis=1) <= slack
    drop = -np.diff(np.clip(level, least_penalty, 1), axis=1, append=least_penalty)
    gain = drop * request.gains[owners, None] * reachable

    # What the essential conditions earn comes with the owner, and so needs no step.
    essential = level == _ESSENTIAL
    least_gain, most_gain = np.zeros((2, request.constraints.size))
    least_gain[owners] = (gain * essential).sum(axis=1)
    most_gain[owners] = gain.sum(axis=1)

    row, position = np.nonzero((gain > 0) & ~essential)
    last_step = np.full(len(owners), -1)
    np.maximum.at(last_step, row, position)
    used = (np.arange(level.shape[1]) <= last_step[:, None]) & ~fixing.met[conditions]
    used_so_far = used.cumsum(axis=1)
    lengths = used_so_far[:, -1]
    start = (lengths.cumsum() - lengths)[row]
    return Rankings(
        least_gain=least_gain,
        most_gain=most_gain,
        conditions=conditions[used],
        implied=implied[used],
        owner=owners[row],
        gain=gain[row, position],
        start=start,
        end=start + used_so_far[row, position],
    )


def _usage_and_slack(request: Request, fixing: Fixing) -> list[tuple[Floats, float]]:
    """Return, for each limit and each rule over a whole tier, what every open condition would use, and the slack."""
    constraints = request.constraints
    size, free = constraints.size, fixing.free
    found = []
    for weights, slack in zip(constraints.weights, constraints.slack(fixing.required), strict=True):
        found.append((np.pad(weights * free, (0, size)), slack))
    # A rule over a whole tier, such as a limit on changes, has only so much slack at the selection that suits it best.
    row_lengths = np.diff(constraints.rules.indptr)
    for row in np.flatnonzero(row_lengths >= len(request.problem.catalog)):
        signs = constraints.rules[[row]].toarray()[0]
        if_selected = np.maximum(signs * free, 0)
        if_left_out = np.maximum(-signs * free, 0)
        slack = constraints.bounds[row] - signs @ fixing.required + if_left_out.sum()
        found.append((np.r_[if_selected, if_left_out], slack))
    return found


def _ranking_table(request: Request, fixing: Fixing, owners: Ints, tier_start: int) -> _RankingTable:
    """Return a row per owner with the owner itself and its conditions that are not yet met, the strongest first."""
    count, size = len(request.problem.catalog), request.constraints.size
    tier = slice(tier_start, tier_start + count)
    rows = np.arange(len(owners))
    influence = request.problem.influence[owners - tier_start]
    influence[rows, owners - tier_start] = _ESSENTIAL
    pairs = np.array(request.constraints.prerequisites.pairs, dtype=np.int64).reshape(-1, 2) - tier_start
    within_tier = ((pairs >= 0) & (pairs < count)).all(axis=1)
    wanted = _pass_on_to_prerequisites(influence, pairs[within_tier])

    # From here on, arrays have an element for each cell of the matrix that is a condition.
    row, column = np.divmod(np.flatnonzero((wanted > 0) | (influence < 0)), count)
    level_if_absent = wanted[row, column]
    level_if_present = -influence[row, column]
    both_ways = (level_if_absent > 0) & (level_if_present > 0)
    least_penalty = np.zeros(len(owners))
    np.maximum.at(least_penalty, row[both_ways], np.minimum(level_if_absent, level_if_present)[both_ways])
    negated = level_if_present > level_if_absent
    conditions = column + tier_start + size * negated
    implied = level_if_absent > np.abs(level_if_present)
    met = np.where(negated, ~fixing.allowed[tier][column], fixing.required[tier][column])
    listed = ~met | (column + tier_start == owners[row])

    # The rows are packed to the left before sorting, as most cells of a sparse matrix are empty.
    row = row[listed]
    lengths = np.bincount(row, minlength=len(owners))
    place = np.arange(len(row)) - (lengths.cumsum() - lengths)[row]
    level = np.zeros((len(owners), lengths.max(initial=1)))
    level[row, place] = np.maximum(level_if_absent, level_if_present)[listed]
    cell = np.zeros(level.shape, dtype=np.int64)
    cell[row, place] = np.flatnonzero(listed)
    order = (rows[:, None], np.argsort(-level, axis=1, kind="stable"))
    cell = cell[order]
    return _RankingTable(level[order], conditions[cell], implied[cell], least_penalty[:, None])


def _pass_on_to_prerequisites(influence: Floats, pairs: Ints) -> Floats:
    """Return how strongly each owner wants each requirement, if it wants a requirement's prerequisites as strongly.

    This shows how much of a limit a condition set really takes. A result of 0 or less means "not at all".
    """
    if not len(pairs):
        return influence
    columns = np.ascontiguousarray(np.maximum(influence, 0).T)
    for dependent, prerequisite in pairs.tolist():
        np.maximum(columns[prerequisite], columns[dependent], out=columns[prerequisite])
    return columns.T
