"""Influence: the strongest positive chain of dependencies less the strongest negative one.

A chain is as strong as its weakest dependency, its sign is the product of their signs, and it may revisit a
requirement. So the strongest chains are the max-min transitive closure (the widest paths between all pairs) of a graph
with two nodes per requirement, one per sign. Each dependency is an edge from its *tail*, the requirement that depends,
to its *head*.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..domain.catalog import Bools, Floats, Ints

Words = NDArray[np.uint64]

# A sign is an index into arrays. With these values, the product of two signs is their exclusive or.
_POSITIVE = 0
_NEGATIVE = 1
_ALL = slice(None)

# Nearly all the weaker edges add nothing to the closure, so this many are tested in one step.
_EDGES_PER_BATCH = 512
_WORD_BITS = 64
_BIT_MASKS = np.uint64(1) << np.arange(_WORD_BITS, dtype=np.uint64)


@dataclass(frozen=True, eq=False)
class Influence:
    """The strength of the strongest positive and the strongest negative chain of each pair, neither below 0.

    Entry (i, j) is about how the value of i depends on j. The diagonals are 0.
    """

    positive: Floats
    negative: Floats

    @property
    def net(self) -> Floats:
        """Return the influence of each pair: its positive chain less its negative one."""
        return self.positive - self.negative


def direct_influence(strength: Floats) -> Influence:
    """Return the influence of the explicit dependencies alone, without chains."""
    return Influence(np.maximum(strength, 0), np.maximum(-strength, 0))


def chained_influence(strength: Floats) -> Influence:
    """Return the influence through all chains, given the strength of each explicit dependency.

    The edges are inserted into an incremental transitive closure, strongest first. The edge that first connects two
    nodes is then the weakest of their best chain.
    """
    tails, heads = np.nonzero(strength)
    order = np.argsort(-np.abs(strength[tails, heads]))
    tails, heads = tails[order], heads[order]
    signs = np.where(strength[tails, heads] < 0, _NEGATIVE, _POSITIVE)
    weights = np.abs(strength[tails, heads])

    closure = _Closure(len(strength))
    for start in range(0, len(weights), _EDGES_PER_BATCH):
        batch = slice(start, start + _EDGES_PER_BATCH)
        for edge in start + np.flatnonzero(~closure.reaches(tails[batch], signs[batch], heads[batch])):
            closure.insert(int(tails[edge]), int(signs[edge]), int(heads[edge]), weights[edge])
    return closure.influence()


class _Closure:
    """Which requirement reaches which by a chain of each sign, and how strong that chain is.

    Both arrays are indexed by the chain's start, its sign and its end. In `_reached`, the ends are a bitset.
    """

    def __init__(self, size: int) -> None:
        words = (size + _WORD_BITS - 1) // _WORD_BITS
        self._reached = np.zeros((size, 2, words), dtype="<u8")
        self._strength = np.zeros((size, 2, words * _WORD_BITS))
        # The empty chain leads from each requirement to itself.
        each = np.arange(size)
        self._reached[each, _POSITIVE, each // _WORD_BITS] = _BIT_MASKS[each % _WORD_BITS]

    def reaches(self, tails: Ints | int | slice, signs: Ints | int | slice, heads: Ints | int) -> Bools:
        """Tell whether a chain of the given sign leads from each tail to its head."""
        reached: Bools = self._reached[tails, signs, heads // _WORD_BITS] & _BIT_MASKS[heads % _WORD_BITS] != 0
        return reached

    def insert(self, tail: int, sign: int, head: int, weight: float) -> None:
        """Add an edge that is no stronger than any before it, with all the chains that it completes."""
        if self.reaches(tail, sign, head):
            return
        downstream = _times_sign(self._reached[head], sign)
        closes_negative_cycle = self.reaches(head, sign ^ _NEGATIVE, tail)
        if closes_negative_cycle:  # a chain may go round it once more, and so have either sign
            downstream = downstream | _times_sign(downstream, _NEGATIVE)
        new_ends = downstream & ~self._reached[tail]
        reaches_tail = self.reaches(_ALL, _ALL, tail)
        reaches_head = self.reaches(_ALL, _ALL, head)
        for sign_at_tail in (_POSITIVE, _NEGATIVE):
            upstream = np.flatnonzero(reaches_tail[:, sign_at_tail] & ~reaches_head[:, sign_at_tail ^ sign])
            if len(upstream):
                self._extend(upstream, _times_sign(new_ends, sign_at_tail).ravel(), weight)

    def _extend(self, starts: Ints, ends: Words, weight: float) -> None:
        """Let each of `starts` reach `ends`, the bitsets of both signs, and record `weight` for each new chain."""
        reached = self._reached.reshape(-1)
        columns = np.flatnonzero(ends)
        words = starts[:, None] * len(ends) + columns
        new_bits = ends[columns] & ~reached[words]
        changed = new_bits != 0
        words, new_bits = words[changed], new_bits[changed]
        reached[words] |= new_bits
        found = np.flatnonzero(np.unpackbits(new_bits.view(np.uint8), bitorder="little").view(np.bool_))
        # These are the quotient and the remainder by 64, which NumPy finds more slowly by division.
        word, bit = found >> 6, found & 63
        self._strength.reshape(-1)[words[word] * _WORD_BITS + bit] = weight

    def influence(self) -> Influence:
        """Return the strongest chains of the edges inserted so far."""
        size = len(self._reached)
        positive = self._strength[:, _POSITIVE, :size].copy()
        negative = self._strength[:, _NEGATIVE, :size].copy()
        np.fill_diagonal(negative, 0)
        return Influence(positive, negative)


def _times_sign(bitsets: Words, sign: int) -> Words:
    """Multiply the signs of some chains by `sign`. A negative one swaps the positive and the negative bitset."""
    if sign == _NEGATIVE:
        return bitsets[::-1]
    return bitsets
