"""The relaxation of the levels formulation, solved by the cutting-plane method with one loss variable per requirement.

Where requirements share few condition sets, the sets number tens of thousands, of which a few hundred decide the
optimum. A set holds to the degree of its weakest condition, so naming any one condition for each of a ranking's sets
gives a valid cut: the loss is at least the sum of each set's gain times the amount by which that condition falls short
of the owner. Naming the weakest gives the tightest cut, and adding those until none is violated gives the optimum of
the full relaxation.
"""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...domain.catalog import Floats, Ints
from ..constraints import Fixing
from ..request import Request
from ..rounding import ROUNDING
from ..solver.backend import Relaxation, Vertex
from ..solver.program import Program
from .conditions import Rankings

# Values closer than this are equal, and a cut counts as violated only by more than the solvers' tolerance.
_EQUAL_WITHIN = 1e-9
_LEAST_VIOLATION = 1e-6
# More cuts are not worth a solve once they could lower the bound by only this share of the gap, or of a typical gain.
_PRECISION_OF_GAP = 0.02
_PRECISION_OF_GAIN = 1e-5
# The weight of the recent values in breaking ties: above `_EQUAL_WITHIN`, and below `_LEAST_VIOLATION`.
_TIE_BREAK_WEIGHT = 1e-7
# A cut is stale when its dual has been 0 for more than so many solves. Stale cuts are dropped in bulk, at this share.
_MOST_IDLE_SOLVES = 12
_STALE_SHARE = 0.25


class RowsWithDuals(NamedTuple):
    """The rules and limits, `matrix @ selected <= bounds`, and their duals in a relaxation."""

    matrix: csr_array
    bounds: Floats
    duals: Floats


class _Cuts(NamedTuple):
    """A cut per ranking, as the cells of a matrix in no particular order, and a bound per row."""

    row: Ints
    column: Ints
    coefficient: Floats
    bounds: Floats


