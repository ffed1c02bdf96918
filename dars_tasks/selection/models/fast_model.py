"""The fast model as a program, built once and reused for any request that only narrows the first."""

from math import inf

import numpy as np

from ...domain.catalog import Bools, Floats
from ..constraints import ROUNDING, Fixing
from ..request import Request
from ..solver.backend import Relaxation, Vertex
from ..solver.program import Program
from .conditions import Chains, build_chains
from .levels import Levels

# A model's scale suits gains down to this share of its largest.
_LEAST_SCALE = 1e-3


class FastModel:
    def __init__(self, request: Request, fixing: Fixing, chains: Chains | None = None, deadline: float = inf) -> None:
        self._request, self._fixing = request, fixing
        self.levels = Levels(build_chains(request, fixing, deadline) if chains is None else chains)
        self._program = Program.selecting(request.constraints, fixing, self.levels.chains.least_gain)
        self.levels.add_to(self._program, deadline)
        relaxed = self._program.within(self._program.lower, self._program.upper)
        relaxed.add_matrix(request.constraints.weights * fixing.allowed, request.constraints.capacity)
        self._relaxation = Relaxation(relaxed, request.settings)

    def serves(self, request: Request, fixing: Fixing) -> bool:
        """Whether a request about the same problem differs only in lower limits and more choices made."""
        if request.taken or self._request.taken or len(request.tiers) > 1 or len(self._request.tiers) > 1:
            return False
        (tier,), (own,) = request.tiers, self._request.tiers
        return bool(
            tier.within(own)
            and (tier.price is None, tier.budget is None) == (own.price is None, own.budget is None)
            and tier.weight == own.weight
            and not (self._fixing.met & ~fixing.met).any()
            and request.gains @ fixing.allowed >= _LEAST_SCALE * (request.gains @ self._fixing.allowed)
        )

    def row_bounds(self, request: Request, fixing: Fixing) -> Floats:
        """The relaxation's right-hand sides under this request's limits, which may be stated in other units."""
        own, theirs = (each.constraints.weights @ fixing.allowed for each in (self._request, request))
        ratio = np.divide(own, theirs, out=np.ones(len(own)), where=theirs > 0)
        return np.concatenate([self._program.bounds, request.constraints.capacity * ratio * (1 + ROUNDING)])

    def relax(self, fixing: Fixing, alive: Bools, row_bounds: Floats, deadline: float) -> Vertex:
        """The relaxation's optimum when only these sets earn. A set that contains a dead one must be dead too."""
        # A living set ranges from -1 to 2, so that only its conditions ever hold it back, and a dead one rests at -1,
        # where it holds nothing up. All gain then shows in the requirements' reduced costs, and many more get fixed.
        lower = np.concatenate([fixing.required, np.full(len(alive), -1.0)])
        upper = np.concatenate([fixing.allowed, np.where(alive, 2.0, -1.0)])
        self._relaxation.set_row_bounds(row_bounds)
        vertex = self._relaxation.solve(lower, upper, deadline)
        return vertex._replace(bound=vertex.bound + float(self.levels.gain @ ~alive))

    def restricted(self, fixing: Fixing, alive: Bools) -> Program:
        """The integer program for the plans that obey the fixing, in which only these sets earn."""
        certain = alive & (self.levels.count(~fixing.met) == 0)
        lower, upper = np.concatenate([fixing.required, certain]), np.concatenate([fixing.allowed, alive])
        return self._program.within(lower.astype(float), upper.astype(float))
