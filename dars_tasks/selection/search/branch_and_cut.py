"""Branch and cut, for requirements that share few condition sets. See docs/explanation/solver.md.

Each node is bounded by cutting planes. Most nodes are then closed without branching, because reduced-cost fixing leaves
a core that is small enough to solve exactly.
"""

from functools import cached_property
from math import inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from ...domain.catalog import Floats
from ..constraints import Fixing
from ..models.conditions import Rankings
from ..models.cutting_planes import CuttingPlaneRelaxation
from ..models.levels_formulation import LevelsFormulation
from ..solver.backend import Vertex, is_fractional
from .best_first import BestFirstSearch
from .large_sets import LargeSetSearch
from .overall_value import OverallValueSearch
from .reduced_cost_fixing import CoreSearch

# A node goes to the levels formulation if it has no more free requirements than this...
SOLVER_SIZE = 40
# ...or if, after so many nodes, its gap is under this share of its bound, which a solver's own cuts close sooner.
_MANY_NODES = 100
_SMALL_GAP = 2e-3
# With no more condition sets than this, that formulation's nodes are far cheaper than those here. It then also takes
# the nodes whose gap, of so many typical gains, leaves little to fix, and all nodes after the first few.
MODEST_SETS = 4000
_WIDE_GAP = 0.4
_FEW_NODES = 20
# If the rankings are also short, with at most so many steps on average, it takes nodes with more free requirements.
_SHORT_RANKING = 8
SOLVER_SIZE_IF_SHORT = 150
# Rankings of more steps than this on average make the first relaxation slow, so the tabu search goes first.
_LONG_RANKING = 50
# The tabu search's work is held in proportion to the relaxation's: at first a flip per so many steps of the rankings,
# and at a node so many flips per round of cuts.
_STEPS_PER_FIRST_FLIP = 15
_FLIPS_PER_ROUND = 200
# It gets so many flips each time that branching on large sets calls it.
_FLIPS_FOR_LARGE_SETS = 200
# With few and short rankings, branching finds good selections sooner than a long tabu search.
_FLIPS_PER_ROUND_IF_SHORT = 20
# Polishing frees so many requirements besides the unstable ones. With short rankings fewer find as good a selection.
POLISH_SIZE = 40
POLISH_SIZE_IF_SHORT = 28
# The first node after the root at which the search polishes its incumbent.
_FIRST_REPEATED_POLISH = 8


class _CutNode(NamedTuple):
    """The selections within a fixing."""

    bound: float
    fixing: Fixing


