"""Overall value as a sum of gains, each of which is earned when a condition set holds. See docs/explanation/solver.md.

Each step of a ranking (see conditions.py) depends on a set of conditions. Chains of dependencies give many requirements
the same sets, and those are merged here.
"""

from collections.abc import Iterator
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...domain.catalog import Bools, Floats, Ints
from ..solver.backend import check_deadline
from ..solver.program import Program
from .conditions import Rankings

# A set that adds more conditions than this to its parent looks for subsets that cover them, which saves rows.
_FEW_CONDITIONS = 2
# Each such look reads all sets, so only this many sets get one.
_MOST_COVER_SEARCHES = 3000
# The distinct sets among more steps than this are estimated from a sample of about this size.
_SAMPLE_SIZE = 20_000
_WORD_BITS = 64
_NO_PARENT = -1


class ConditionSets:
    """The distinct condition sets among the rankings' steps, and what each earns.

    A set's *parent* is the set of the step before it in a ranking, and so one of its subsets.
    """

    def __init__(self, rankings: Rankings) -> None:
        self.rankings = rankings
        self.size = rankings.size
        start, end = rankings.start, rankings.end
        _, set_of_step = np.unique(_set_hashes(rankings), return_inverse=True)
        self.gain = np.bincount(set_of_step, rankings.gain).astype(float)

        has_parent = start == np.r_[-1, start][:-1]
        parent_end = np.where(has_parent, np.roll(end, 1), start)
        # Of the steps that have the same set, the one that adds least to its parent needs the fewest rows.
        order = np.lexsort((end - parent_end, set_of_step))
        step = order[np.flatnonzero(np.diff(set_of_step[order], prepend=-1))]
        # A set is conditions[start:end], and its parent is conditions[start:parent_end].
        self._start = start[step]
        self._parent_end = parent_end[step]
        self._end = end[step]
        self._parent = np.where(has_parent, np.roll(set_of_step, 1), _NO_PARENT)[step]

    @property
    def count(self) -> int:
        """The number of sets."""
        return len(self.gain)

    def members(self, index: int) -> Bools:
        """Return which of all possible conditions are in this set."""
        members = np.zeros(2 * self.size, dtype=bool)
        members[self.rankings.conditions[self._start[index] : self._end[index]]] = True
        return members

    def membership(self, entries: Ints) -> tuple[Bools, Bools]:
        """Return two tables with a row per set: which of these entries it wants selected, and which left out.

        The entries must include all that occur in a set.
        """
        column = np.zeros(2 * self.size, dtype=np.int64)
        column[np.r_[entries, self.size + entries]] = np.arange(2 * len(entries))
        set_index, position = _expand_spans(self._start, self._end)
        table = np.zeros((self.count, 2 * len(entries)), dtype=bool)
        table[set_index, column[self.rankings.conditions[position]]] = True
        return table[:, : len(entries)], table[:, len(entries) :]

    def sums(self, per_condition: Ints | Bools) -> Ints:
        """Return, for each set, the sum over its members of a number that is given for every possible condition."""
        return _span_sums(per_condition[self.rankings.conditions], self._start, self._end)

    def marginal_gain(self, selected: Bools) -> Floats:
        """Return what adding each single entry would earn, not counting the sets that it would break."""
        unmet = np.r_[~selected, selected]
        lacks_one = self.sums(unmet) == 1
        # Where only one condition is unmet, the sum of the unmet conditions' numbers is that condition.
        lacking = self.sums(unmet * np.arange(2 * self.size))[lacks_one]
        return self.rankings.least_gain + np.bincount(lacking, self.gain[lacks_one], 2 * self.size)[: self.size]

    def containing(self, conditions: Bools, among: Ints) -> Bools:
        """Return which of the sets in `among` have all of the conditions."""
        bitset = _as_bitset(conditions)
        words = np.flatnonzero(bitset)
        wanted = bitset[words, None]
        shared = self._bitsets[np.ix_(words, among)] & wanted
        return np.asarray((shared == wanted).all(axis=0))

    def add_to(self, program: Program, deadline: float) -> None:
        """Add a variable per set to the program, which can be 1 only if the set holds.

        It is at most the variables of some of its subsets, and at most each condition that those leave uncovered.
        """
        variables = program.add_variables(self.gain, integer=True)
        children = np.flatnonzero(self._parent != _NO_PARENT)
        program.add_rows(np.column_stack([variables[children], variables[self._parent[children]]]), [1, -1], 0)

        # These have an element for each condition that a set adds to its parent.
        set_index, position = _expand_spans(self._parent_end, self._end)
        condition = self.rankings.conditions[position]
        uncovered = ~self.rankings.implied[position]

        lengths = self._end - self._parent_end
        first = lengths.cumsum() - lengths
        worth_covering = np.flatnonzero(np.bincount(set_index[uncovered]) > _FEW_CONDITIONS)
        covers = []
        for index in worth_covering[:_MOST_COVER_SEARCHES].tolist():
            check_deadline(deadline)
            own = slice(first[index], first[index] + lengths[index])
            for subset in self._covering_subsets(index, condition[own][uncovered[own]]):
                covers.append((index, subset))
                uncovered[own] &= ~self.members(subset)[condition[own]]
        program.add_rows(variables[np.array(covers, dtype=np.int64).reshape(-1, 2)], [1, -1], 0)

        pairs = np.column_stack([variables[set_index], condition % self.size])
        negated = condition >= self.size
        program.add_rows(pairs[uncovered & ~negated], [1, -1], 0)  # set <= x
        program.add_rows(pairs[uncovered & negated], [1, 1], 1)  # set <= 1 - x

    def _covering_subsets(self, index: int, conditions: Ints) -> Iterator[int]:
        """Yield proper subsets of a set that each cover several of these conditions, by greedy set cover."""
        subsets = np.delete(np.arange(self.count), index)
        for word in self._bitsets:
            extra_members = word[subsets] & ~word[index]
            subsets = subsets[extra_members == 0]
        bitsets = self._bitsets[:, subsets]
        uncovered = _as_bitset(np.bincount(conditions, minlength=2 * self.size) > 0)
        while True:
            covered_counts = np.bitwise_count(bitsets & uncovered[:, None]).sum(axis=0)
            if covered_counts.max(initial=0) <= 1:
                return
            best = covered_counts.argmax()
            uncovered &= ~bitsets[:, best]
            yield int(subsets[best])

    @cached_property
    def _bitsets(self) -> NDArray[np.uint64]:
        """The members of each set as a column of words, with a bit per possible condition."""
        word, bit = np.divmod(np.arange(2 * self.size), _WORD_BITS)
        bit_value = np.uint64(1) << bit.astype(np.uint64)
        bitsets = np.zeros((word[-1] + 1, self.count), dtype=np.uint64)
        for used_word in np.flatnonzero(np.bincount(self.rankings.conditions // _WORD_BITS)):
            # No condition is in a set twice, so summing the bits sets each of them.
            bitsets[used_word] = self.sums(np.where(word == used_word, bit_value, np.uint64(0)))
        return bitsets


def estimate_set_count(rankings: Rankings) -> int:
    """Return about how many distinct sets the rankings have. The count is exact unless there are very many steps.

    The sample is drawn by hash, so that all steps with the same set are in it or none is.
    """
    hashes = _set_hashes(rankings)
    stride = 1 + rankings.step_count // _SAMPLE_SIZE
    sample = hashes[hashes % np.uint64(stride) == 0]
    return len(np.unique(sample)) * stride


def _set_hashes(rankings: Rankings) -> NDArray[np.uint64]:
    """Return a hash of each step's set: the sum of a random key per condition, as in Zobrist hashing.

    Equal sets have equal hashes whatever their order. Two unequal ones do so once in 2^64.
    """
    keys = np.random.default_rng(0).integers(2**64, size=2 * rankings.size, dtype=np.uint64)
    return _span_sums(keys[rankings.conditions], rankings.start, rankings.end)


def _as_bitset(flags: Bools) -> NDArray[np.uint64]:
    """Pack flags into words, with the first flag in the lowest bit."""
    padded = np.zeros(ceil(len(flags) / _WORD_BITS) * _WORD_BITS, dtype=bool)
    padded[: len(flags)] = flags
    return np.packbits(padded, bitorder="little").view("<u8")


def _span_sums(numbers: NDArray[Any], start: Ints, end: Ints) -> NDArray[Any]:
    """Return the sum of `numbers[start:end]` for each span."""
    running = np.cumulative_sum(numbers, include_initial=True)
    return np.asarray(running[end] - running[start])


def _expand_spans(start: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Return the span's number and the position, for every position in every span `start:end`."""
    lengths = end - start
    span = np.repeat(np.arange(len(lengths)), lengths)
    return span, np.arange(len(span)) + (end - lengths.cumsum())[span]
