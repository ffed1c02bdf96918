"""The levels formulation of overall value: a program with a variable for each condition set."""

from math import inf

import numpy as np

from ...domain.catalog import Bools, Floats
from ..constraints import Fixing
from ..request import Request
from ..rounding import ROUNDING
from ..solver.backend import Relaxation, Vertex
from ..solver.program import Program
from .condition_sets import ConditionSets
from .conditions import Rankings, rank_conditions

# The objective is scaled once, and that scale suits requests whose gains sum to at least this share of the first's.
_LEAST_GAIN_SHARE = 1e-3
# The range of a set's variable in the relaxation. An active set has more room than 0 to 1, so that only its conditions
# ever hold it back, and an inactive one rests at the lower end, where it holds nothing up. All gain then shows in the
# requirements' reduced costs, and many more of them get fixed.
_SET_LOWER = -1.0
_SET_UPPER = 2.0


class LevelsFormulation:
    """The program and its relaxation, built once and reused for any request that only restricts the first.

    A search may declare sets *inactive*, so that they earn nothing. A superset of an inactive set must be inactive too.
    """

    def __init__(
        self, request: Request, fixing: Fixing, rankings: Rankings | None = None, deadline: float = inf
    ) -> None:
        if rankings is None:
            rankings = rank_conditions(request, fixing, deadline)
        self._request = request
        self._fixing = fixing
        self.sets = ConditionSets(rankings)
        self._program = Program.selecting(request.constraints, fixing, rankings.least_gain)
        self.sets.add_to(self._program, deadline)
        with_limits = self._program.copy()
        with_limits.add_matrix(request.constraints.weights * fixing.allowed, request.constraints.capacity)
        self._relaxation = Relaxation(with_limits, request.settings)

    def can_answer(self, request: Request, fixing: Fixing) -> bool:
        """Return whether a request about the same problem differs only in lower limits and more choices made."""
        if (
            request.earlier_selections
            or self._request.earlier_selections
            or len(request.tiers) > 1
            or len(self._request.tiers) > 1
        ):
            return False
        tier, own_tier = request.tiers[0], self._request.tiers[0]
        has_same_limits = (tier.price is None, tier.budget is None) == (own_tier.price is None, own_tier.budget is None)
        if not (has_same_limits and tier.is_within(own_tier) and tier.weight == own_tier.weight):
            return False
        if (self._fixing.met & ~fixing.met).any():
            return False
        return bool(request.gains @ fixing.allowed >= _LEAST_GAIN_SHARE * (request.gains @ self._fixing.allowed))

    def row_bounds(self, request: Request, fixing: Fixing) -> Floats:
        """Return the relaxation's right-hand sides under this request's limits, which may be stated in other units."""
        in_own_units = self._request.constraints.weights @ fixing.allowed
        in_its_units = request.constraints.weights @ fixing.allowed
        ratio = np.divide(in_own_units, in_its_units, out=np.ones(len(in_own_units)), where=in_its_units > 0)
        return np.concatenate([self._program.bounds, request.constraints.capacity * ratio * (1 + ROUNDING)])

    def solve_relaxation(self, fixing: Fixing, active: Bools, row_bounds: Floats, deadline: float) -> Vertex:
        """Return the relaxation's optimum within the fixing, when only the active sets earn."""
        lower = np.concatenate([fixing.required, np.full(len(active), _SET_LOWER)])
        upper = np.concatenate([fixing.allowed, np.where(active, _SET_UPPER, _SET_LOWER)])
        self._relaxation.set_row_bounds(row_bounds)
        vertex = self._relaxation.solve(lower, upper, deadline)
        # At -1, each inactive set has taken its gain off the objective.
        return vertex._replace(bound=vertex.bound + float(self.sets.gain @ ~active))

    def restricted(self, fixing: Fixing, active: Bools) -> Program:
        """Return the integer program of the selections within the fixing, in which only the active sets earn."""
        surely_holding = active & (self.sets.sums(~fixing.met) == 0)
        lower = np.concatenate([fixing.required, surely_holding])
        upper = np.concatenate([fixing.allowed, active])
        return self._program.within(lower.astype(float), upper.astype(float))