class CuttingPlaneRelaxation:
    """A relaxation over the selection and, for each ranking, the share of its steps' gain that is lost.

    Its first rows are the rules and limits, and the rest are cuts. A cut is valid at every node of a search.
    """

    def __init__(self, request: Request, fixing: Fixing, rankings: Rankings) -> None:
        self.free_count = int(fixing.free.sum())
        self.typical_gain = rankings.typical_gain
        self._size = request.constraints.size
        self._conditions = rankings.conditions

        # Per ranking: its owner, and the gain of all its steps.
        self._owners, first_step, ranking_of_step = np.unique(rankings.owner, return_index=True, return_inverse=True)
        self._at_stake = np.bincount(ranking_of_step, rankings.gain).astype(float)
        # Per condition: its ranking, and the share of that ranking's gain that the step which ends there earns.
        lengths = np.diff(rankings.start[first_step], append=len(rankings.conditions))
        self._ranking = np.repeat(np.arange(len(first_step)), lengths)
        step_share = rankings.gain / self._at_stake[ranking_of_step]
        self._share = np.bincount(rankings.end - 1, step_share, len(rankings.conditions))

        program = Program.selecting(request.constraints, fixing, rankings.most_gain)
        program.add_variables(-self._at_stake, integer=False)
        program.add_matrix(request.constraints.weights * fixing.allowed, request.constraints.capacity * (1 + ROUNDING))
        self._first_cut = len(program.bounds)
        self._constraint_matrix = program.matrix()[:, : self._size]
        self._constraint_bounds = program.bounds
        self._relaxation = Relaxation(program, request.settings)
        self._idle_solves = np.zeros(0, dtype=np.int64)  # per cut
        self._recent_values = np.full(self._size, 0.5)  # a moving average of the relaxed selection

    def rounds(
        self, fixing: Fixing, deadline: float, cutoff: float, gap: float, perturbation: Floats | None = None
    ) -> Iterator[Vertex]:
        """Solve and add cuts in turn, and yield each optimum with the values and reduced gains of the selection alone.

        The rounds end when the bound falls to `cutoff`, or is exact to a small share of the gap. That is the smaller of
        `gap` and the bound's distance from the cutoff.
        """
        size = self._size
        loss_zeros = np.zeros(len(self._owners))
        lower = np.r_[fixing.required, loss_zeros]
        upper = np.r_[fixing.allowed, loss_zeros + 1]
        gain_change = np.zeros(len(lower))
        if perturbation is not None:
            gain_change[:size] = perturbation
        self._drop_stale_cuts()
        while True:
            vertex = self._relaxation.solve(lower, upper, deadline, gain_change)
            self._idle_solves = np.where(vertex.duals[self._first_cut :] == 0, self._idle_solves + 1, 0)
            yield vertex._replace(values=vertex.values[:size], reduced_gain=vertex.reduced_gain[:size])
            if not cutoff < vertex.bound < inf:
                return
            gap = min(gap, vertex.bound - cutoff)
            if not self._add_violated_cuts(vertex.values, self._precision(gap)):
                return

    def importance(self) -> Floats:
        """Return how much depends on each entry: the sum of squares of what each ranking loses if it fails there."""
        # Each ranking's shares sum to 1, so taking off its number leaves the running sum within that ranking.
        share_before = np.cumulative_sum(self._share, include_initial=True)[:-1] - self._ranking
        losses = (1 - share_before) * self._at_stake[self._ranking]
        return np.bincount(self._conditions % self._size, losses**2, self._size).astype(float)

    def rows_with_duals(self, vertex: Vertex) -> RowsWithDuals:
        """Return the rules and limits with their duals at this optimum."""
        return RowsWithDuals(self._constraint_matrix, self._constraint_bounds, vertex.duals[: self._first_cut])

    def _precision(self, gap: float) -> float:
        """Return the least fall of the bound that is worth another round."""
        finest = self.typical_gain * _PRECISION_OF_GAIN
        if gap == inf:
            return finest
        return max(finest, _PRECISION_OF_GAP * gap)

    def _drop_stale_cuts(self) -> None:
        stale = self._idle_solves > _MOST_IDLE_SOLVES
        if stale.sum() > _STALE_SHARE * len(stale):
            self._relaxation.drop_rows(np.r_[np.zeros(self._first_cut, dtype=bool), stale])
            self._idle_solves = self._idle_solves[~stale]

    def _add_violated_cuts(self, values: Floats, precision: float) -> bool:
        """Add the cuts that these values violate, and return True, unless together they hide at most `precision`."""
        if not len(self._owners):
            return False
        selection = values[: self._size]
        # Of equally weak conditions, the one that has lately been weakest gives the cut that lasts.
        self._recent_values = (self._recent_values + selection) / 2
        cuts = self._tightest_cuts(selection + _TIE_BREAK_WEIGHT * self._recent_values)
        violation = np.bincount(cuts.row, cuts.coefficient * values[cuts.column], len(cuts.bounds)) - cuts.bounds
        violated = violation > _LEAST_VIOLATION
        if violation[violated] @ self._at_stake[violated] <= precision:
            return False
        cells = violated[cuts.row].nonzero()[0]
        cells = cells[cuts.row[cells].argsort(kind="stable")]
        row_starts = np.concatenate([[0], np.bincount(cuts.row)[violated].cumsum()])
        shape = (len(row_starts) - 1, len(values))
        rows = csr_array((cuts.coefficient[cells], cuts.column[cells], row_starts), shape=shape)
        rows.sum_duplicates()
        self._relaxation.add_rows(rows, cuts.bounds[violated])
        self._idle_solves = np.concatenate([self._idle_solves, np.zeros(shape[0], dtype=np.int64)])
        return True

    def _tightest_cuts(self, selection: Floats) -> _Cuts:
        """Return the tightest cut of each ranking at this fractional selection."""
        size, count = self._size, len(self._owners)
        owner_degree = selection[self._owners][self._ranking]
        degree = np.minimum(np.concatenate([selection, 1 - selection])[self._conditions], owner_degree)
        # Each ranking is shifted wholly below the one before, so that one running minimum serves them all.
        weakest_so_far = np.minimum.accumulate(degree - 2.0 * self._ranking)
        # A condition that sets a new minimum is the weakest of every set from there up to the next such condition.
        places = np.flatnonzero(np.diff(weakest_so_far, prepend=np.inf) < -_EQUAL_WITHIN)
        share = np.add.reduceat(self._share, places)
        falls_short = degree[places] < owner_degree[places] - _EQUAL_WITHIN
        places, share = places[falls_short], share[falls_short]

        # Each row says: sum(share * (owner - condition)) - loss <= 0, where a negated condition is 1 - x.
        row = self._ranking[places]
        condition = self._conditions[places]
        negated = condition >= size
        every_row = np.arange(count)
        coefficients = np.concatenate(
            [np.where(negated, share, -share), np.bincount(row, share, count), -np.ones(count)]
        )
        rows = np.concatenate([row, every_row, every_row])
        columns = np.concatenate([condition % size, self._owners, size + every_row])
        bounds = np.bincount(row, share * negated, count).astype(float)
        return _Cuts(rows, columns, np.asarray(coefficients, dtype=float), bounds)
