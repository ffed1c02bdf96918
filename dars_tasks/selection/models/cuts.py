"""The fast model's relaxation with one variable for each requirement's loss, and rows for it only as they bind.

Where requirements share few sets, the sets number tens of thousands, of which a few hundred decide the optimum. A set
holds to the degree of its weakest condition, so naming any one condition for each of a chain's sets gives a true row:
the loss is at least the sum of each set's gain times the amount by which that condition falls short of the owner.
Naming the weakest gives the tightest row, and adding those until none is broken gives the full model's optimum.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...domain.catalog import Floats
from ..constraints import ROUNDING, Fixing
from ..request import Request
from ..solver.backend import Relaxation, Vertex
from ..solver.program import Program
from .conditions import Chains

_TINY = 1e-9
_PRECISION = 0.02
# A row that has had no price for this many solves is dropped.
_PATIENCE = 12


class PricedRows(NamedTuple):
    """The rules and limits, `matrix @ selected <= bounds`, and what a relaxation charges for a unit of each."""

    matrix: csr_array
    bounds: Floats
    prices: Floats


class CutModel:
    def __init__(self, request: Request, fixing: Fixing, chains: Chains) -> None:
        self._size = request.constraints.size
        self._owners, first, chain = np.unique(chains.owner, return_index=True, return_inverse=True)
        self._conditions = chains.conditions
        self._chain = np.repeat(np.arange(len(first)), np.diff(chains.start[first], append=len(chains.conditions)))
        self._at_stake = np.bincount(chain, chains.gain).astype(float)
        # Per condition: the share of its chain's gain that the set ending there earns.
        self._share = np.bincount(chains.end - 1, chains.gain / self._at_stake[chain], len(chains.conditions))

        program = Program.selecting(request.constraints, fixing, chains.most_gain)
        program.add_variables(-self._at_stake, integer=False)
        program.add_matrix(request.constraints.weights * fixing.allowed, request.constraints.capacity * (1 + ROUNDING))
        self._stated = len(program.bounds)
        self._stated_rows = program.matrix()[:, : self._size], program.bounds
        self._idle = np.zeros(0, dtype=np.int64)
        self._relaxation = Relaxation(program, request.settings)
        self._trail = np.full(self._size, 0.5)
        self.open_count = int(fixing.free.sum())
        self.typical_gain = float(chains.most_gain.sum() / max(np.count_nonzero(chains.most_gain), 1))

    def rounds(
        self, fixing: Fixing, deadline: float, cutoff: float, lead: float, tilt: Floats | None = None
    ) -> Iterator[Vertex]:
        """Ever tighter relaxations over the selection. The last is exact to a small share of the bound's `lead`."""
        size, losses = self._size, np.zeros(len(self._owners))
        lower, upper = np.r_[fixing.required, losses], np.r_[fixing.allowed, losses + 1]
        self._prune()
        while True:
            vertex = self._relaxation.solve(lower, upper, deadline, 0.0 if tilt is None else np.r_[tilt, losses])
            self._idle = (self._idle + 1) * (vertex.prices[self._stated :] == 0)
            yield vertex._replace(values=vertex.values[:size], reduced_gain=vertex.reduced_gain[:size])
            lead = min(lead, vertex.bound - cutoff)
            precision = max(self.typical_gain * 1e-5, _PRECISION * lead if lead < np.inf else 0)
            if not cutoff < vertex.bound < np.inf or not self._tighten(vertex.values, precision):
                return

    def importance(self) -> Floats:
        """How much hangs on each entry: the sum of the squares of what each chain loses if it fails there."""
        before = np.cumulative_sum(self._share, include_initial=True)[:-1] - self._chain  # a chain's shares sum to 1
        losses = (1 - before) * self._at_stake[self._chain]
        return np.bincount(self._conditions % self._size, losses**2, self._size).astype(float)

    def priced_rows(self, vertex: Vertex) -> PricedRows:
        return PricedRows(*self._stated_rows, vertex.prices[: self._stated])

    def _prune(self) -> None:
        if (stale := self._idle > _PATIENCE).sum() > len(self._idle) / 4:
            self._relaxation.drop_rows(np.r_[np.zeros(self._stated, dtype=bool), stale])
            self._idle = self._idle[~stale]

    def _tighten(self, values: Floats, precision: float) -> bool:
        """Adds the rows that these values break, unless all together overrate them by no more than `precision`."""
        if not len(self._owners):
            return False
        selection = values[: self._size]
        # Of equally weak conditions, the one that has lately been weakest gives the row that lasts.
        self._trail = (self._trail + selection) / 2
        rows, bounds = self._rows(selection + 1e-7 * self._trail)
        excess = rows @ values - bounds
        broken = np.flatnonzero(excess > 1e-6)
        if excess[broken] @ self._at_stake[broken] <= precision:
            return False
        self._relaxation.add_rows(rows[broken], bounds[broken])
        self._idle = np.r_[self._idle, np.zeros(len(broken), dtype=np.int64)]
        return True

    def _rows(self, selection: Floats) -> tuple[csr_array, Floats]:
        """The tightest row of each chain at this selection."""
        size, count, chain = self._size, len(self._owners), self._chain
        own = selection[self._owners][chain]
        held = np.minimum(np.r_[selection, 1 - selection][self._conditions], own)
        # Each chain lies wholly below the one before, so one running minimum serves them all.
        weakest = np.minimum.accumulate(held - 2.0 * chain)
        record = np.diff(weakest, prepend=np.inf) < -_TINY
        places = np.flatnonzero(record)
        share = np.add.reduceat(self._share, places)
        short = held[places] < own[places] - _TINY
        row, condition, share = chain[places[short]], self._conditions[places[short]], share[short]
        negated, each = condition >= size, np.arange(count)
        entries = np.r_[np.where(negated, share, -share), np.bincount(row, share, count), -np.ones(count)]
        cells = (np.r_[row, each, each], np.r_[condition % size, self._owners, size + each])
        return csr_array((entries, cells), shape=(count, size + count)), np.bincount(
            row, share * negated, count
        ).astype(float)