class BranchAndCut(BestFirstSearch[_CutNode]):
    """The search for the best overall value."""

    def __init__(self, search: OverallValueSearch, rankings: Rankings, set_count: int) -> None:
        super().__init__()
        self._search = search
        self._request = search.request
        self._incumbent = search.incumbent
        self._step_count = rankings.step_count
        self._has_modest_sets = set_count <= MODEST_SETS
        self._solver_size = SOLVER_SIZE
        self._flips_per_round = _FLIPS_PER_ROUND
        self._polish_size = POLISH_SIZE
        if self._has_modest_sets and rankings.step_count <= _SHORT_RANKING * search.fixing.allowed.sum():
            self._solver_size = SOLVER_SIZE_IF_SHORT
            self._flips_per_round = _FLIPS_PER_ROUND_IF_SHORT
            self._polish_size = POLISH_SIZE_IF_SHORT
        self._node_count = 0
        self._relaxation = CuttingPlaneRelaxation(search.request, search.fixing, rankings)

    def prove(self) -> None:
        """Return once the incumbent is proven optimal, or raise `OutOfTimeError`."""
        fixing = self._search.fixing
        if self._step_count > _LONG_RANKING * fixing.allowed.sum():
            self._find_first_incumbent()
        self.run([_CutNode(self._incumbent.open_bound, fixing)])

    def priority(self, node: _CutNode) -> tuple[float]:
        """Return the node's upper bound."""
        return (node.bound,)

    def can_improve(self, node: _CutNode) -> bool:
        """Return whether the node's bound is above the incumbent's cutoff."""
        return node.bound > self._incumbent.cutoff

    def expand(self, node: _CutNode) -> list[_CutNode]:
        """Bound the node and try to close it by its core or by the solver. Failing that, branch on a requirement."""
        request, incumbent = self._request, self._incumbent
        incumbent.tighten(node.bound)
        fixing = request.constraints.propagate(node.fixing)
        if fixing is None:
            return []
        self._node_count += 1
        vertex, bound, round_count = self._bound(fixing, node.bound)
        if bound <= incumbent.cutoff:
            return []

        core = CoreSearch(request, incumbent, self._relaxation, fixing, vertex, self._polish_size)
        if vertex.bound < inf:
            if _is_time_to_polish(self._node_count):
                core.polish(vertex)
            if bound - incumbent.value > self._relaxation.typical_gain:
                self._search_locally(vertex.values, self._flips_per_round * round_count)
            is_root = self._node_count == 1
            if core.try_to_close(is_root=is_root):
                return []
            if is_root:
                self._relaxation = core.relaxation  # what is fixed at the root is fixed everywhere
        fixing = core.fixing

        fractionality = np.minimum(vertex.values, 1 - vertex.values) * is_fractional(vertex.values) * fixing.free
        if not fractionality.any() or self._suits_levels_formulation(fixing, bound):
            formulation = LevelsFormulation(request, fixing, deadline=request.deadline)
            LargeSetSearch(
                request, fixing, formulation, incumbent, self._bound_elsewhere(), self._search_locally
            ).prove()
            return []
        merit = np.where(fractionality > 0, fractionality * self._importance, -1)
        chosen = np.arange(len(merit)) == merit.argmax()
        return [
            _CutNode(bound, Fixing(fixing.required, fixing.allowed & ~chosen)),
            _CutNode(bound, Fixing(fixing.required | chosen, fixing.allowed)),
        ]

    @cached_property
    def _importance(self) -> Floats:
        """How much depends on each entry. It is first asked for after the root has been reduced."""
        return self._relaxation.importance()

    def _bound_elsewhere(self) -> float:
        """Return the bound on all nodes but the one being expanded."""
        node = self.next_node()
        if node is None:
            return -inf
        return node.bound

    def _bound(self, fixing: Fixing, bound: float) -> tuple[Vertex, float, int]:
        """Solve a node's relaxation, and return its optimum, the node's new bound and the number of rounds of cuts."""
        incumbent = self._incumbent
        gap = bound - incumbent.value
        round_count = 0
        for vertex in self._relaxation.rounds(fixing, self._request.deadline, incumbent.cutoff, gap):
            round_count += 1
            bound = min(bound, vertex.bound)
            incumbent.tighten(max(bound, self._bound_elsewhere()))
        return vertex, bound, round_count

    def _suits_levels_formulation(self, fixing: Fixing, bound: float) -> bool:
        """Return whether branching on large sets, and then a solver, will close the node sooner than this search."""
        gap = bound - self._incumbent.value
        if fixing.free.sum() <= self._solver_size:
            return True
        if self._has_modest_sets:
            return gap > _WIDE_GAP * self._relaxation.typical_gain or self._node_count >= _FEW_NODES
        return self._node_count > _MANY_NODES and gap < _SMALL_GAP * bound

    def _find_first_incumbent(self) -> None:
        """Run the tabu search before any relaxation, exploring for at most half of the time that is left."""
        deadline, everything = self._request.deadline, self._search.fixing.allowed
        halfway = (monotonic() + deadline) / 2
        tabu = self._search.tabu()
        self._incumbent.offer(tabu.improve(everything, deadline))
        self._incumbent.offer(tabu.explore(everything, self._step_count / _STEPS_PER_FIRST_FLIP, halfway))

    def _search_locally(self, values: Floats, flips: int = _FLIPS_FOR_LARGE_SETS) -> None:
        """Run the tabu search from the rounded relaxation, and then from the incumbent, for about so many flips."""
        incumbent, deadline = self._incumbent, self._request.deadline
        tabu = self._search.tabu()
        last_flip = tabu.flip_count + flips
        incumbent.offer(tabu.improve(values > 0.5, deadline))
        if incumbent.selected is not None:
            incumbent.offer(tabu.explore(incumbent.selected, last_flip - tabu.flip_count, deadline))


def _is_time_to_polish(node_count: int) -> bool:
    """Return whether to look for a better incumbent near this node's relaxation: at nodes 1, 8, 16, 32 and so on.

    At the root it pays most, since every reduced cost is measured against the incumbent. The next few nodes differ
    little from the root, and would lead to much the same selection. After that the intervals double, so that polishing
    takes an ever smaller share of a long search.
    """
    is_power_of_two = node_count.bit_count() == 1
    return node_count == 1 or (is_power_of_two and node_count >= _FIRST_REPEATED_POLISH)
