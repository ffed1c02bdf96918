"""The best beginnings of a roadmap that take one product from each release's shortlist."""

from math import inf

import numpy as np

from ...domain.catalog import Bools, Floats, Ints
from ..constraints import MARGIN, Constraints
from .beam_search import Shortlist

_PAIRS_AT_ONCE = 1 << 18
_BISECTIONS = 12


class Beginnings:
    """For each product of the last release so far, the best way to it."""

    def __init__(self, constraints: Constraints, most_pairs: int) -> None:
        self._constraints, self._most_pairs = constraints, most_pairs
        self._lists: list[Shortlist] = []
        self._parents: list[Ints] = []
        self._values = self._scores = np.zeros(1)
        self.unseen = -inf  # no beginning that matters and was not tried has a higher sum of scores

    @property
    def ceiling(self) -> float:
        """No beginning that matters has a higher sum of scores."""
        return float(self._scores.max(initial=self.unseen))

    def extend(self, after: Shortlist, floor: float) -> None:
        """By one release. Beginnings whose scores then sum to `floor` or less do not matter."""
        self.unseen = max(self.ceiling + after.missed, self.unseen + after.top)
        values, scores = np.zeros((2, len(after.scores)))
        if self._lists:
            counts, least = _partners(self._scores, after.scores, floor, self._most_pairs)
            self.unseen = max(self.unseen, least) if least > floor else self.unseen
            earlier, following = _fitting(counts, *self._limits(after), self._lists[-1], after)
            values[:] = scores[:] = -inf
            np.maximum.at(values, following, self._values[earlier])
            np.maximum.at(scores, following, self._scores[earlier])
            leading = self._values[earlier] == values[following]
            self._parents.append(np.zeros(len(values), dtype=np.int64))
            self._parents[-1][following[leading]] = earlier[leading]
        self._values, self._scores = values + after.values, scores + after.scores
        self._lists.append(after)

    def best(self) -> Bools | None:
        """As one long selection, which may still miss a limit by a rounding error."""
        if self._values.max(initial=-inf) == -inf:
            return None
        rows = [int(self._values.argmax())]
        for parents in reversed(self._parents):
            rows.insert(0, int(parents[rows[0]]))
        return np.concatenate([one.products[row] for one, row in zip(self._lists, rows, strict=True)])

    def _limits(self, after: Shortlist) -> tuple[Floats, Floats]:
        """A row per limit of the next release: the most that each product so far allows, and what each next takes."""
        size, place = after.products.shape[1], len(self._lists)
        amounts = self._constraints.added[:, place * size : (place + 1) * size]
        own = (amounts > 0).any(axis=1)
        amounts, capacity = amounts[own], self._constraints.added_capacity[own]
        capacity = capacity + MARGIN * (capacity + amounts.sum(axis=1))
        return capacity[:, None] + amounts @ self._lists[-1].products.T, amounts @ after.products.T


def _partners(scores: Floats, following: Floats, floor: float, most_pairs: int) -> tuple[Ints, float]:
    """For each score, how many of the following ones lift it above the floor, which rises until the pairs are few."""

    def counts(least: float) -> Ints:
        return np.searchsorted(-following, np.where(reached, scores, 0) - least) * reached

    reached = scores > -inf
    if counts(floor).sum() <= most_pairs:
        return counts(floor), floor
    low, high = max(floor, scores[reached].min() + following[-1]), scores.max() + following[0]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if counts(middle).sum() > most_pairs else (low, middle)
    return counts(high), float(high)


def _fitting(counts: Ints, rooms: Floats, loads: Floats, before: Shortlist, after: Shortlist) -> tuple[Ints, Ints]:
    """Of the pairs of each product with its first `counts` successors, those that nest and keep to the limits."""
    held, lacked = np.packbits(before.products, axis=1), np.packbits(~after.products, axis=1)
    found = []
    for rows in np.split(np.arange(len(counts)), np.flatnonzero(np.diff(counts.cumsum() // _PAIRS_AT_ONCE)) + 1):
        earlier = np.repeat(rows, counts[rows])
        following = np.arange(len(earlier)) - np.repeat(counts[rows].cumsum() - counts[rows], counts[rows])
        for room, load in zip(rooms, loads, strict=True):
            fits = load[following] <= room[earlier]
            earlier, following = earlier[fits], following[fits]
        nested = ~(held[earlier] & lacked[following]).any(axis=1)
        found.append((earlier[nested], following[nested]))
    return np.concatenate([pair[0] for pair in found]), np.concatenate([pair[1] for pair in found])
