"""A selection that knows what flipping each of its entries would earn, and keeps that up to date flip by flip."""

import numpy as np

from ...domain.catalog import Bools, Ints
from .conditions import Chains


class Flips:
    """A chain earns up to its first unmet condition, so only flips up to its second one can change anything for it."""

    def __init__(self, chains: Chains) -> None:
        self._size = size = len(chains.least_gain)
        self._least = chains.least_gain
        starts, chain = np.unique(chains.start, return_inverse=True)
        lengths = np.diff(starts, append=len(chains.conditions))
        row = np.repeat(np.arange(len(starts)), lengths)
        place = np.arange(len(row)) - starts[row]
        # A row per chain, filled up with at least two of a condition that is never met.
        self._conditions = np.full((len(starts), lengths.max(initial=0) + 2), 2 * size)
        self._conditions[row, place] = chains.conditions
        self._entries = np.where(self._conditions < 2 * size, self._conditions % size, size)
        self._earned = np.zeros(self._conditions.shape)  # if the first unmet condition is this one
        self._earned[chain, chains.end - chains.start] = chains.gain
        self._earned = self._earned.cumsum(axis=1)
        order = np.argsort(chains.conditions % size, kind="stable")
        cuts = np.bincount(chains.conditions % size, minlength=size).cumsum()[:-1]
        self._uses = list(zip(np.split(row[order], cuts), np.split(place[order], cuts), strict=True))
        self.reset(np.zeros(size, dtype=bool))

    def reset(self, selected: Bools) -> None:
        self._met = np.r_[selected, ~selected, False]
        self.selected = self._met[: self._size]
        self.value = float(self._least @ selected)
        self._changes = np.r_[np.where(selected, -self._least, self._least), 0]
        self.changes = self._changes[: self._size]  # of the value, by flipping each entry
        self._parts = np.zeros(self._conditions.shape)  # of `changes`, by chain and condition
        self._worth = np.zeros(len(self._parts))
        self._second = np.zeros(len(self._parts), dtype=np.int64)
        self._update(np.arange(len(self._parts)))

    def flip(self, entry: int) -> None:
        own = -self._least[entry] if self._met[entry] else self._least[entry]
        self.value += own
        self._changes[entry] -= 2 * own
        self._met[entry], self._met[self._size + entry] = self._met[self._size + entry], self._met[entry]
        chains, places = self._uses[entry]
        self._update(chains[places <= self._second[chains]])

    def leading(self, chain: int, count: int) -> Ints:
        """The first conditions of a chain, which is counted round."""
        conditions = self._conditions[chain % len(self._conditions), :count] if len(self._conditions) else self._second
        return np.asarray(conditions[conditions < 2 * self._size])

    def _update(self, chains: Ints) -> None:
        if not len(chains):
            return
        rows = np.arange(len(chains))
        met = self._met.take(self._conditions.take(chains, axis=0))
        first = met.argmin(axis=1)
        met[rows, first] = True
        second = met.argmin(axis=1)
        width = max(second.max(), self._second[chains].max()) + 1
        earned = self._earned[chains, :width]
        worth = earned[rows, first]
        parts = np.minimum(earned - worth[:, None], 0)
        parts[rows, first] = earned[rows, second] - worth
        moved = parts - self._parts[chains, :width]
        self._changes += np.bincount(self._entries[chains, :width].ravel(), moved.ravel(), self._size + 1)
        self.value += (worth - self._worth[chains]).sum()
        self._parts[chains, :width], self._worth[chains], self._second[chains] = parts, worth, second
