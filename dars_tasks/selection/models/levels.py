"""The fast model: overall value as a sum of gains, each earned when a set of conditions holds. See docs/solver.md."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...domain.catalog import Bools, Floats, Ints
from ..solver.backend import seconds_left
from ..solver.program import Program
from .conditions import Chains

# A set with more new conditions than this looks for a smaller set that covers them, among so many next in size.
_FEW_CONDITIONS = 2
_SHORTCUT_SEARCHES = 3000
_SAMPLE = 20_000


class Levels:
    """The distinct sets of conditions among the chains' steps."""

    def __init__(self, chains: Chains) -> None:
        self.chains = chains
        self.size = len(chains.least_gain)
        start, end = chains.start, chains.end
        _, identity = np.unique(_keys(chains), return_inverse=True)
        self.gain = np.bincount(identity, chains.gain).astype(float)

        follows = start == np.r_[-1, start][:-1]
        fresh = np.where(follows, np.roll(end, 1), start)
        # Of the chains in which a set occurs, the one in which it adds least to its parent needs the fewest rows.
        order = np.lexsort((end - fresh, identity))
        step = order[np.flatnonzero(np.diff(identity[order], prepend=-1))]
        # A set is conditions[start:end]; its parent, if not -1, is conditions[start:fresh].
        self._start, self._fresh, self._end = start[step], fresh[step], end[step]
        self._parent = np.where(follows, np.roll(identity, 1), -1)[step]

    def members(self, index: int) -> Bools:
        """Which of all possible conditions are in this set."""
        members = np.zeros(2 * self.size, dtype=bool)
        members[self.chains.conditions[self._start[index] : self._end[index]]] = True
        return members

    def table(self, entries: Ints) -> tuple[Bools, Bools]:
        """With a row per set: which of these entries it wants selected, and which left out."""
        column = np.zeros(2 * self.size, dtype=np.int64)
        column[np.r_[entries, self.size + entries]] = np.arange(2 * len(entries))
        lengths = self._end - self._start
        owner = np.repeat(np.arange(len(lengths)), lengths)
        position = np.arange(len(owner)) + (self._end - lengths.cumsum())[owner]
        table = np.zeros((len(lengths), 2 * len(entries)), dtype=bool)
        table[owner, column[self.chains.conditions[position]]] = True
        return table[:, : len(entries)], table[:, len(entries) :]

    def count(self, per_condition: Ints | Bools) -> Ints:
        """Each set's sum of a number given for every possible condition."""
        return _span_sums(per_condition[self.chains.conditions], self._start, self._end)

    def marginal_gain(self, selected: Bools) -> Floats:
        """What adding each one entry would earn, not counting the sets that it would break."""
        unmet = np.r_[~selected, selected]
        nearly = self.count(unmet) == 1
        missing = self.count(unmet * np.arange(2 * self.size))[nearly]
        return self.chains.least_gain + np.bincount(missing, self.gain[nearly], 2 * self.size)[: self.size]

    def containing(self, conditions: Bools, among: Ints) -> Bools:
        """Which of these sets have all of the conditions."""
        wanted = _packed(conditions)
        words = np.flatnonzero(wanted)
        return np.asarray((self._bits[np.ix_(words, among)] & wanted[words, None] == wanted[words, None]).all(axis=0))

    def add_to(self, program: Program, deadline: float) -> None:
        """Adds a variable per set, which is at most some smaller sets and each condition that they leave uncovered."""
        sets = program.add_variables(self.gain, integer=True)
        child = np.flatnonzero(self._parent >= 0)
        program.add_rows(np.column_stack([sets[child], sets[self._parent[child]]]), [1, -1], 0)

        lengths = self._end - self._fresh
        first = lengths.cumsum() - lengths
        owner = np.repeat(np.arange(len(sets)), lengths)
        position = np.arange(len(owner)) + (self._fresh - first)[owner]
        uncovered, condition = ~self.chains.implied[position], self.chains.conditions[position]
        shortcuts = []
        for index in np.flatnonzero(np.bincount(owner[uncovered]) > _FEW_CONDITIONS)[:_SHORTCUT_SEARCHES].tolist():
            seconds_left(deadline)
            own = slice(first[index], first[index] + lengths[index])
            for subset in self._covering(index, condition[own][uncovered[own]]):
                shortcuts.append((index, subset))
                uncovered[own] &= ~self.members(subset)[condition[own]]
        program.add_rows(sets[np.array(shortcuts, dtype=np.int64).reshape(-1, 2)], [1, -1], 0)

        pairs, negated = np.column_stack([sets[owner], condition % self.size]), condition >= self.size
        program.add_rows(pairs[uncovered & ~negated], [1, -1], 0)
        program.add_rows(pairs[uncovered & negated], [1, 1], 1)

    def _covering(self, index: int, conditions: Ints) -> Iterator[int]:
        """Proper subsets of a set that each cover several of these conditions, chosen greedily."""
        subsets = np.delete(np.arange(len(self.gain)), index)
        for word in self._bits:
            subsets = subsets[word[subsets] & ~word[index] == 0]
        bits = self._bits[:, subsets]
        wanted = _packed(np.bincount(conditions, minlength=2 * self.size) > 0)
        while (covered := np.bitwise_count(bits & wanted[:, None]).sum(axis=0)).max(initial=0) > 1:
            wanted &= ~bits[:, covered.argmax()]
            yield int(subsets[covered.argmax()])

    @cached_property
    def _bits(self) -> NDArray[np.uint64]:
        """The members of each set, packed into a column."""
        word, bit = np.divmod(np.arange(2 * self.size), 64)
        bits = np.zeros((word[-1] + 1, len(self.gain)), dtype=np.uint64)
        for used in np.flatnonzero(np.bincount(self.chains.conditions // 64)):
            bits[used] = self.count(np.where(word == used, np.uint64(1) << bit.astype(np.uint64), np.uint64(0)))
        return bits


def count_sets(chains: Chains) -> int:
    """How many distinct sets the chains have; for long ones, as told by a sample of the sets."""
    keys, stride = _keys(chains), 1 + len(chains.gain) // _SAMPLE
    return len(np.unique(keys[keys % np.uint64(stride) == 0])) * stride


def _keys(chains: Chains) -> NDArray[np.uint64]:
    """Equal sets have equal sums of random keys, whatever their order; two unequal ones do so once in 2^64."""
    keys = np.random.default_rng(0).integers(2**64, size=2 * len(chains.least_gain), dtype=np.uint64)
    return _span_sums(keys[chains.conditions], chains.start, chains.end)


def _packed(flags: Bools) -> NDArray[np.uint64]:
    padded = np.zeros(-(-len(flags) // 64) * 64, dtype=bool)
    padded[: len(flags)] = flags
    return np.packbits(padded, bitorder="little").view("<u8")


def _span_sums(numbers: NDArray[Any], start: Ints, end: Ints) -> NDArray[Any]:
    running = np.cumulative_sum(numbers, include_initial=True)
    return np.asarray(running[end] - running[start])
