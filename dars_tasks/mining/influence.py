"""Influence: the strongest positive chain of dependencies less the strongest negative one.

A chain is as strong as its weakest link, its sign is the product of its links' signs, and it may revisit a
requirement. So the chains are the max-min closure of a graph with two nodes per requirement, one per sign.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..domain.catalog import Bools, Floats, Ints

Words = NDArray[np.uint64]

_BATCH = 512
_BIT = np.uint64(1) << np.arange(64, dtype=np.uint64)


@dataclass(frozen=True, eq=False)
class Influence:
    """Entry (i, j) is about how the value of i depends on j. The diagonals are 0."""

    positive: Floats
    negative: Floats

    @property
    def net(self) -> Floats:
        return self.positive - self.negative


def direct(strength: Floats) -> Influence:
    """Influence without chains."""
    return Influence(np.maximum(strength, 0), np.maximum(-strength, 0))


def close(strength: Floats) -> Influence:
    """Insert the links strongest first: the link that first joins two nodes is their best chain's weakest."""
    tails, heads = np.nonzero(strength)
    links = strength[tails, heads]
    order = np.argsort(-np.abs(links))
    tails, heads, signs, weights = tails[order], heads[order], (links[order] < 0).astype(np.int64), np.abs(links[order])

    closure = _Closure(len(strength))
    for start in range(0, len(links), _BATCH):
        batch = slice(start, start + _BATCH)
        # Nearly all the weaker links add nothing, and a batch of them is passed over in one step.
        for link in start + np.flatnonzero(~closure.reaches(tails[batch], signs[batch], heads[batch])):
            closure.insert(int(tails[link]), int(signs[link]), int(heads[link]), weights[link])
    return closure.influence()


class _Closure:
    """Which requirement reaches which with each sign (0 positive, 1 negative), as rows of bits."""

    def __init__(self, size: int) -> None:
        self._words = -(-size // 64)
        self._bits = np.zeros((size, 2, self._words), dtype="<u8")
        self._chains = np.zeros((size, 2, self._words * 64))
        everyone = np.arange(size)
        self._bits[everyone, 0, everyone // 64] = _BIT[everyone % 64]

    def reaches(self, tails: Ints | int | slice, signs: Ints | int | slice, heads: Ints | int) -> Bools:
        reached: Bools = self._bits[tails, signs, heads // 64] & _BIT[heads % 64] != 0
        return reached

    def insert(self, tail: int, sign: int, head: int, weight: float) -> None:
        if self.reaches(tail, sign, head):
            return
        beyond = _flipped(self._bits[head], sign)
        if self.reaches(
            head, 1 - sign, tail
        ):  # the link closes a negative cycle, so it can be crossed with either sign
            beyond = beyond | beyond[::-1]
        gain = beyond & ~self._bits[tail]
        at_tail, at_head = (self.reaches(slice(None), slice(None), node) for node in (tail, head))
        for arrival in (0, 1):
            upstream = np.flatnonzero(at_tail[:, arrival] & ~at_head[:, arrival ^ sign])
            if len(upstream):
                self._extend(upstream, _flipped(gain, arrival).ravel(), weight)

    def _extend(self, rows: Ints, gain: Words, weight: float) -> None:
        """Add `gain` to these rows, and record `weight` for each bit that is new."""
        bits = self._bits.reshape(-1)
        columns = np.flatnonzero(gain)
        words = rows[:, None] * len(gain) + columns
        new = gain[columns] & ~bits[words]
        changed = new != 0
        words, new = words[changed], new[changed]
        bits[words] |= new
        found = np.flatnonzero(np.unpackbits(new.view(np.uint8), bitorder="little").view(np.bool_))
        self._chains.reshape(-1)[words[found >> 6] * 64 + (found & 63)] = weight

    def influence(self) -> Influence:
        size = len(self._bits)
        positive, negative = (self._chains[:, sign, :size].copy() for sign in (0, 1))
        np.fill_diagonal(negative, 0)
        return Influence(positive, negative)


def _flipped(row: Words, sign: int) -> Words:
    return row[::-1] if sign else row
