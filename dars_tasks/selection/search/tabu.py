"""Tabu search for overall value, with strategic oscillation across the limits, inside an iterated local search.

It finds good selections where a proof is out of reach, and proves nothing itself.
"""

from math import inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from ...domain.catalog import Bools, Floats
from ..constraints import Fixing
from ..models.conditions import Rankings
from ..models.flips import FlipGains
from ..request import Request
from ..rounding import MARGIN

# A flipped entry is tabu for a random number of flips below this.
_TENURE = 12
# A walk ends after this many flips without a better selection.
_MOST_IDLE_FLIPS = 60
# The chance that a kick starts from the given selection, and not from the last accepted one.
_RESTART_CHANCE = 0.05
# A walk's result is accepted even if it is worse by a random share, with this mean, so that the search can drift out of
# a local optimum.
_MEAN_ACCEPTED_LOSS = 0.002
# A kick's size is log-uniform, from e to this power, which is 2, up to about half of the entries.
_LOG_SMALLEST_KICK = 0.7
# The chance that a kick meets its conditions, and does not break them.
_MEETING_CHANCE = 0.6
# At each flip, the fine for a broken rule grows and that for any other decays, within a range around a typical gain.
_FINE_GROWTH = 1.3
_FINE_DECAY = 0.98
_SMALLEST_FINE_DIVISOR = 10
_LARGEST_FINE_FACTOR = 1e6


class _LocalOptimum(NamedTuple):
    """The best admissible selection on a walk."""

    value: float
    selected: Bools


class TabuSearch:
    """The local search for one request.

    Its work is counted in flips and its choices are seeded, so that it is repeatable unless time runs out.
    """

    def __init__(self, request: Request, fixing: Fixing, rankings: Rankings) -> None:
        constraints = request.constraints
        self.flip_count = 0
        self._request = request
        self._fixing = fixing
        self._gains = FlipGains(rankings)
        self._random = np.random.default_rng(0)
        # The share of each limit that each entry takes, and their sum for each entry.
        self._shares = constraints.weights / np.maximum(constraints.capacity, MARGIN)[:, None]
        self._total_share = self._shares.sum(axis=0) + MARGIN
        # By entry and rule: how much selecting it raises the rule's sum, and how much it lowers it.
        self._raises = constraints.rules.maximum(0).T.tocsr()
        self._lowers = (-constraints.rules).maximum(0).T.tocsr()
        self._typical_gain = rankings.typical_gain or 1.0
        self._accepted: _LocalOptimum | None = None

    def improve(self, start: Bools, deadline: float) -> Bools | None:
        """Return the best admissible selection on one walk, or None if it met none. The start may be inadmissible."""
        found = self._walk(start, np.zeros(len(start), dtype=bool), deadline)
        if found is None:
            return None
        return found.selected

    def explore(self, start: Bools, flips: float, deadline: float) -> Bools | None:
        """Return the best selection of many walks, each after a kick to a recent good one, for about so many flips."""
        best = None
        last_flip = self.flip_count + flips
        while self.flip_count < last_flip and monotonic() < deadline:
            origin = start
            if self._accepted is not None and self._random.random() >= _RESTART_CHANCE:
                origin = self._accepted.selected
            kicked = self._kick(origin)
            found = self._walk(kicked, kicked != origin, deadline)
            if found is None:
                continue
            if best is None or found.value > best.value:
                best = found
            if self._accepts(found):
                self._accepted = found
        if best is None:
            return None
        return best.selected

    def _accepts(self, found: _LocalOptimum) -> bool:
        """Decide whether later kicks start from this selection."""
        if self._accepted is None:
            return True
        return found.value > self._accepted.value * (1 - self._random.exponential(_MEAN_ACCEPTED_LOSS))

    def _kick(self, selected: Bools) -> Bools:
        """Return the selection with a random requirement's strongest conditions all met or all broken, and two flips.

        Requirements that depend on each other only pay together, so single flips would rarely take in such a group.
        """
        random, size = self._random, len(selected)
        ranking = int(random.integers(2**31))
        count = int(np.exp(random.uniform(_LOG_SMALLEST_KICK, np.log(size / 2 + 3))))
        conditions = self._gains.strongest_conditions(ranking, count)
        wants_selected = conditions < size
        should_meet = random.random() < _MEETING_CHANCE
        kicked = selected.copy()
        kicked[conditions % size] = wants_selected == should_meet
        flipped = random.integers(size, size=2)
        kicked[flipped] = ~kicked[flipped]
        return kicked

    def _walk(self, start: Bools, kicked: Bools, deadline: float) -> _LocalOptimum | None:
        """Flip one entry after another until that stops finding better selections, and return the best admissible one.

        The entries in `kicked` are tabu at first, so that the walk does not simply undo the kick.
        """
        gains, fixing = self._gains, self._fixing
        gains.reset((start & fixing.allowed) | fixing.required)
        selected = gains.selected
        tabu_until = np.where(fixing.free, kicked * (kicked.sum() + _TENURE), inf)
        fines = np.full(self._request.constraints.rules.shape[0], self._typical_gain)
        best = None
        value_to_beat = -inf
        step = 0
        # Reaching a first admissible selection may take a flip of every entry.
        last_step = _MOST_IDLE_FLIPS + len(start)
        while step < last_step and monotonic() < deadline:
            changes, obeys_rules = self._changes_after_fines(fines)
            exceeded = self._shares @ selected > 1 + MARGIN
            is_within_limits = not exceeded.any()
            if obeys_rules and is_within_limits and gains.value > value_to_beat and self._request.admits(selected):
                best = _LocalOptimum(gains.value, selected.copy())
                value_to_beat = gains.value + MARGIN * self._typical_gain
                last_step = step + _MOST_IDLE_FLIPS

            may_flip = tabu_until <= step
            if is_within_limits:
                # Take the best value for money or, if no flip gains, the one that loses least.
                merit = np.where(may_flip, np.where(changes > 0, changes / self._total_share, changes), -inf)
            else:
                # Drop what loses least for the share of the exceeded limits that it frees.
                freed = exceeded @ self._shares
                merit = np.where(may_flip & selected & (freed > 0), changes / (freed + MARGIN), -inf)
            entry = int(merit.argmax())
            step += 1
            if merit[entry] > -inf:
                gains.flip(entry)
                tabu_until[entry] = step + 1 + int(self._random.random() * _TENURE)
        self.flip_count += step + 1  # the reset counts as one
        return best

    def _changes_after_fines(self, fines: Floats) -> tuple[Floats, bool]:
        """Return what each flip earns less the change in fines, and whether all rules hold. Updates `fines`."""
        if not len(fines):
            return self._gains.changes, True
        constraints, selected = self._request.constraints, self._gains.selected
        slack = constraints.bounds - constraints.rules @ selected
        broken = slack < 0
        fines *= np.where(broken, _FINE_GROWTH, _FINE_DECAY)
        smallest = self._typical_gain / _SMALLEST_FINE_DIVISOR
        np.clip(fines, smallest, self._typical_gain * _LARGEST_FINE_FACTOR, out=fines)
        # A flip pays for raising the sum of a rule without slack, and is repaid for lowering that of a broken one.
        rates = np.column_stack([fines * (slack <= 0), fines * broken])
        paid_to_add, repaid_to_drop = (self._raises @ rates).T
        paid_to_drop, repaid_to_add = (self._lowers @ rates).T
        net_fine = np.where(selected, paid_to_drop - repaid_to_drop, paid_to_add - repaid_to_add)
        return self._gains.changes - net_fine, not broken.any()
