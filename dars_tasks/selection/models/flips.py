"""Incremental evaluation for local search: what flipping each entry of a selection would earn, flip after flip."""

import numpy as np

from ...domain.catalog import Bools, Ints
from .conditions import Rankings


class FlipGains:
    """A selection with its overall value and the change in value from flipping each entry.

    A ranking earns up to its first unmet condition, so only a flip up to its second unmet one can change anything for
    it. A flip therefore updates only a few rankings.

    Attributes:
        selected: The selection. It and `changes` are updated in place by `flip`.
        value: Its overall value.
        changes: What flipping each entry would add to the value.
    """

    def __init__(self, rankings: Rankings) -> None:
        size = rankings.size
        self._size = size
        self._least_gain = rankings.least_gain
        self._never_met = 2 * size  # a condition that serves as padding

        starts, ranking_of_step = np.unique(rankings.start, return_inverse=True)
        lengths = np.diff(starts, append=len(rankings.conditions))
        row = np.repeat(np.arange(len(starts)), lengths)
        place = np.arange(len(row)) - starts[row]
        # These tables have a row per ranking, padded so that each has at least two unmet conditions.
        self._conditions = np.full((len(starts), lengths.max(initial=0) + 2), self._never_met)
        self._conditions[row, place] = rankings.conditions
        self._entries = np.where(self._conditions < self._never_met, self._conditions % size, size)
        step_gain = np.zeros(self._conditions.shape)
        step_gain[ranking_of_step, rankings.end - rankings.start] = rankings.gain
        self._earned_if_first_unmet = step_gain.cumsum(axis=1)

        # Per entry: the rankings that it occurs in, and its place in each.
        entries = rankings.conditions % size
        order = np.argsort(entries, kind="stable")
        boundaries = np.bincount(entries, minlength=size).cumsum()[:-1]
        self._occurrences = list(zip(np.split(row[order], boundaries), np.split(place[order], boundaries), strict=True))
        self.reset(np.zeros(size, dtype=bool))

    def reset(self, selected: Bools) -> None:
        """Start again from this selection."""
        # These two have a last element for the padding, and the public arrays are views of them.
        self._met = np.r_[selected, ~selected, False]
        self._changes = np.r_[np.where(selected, -self._least_gain, self._least_gain), 0]
        self.selected = self._met[: self._size]
        self.changes = self._changes[: self._size]
        self.value = float(self._least_gain @ selected)

        count = len(self._conditions)
        self._contributions = np.zeros(self._conditions.shape)  # to `changes`, by ranking and place
        self._earned = np.zeros(count)
        self._second_unmet = np.zeros(count, dtype=np.int64)
        self._update(np.arange(count))

    def flip(self, entry: int) -> None:
        """Select the entry if it is left out, and leave it out if it is selected."""
        was_selected = self._met[entry]
        own_change = self._least_gain[entry]
        if was_selected:
            own_change = -own_change
        self.value += own_change
        self._changes[entry] -= 2 * own_change
        self._met[entry] = not was_selected
        self._met[self._size + entry] = was_selected
        rows, places = self._occurrences[entry]
        self._update(rows[places <= self._second_unmet[rows]])

    def strongest_conditions(self, ranking: int, count: int) -> Ints:
        """Return up to `count` first conditions of a ranking, whose number is taken modulo the number of rankings."""
        if not len(self._conditions):
            return np.zeros(0, dtype=np.int64)
        conditions = self._conditions[ranking % len(self._conditions), :count]
        return np.asarray(conditions[conditions < self._never_met])

    def _update(self, rankings: Ints) -> None:
        """Work out again what these rankings earn, and what they contribute to `changes`."""
        if not len(rankings):
            return
        rows = np.arange(len(rankings))
        met = self._met.take(self._conditions.take(rankings, axis=0))
        first_unmet = met.argmin(axis=1)
        met[rows, first_unmet] = True
        second_unmet = met.argmin(axis=1)
        width = max(second_unmet.max(), self._second_unmet[rankings].max()) + 1

        # Breaking an earlier condition loses the steps after it. Meeting the first unmet one earns up to the second.
        earned_if = self._earned_if_first_unmet[rankings, :width]
        earned = earned_if[rows, first_unmet]
        contributions = np.minimum(earned_if - earned[:, None], 0)
        contributions[rows, first_unmet] = earned_if[rows, second_unmet] - earned

        difference = contributions - self._contributions[rankings, :width]
        self._changes += np.bincount(self._entries[rankings, :width].ravel(), difference.ravel(), self._size + 1)
        self.value += (earned - self._earned[rankings]).sum()
        self._contributions[rankings, :width] = contributions
        self._earned[rankings] = earned
        self._second_unmet[rankings] = second_unmet
