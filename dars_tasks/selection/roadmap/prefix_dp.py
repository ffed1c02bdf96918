"""Dynamic programming over the prefixes of a roadmap.

A *prefix* has one candidate for each of the first few releases, such that each holds the one before and adds only what
fits its release's limits. Its value and its score are the sums of its candidates'.
"""

from math import inf

import numpy as np

from ...domain.catalog import Bools, Floats, Ints
from ..constraints import Constraints
from ..rounding import MARGIN
from .beam_search import Candidates

# Pairs of candidates are tested about so many at a time, which bounds the memory.
_PAIRS_AT_ONCE = 2**18
# A raised cutoff is found by so many bisections. It need not be exact, since the bound allows for whatever it is.
_BISECTIONS = 12


class PrefixDP:
    """The best prefix that ends in each candidate of the last release so far.

    It tries at most `most_pairs` pairs of candidates per release. Prefixes at or below a cutoff are ignored, and the
    bounds here say nothing of them.
    """

    def __init__(self, constraints: Constraints, most_pairs: int) -> None:
        self._constraints = constraints
        self._most_pairs = most_pairs
        self._releases: list[Candidates] = []
        # For each release after the first: each candidate's predecessor in its most valuable prefix.
        self._predecessors: list[Ints] = []
        # For each candidate of the last release: the best value and the best score of any prefix that ends in it, or
        # -inf. At first there is only the empty prefix.
        self._values = np.zeros(1)
        self._scores = np.zeros(1)
        self.omitted_bound = -inf  # no prefix that was left untried scores more

    @property
    def upper_bound(self) -> float:
        """Return the most that a prefix scores, whether it was tried or not."""
        return float(self._scores.max(initial=self.omitted_bound))

    def extend(self, candidates: Candidates, cutoff: float) -> None:
        """Extend the prefixes by the next release. Those that then score `cutoff` or less are ignored."""
        self.omitted_bound = max(
            self.upper_bound + candidates.omitted_bound, self.omitted_bound + candidates.upper_bound
        )
        if self._releases:
            self._choose_predecessors(candidates, cutoff)
        self._values = self._values + candidates.values
        self._scores = self._scores + candidates.scores
        self._releases.append(candidates)

    def best_roadmap(self) -> Bools | None:
        """Return the most valuable prefix as one long selection, if there is any.

        It may still miss a limit by a rounding error.
        """
        if self._values.max(initial=-inf) == -inf:
            return None
        rows = [int(self._values.argmax())]
        for predecessors in reversed(self._predecessors):
            rows.insert(0, int(predecessors[rows[0]]))
        return np.concatenate([release.selections[row] for release, row in zip(self._releases, rows, strict=True)])

    def _choose_predecessors(self, candidates: Candidates, cutoff: float) -> None:
        """Replace the values and the scores with the best of the prefixes that each new candidate can follow."""
        raised_cutoff = _affordable_cutoff(self._scores, candidates.scores, cutoff, self._most_pairs)
        if raised_cutoff > cutoff:
            self.omitted_bound = max(self.omitted_bound, raised_cutoff)
        successor_counts = _count_successors(self._scores, candidates.scores, raised_cutoff)
        earlier, later = self._feasible_pairs(successor_counts, candidates)

        values = np.full(len(candidates.scores), -inf)
        scores = np.full(len(candidates.scores), -inf)
        np.maximum.at(values, later, self._values[earlier])
        np.maximum.at(scores, later, self._scores[earlier])
        is_best = self._values[earlier] == values[later]
        predecessors = np.zeros(len(values), dtype=np.int64)
        predecessors[later[is_best]] = earlier[is_best]
        self._predecessors.append(predecessors)
        self._values, self._scores = values, scores

    def _feasible_pairs(self, successor_counts: Ints, candidates: Candidates) -> tuple[Ints, Ints]:
        """Pair each of the last release's candidates with its first so many of the next release's.

        Return the two sides of those pairs in which the later one holds the earlier, and adds only what fits.
        """
        ceilings, loads = self._ceilings_and_loads(candidates)
        held_earlier = np.packbits(self._releases[-1].selections, axis=1)
        lacking_later = np.packbits(~candidates.selections, axis=1)
        chunk_starts = np.flatnonzero(np.diff(successor_counts.cumsum() // _PAIRS_AT_ONCE)) + 1
        earlier_chunks, later_chunks = [], []
        for rows in np.split(np.arange(len(successor_counts)), chunk_starts):
            counts = successor_counts[rows]
            earlier = np.repeat(rows, counts)
            later = np.arange(len(earlier)) - np.repeat(counts.cumsum() - counts, counts)  # from 0 for each row
            for ceiling, load in zip(ceilings, loads, strict=True):
                fits = load[later] <= ceiling[earlier]
                earlier, later = earlier[fits], later[fits]
            nested = ~(held_earlier[earlier] & lacking_later[later]).any(axis=1)
            earlier_chunks.append(earlier[nested])
            later_chunks.append(later[nested])
        return np.concatenate(earlier_chunks), np.concatenate(later_chunks)

    def _ceilings_and_loads(self, candidates: Candidates) -> tuple[Floats, Floats]:
        """Return two arrays with a row per limit of the next release.

        A load is all that one of its candidates uses. A ceiling is the most that may be used after one of the last
        release's candidates: what that one uses, plus the capacity.
        """
        size = candidates.selections.shape[1]
        release = len(self._releases)
        amounts = self._constraints.added[:, release * size : (release + 1) * size]
        own_limits = (amounts > 0).any(axis=1)
        amounts = amounts[own_limits]
        capacity = self._constraints.added_capacity[own_limits]
        capacity = capacity + MARGIN * (capacity + amounts.sum(axis=1))
        return capacity[:, None] + amounts @ self._releases[-1].selections.T, amounts @ candidates.selections.T


def _count_successors(prefix_scores: Floats, next_scores: Floats, cutoff: float) -> Ints:
    """Count, for each prefix, the next candidates that lift its score above the cutoff. Their scores are descending."""
    exists = prefix_scores > -inf
    counts = np.zeros(len(prefix_scores), dtype=np.int64)
    counts[exists] = np.searchsorted(-next_scores, prefix_scores[exists] - cutoff)
    return counts


def _affordable_cutoff(prefix_scores: Floats, next_scores: Floats, cutoff: float, most_pairs: int) -> float:
    """Return the cutoff, raised by bisection if need be until at most `most_pairs` pairs score above it."""
    if _count_successors(prefix_scores, next_scores, cutoff).sum() <= most_pairs:
        return cutoff
    low = max(cutoff, prefix_scores[prefix_scores > -inf].min() + next_scores[-1])
    high = prefix_scores.max() + next_scores[0]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if _count_successors(prefix_scores, next_scores, middle).sum() > most_pairs:
            low = middle
        else:
            high = middle
    return float(high)
