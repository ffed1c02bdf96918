"""Branch and bound on the large condition sets of the levels formulation. The rest is left to the solver.

The relaxation takes a fraction of a large set for a fraction of the limit, and a solver, which branches on single
variables, is slow to rule that out. See docs/explanation/solver.md.
"""

from collections.abc import Callable, Iterator
from math import inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from ...domain.catalog import Bools, Floats
from ..constraints import Fixing
from ..models.levels_formulation import LevelsFormulation
from ..request import Request
from ..solver.backend import INTEGRALITY_TOLERANCE, OutOfTimeError, Vertex, is_fractional
from .best_first import BestFirstSearch
from .exact import solve_checked
from .heuristics import fill_greedily, overtime_deadline
from .incumbent import Incumbent

# A set is large if it would take this share of a limit's slack.
_LARGE_SHARE = 0.07
# In a node whose gap is over so many typical gains a solver would be long at work, so smaller sets count as large too.
_WIDE_GAP = 0.15
_LARGE_SHARE_IF_WIDE = 0.01
# Weighing a set for branching reads all fractional sets, so only the most promising few are weighed.
_MOST_CANDIDATES = 32
# While the gap is over a typical gain, a local search runs at intervals that give it about a quarter of the time.
_NODES_PER_LOCAL_SEARCH = 8
# When time runs out, selections are built around sets of so many sizes.
_SEED_SETS = 8
# Shares are summed as whole multiples of this, rounded down, so that no rounding can rule out a set that fits.
_SHARE_UNIT = 2.0**-32
# A slack of 0 counts as this much, so that it can be divided by.
_LEAST_SLACK = 1e-6


class _SetNode(NamedTuple):
    """The selections within a fixing that meet no condition set but the active ones."""

    bound: float
    fixing: Fixing
    active: Bools
    leaf_vertex: Vertex | None = None  # its relaxation, if no large set is fractional there, so that the solver is next


class _Candidate(NamedTuple):
    """Conditions to branch on."""

    conditions: Bools
    importance: float  # the share of the slack that they take if they hold, times the gain lost if they do not


class LargeSetSearch(BestFirstSearch[_SetNode]):
    """The search for the best selection within a fixing. Since it is best first, few nodes reach the solver."""

    def __init__(
        self,
        request: Request,
        fixing: Fixing,
        formulation: LevelsFormulation,
        incumbent: Incumbent,
        bound_elsewhere: float = -inf,
        search_locally: Callable[[Floats], None] | None = None,
    ) -> None:
        """Set up the search.

        Args:
            bound_elsewhere: A bound on the selections outside the fixing that another search has yet to look at.
            search_locally: Improves the incumbent from a node's relaxed selection. It is called every few nodes.
        """
        super().__init__()
        self._search_locally = search_locally
        self._node_count = 0
        self._request = request
        self._fixing = fixing
        self._formulation = formulation
        self._sets = formulation.sets
        self._incumbent = incumbent
        self._bound_elsewhere = bound_elsewhere
        self._size = request.constraints.size
        self._row_bounds = formulation.row_bounds(request, fixing)

    def prove(self) -> None:
        """Return once nothing within the fixing beats the incumbent, or raise `OutOfTimeError`."""
        try:
            self.run([_SetNode(inf, self._fixing, np.ones(self._sets.count, dtype=bool))])
        except OutOfTimeError:
            self._build_around_sets()
            raise

    def priority(self, node: _SetNode) -> tuple[float]:
        """Return the node's upper bound."""
        return (node.bound,)

    def can_improve(self, node: _SetNode) -> bool:
        """Return whether the node's bound is above the incumbent's cutoff."""
        return node.bound > self._incumbent.cutoff

    def expand(self, node: _SetNode) -> list[_SetNode]:
        """Bound a new node and branch on it, or have the solver finish a leaf."""
        self._incumbent.tighten(max(node.bound, self._bound_elsewhere))
        if node.leaf_vertex is None:
            return self._bound_and_branch(node)
        return self._solve_leaf(node, node.leaf_vertex)

    def _bound_and_branch(self, node: _SetNode) -> list[_SetNode]:
        propagated = self._propagate(node)
        if propagated is None:
            return []
        node, shares = propagated
        vertex = self._formulation.solve_relaxation(node.fixing, node.active, self._row_bounds, self._request.deadline)
        if vertex.bound > self._incumbent.cutoff:
            rounded_down = vertex.values[: self._size] > 1 - INTEGRALITY_TOLERANCE
            self._offer_and_fill(rounded_down, node.fixing.allowed)
            self._node_count += 1
            is_wide = vertex.bound - self._incumbent.value > self._sets.rankings.typical_gain
            if self._search_locally and is_wide and self._node_count % _NODES_PER_LOCAL_SEARCH == 0:
                self._search_locally(vertex.values[: self._size])
        if vertex.bound <= self._incumbent.cutoff:
            return []

        fixed = self._fix_by_reduced_cost(node, vertex)
        candidates = [
            *self._set_candidates(fixed, vertex.values, shares),
            *self._requirement_candidates(node, vertex.values),
        ]
        if candidates:
            return self._branch(fixed, max(candidates, key=lambda candidate: candidate.importance).conditions)
        # The leaf waits its turn, since a better incumbent found meanwhile may save the solver the work.
        return [node._replace(bound=min(node.bound, vertex.bound), leaf_vertex=vertex)]

    def _solve_leaf(self, node: _SetNode, vertex: Vertex) -> list[_SetNode]:
        incumbent = self._incumbent
        propagated = self._propagate(self._fix_by_reduced_cost(node, vertex))
        if propagated is None:
            return []
        leaf, _ = propagated
        outcome = solve_checked(self._request, self._formulation.restricted(leaf.fixing, leaf.active), incumbent.cutoff)
        incumbent.offer(outcome.selected)
        if outcome.finished:
            incumbent.solver_bound = max(incumbent.solver_bound, outcome.bound)
            return []
        if outcome.bound < node.bound:
            return [node._replace(bound=outcome.bound)]  # time is up, but the gap can use the better bound
        raise OutOfTimeError

    def _propagate(self, node: _SetNode) -> tuple[_SetNode, Floats] | None:
        """Return the node with all that follows from its fixing, and its sets' shares; None if it holds no plan."""
        fixing = self._request.constraints.propagate(node.fixing)
        if fixing is None:
            return None
        shares = self._shares(fixing)
        can_hold = (shares <= 1) & (self._sets.sums(fixing.failed) == 0)
        return _SetNode(node.bound, fixing, node.active & can_hold), shares

    def _fix_by_reduced_cost(self, node: _SetNode, vertex: Vertex) -> _SetNode:
        """Return the node with each requirement fixed whose flip would take more than the gap off the bound."""
        gap = vertex.bound - self._incumbent.cutoff
        values = vertex.values[: self._size]
        reduced_gain = vertex.reduced_gain[: self._size]
        fixed_in = node.fixing.free & (reduced_gain > gap) & (values > 1 - INTEGRALITY_TOLERANCE)
        fixed_out = node.fixing.free & (reduced_gain < -gap) & (values < INTEGRALITY_TOLERANCE)
        fixing = Fixing(node.fixing.required | fixed_in, node.fixing.allowed & ~fixed_out)
        return _SetNode(min(node.bound, vertex.bound), fixing, node.active)

    def _set_candidates(self, node: _SetNode, values: Floats, shares: Floats) -> Iterator[_Candidate]:
        """Yield the most promising of the fractional sets, if any of those is large."""
        fractional = np.flatnonzero(is_fractional(values[self._size :]) & (shares > 0))
        large_share = _LARGE_SHARE
        if node.bound - self._incumbent.value > _WIDE_GAP * self._sets.rankings.typical_gain:
            large_share = _LARGE_SHARE_IF_WIDE
        if shares[fractional].max(initial=0) < large_share:
            return
        earned = self._sets.gain[fractional] * values[self._size + fractional]
        by_promise = fractional[np.argsort(-shares[fractional] * earned, kind="stable")]
        for index in by_promise[:_MOST_CANDIDATES]:
            members = self._sets.members(index)
            supersets = self._sets.containing(members & ~node.fixing.met, fractional)
            yield _Candidate(members, shares[index] * (earned @ supersets))

    def _requirement_candidates(self, node: _SetNode, values: Floats) -> Iterator[_Candidate]:
        """Yield the most important fractional requirement that is large together with its fractional prerequisites."""
        constraints = self._request.constraints
        fractional = np.flatnonzero(is_fractional(values[: self._size]))
        needs = constraints.prerequisites.matrix[np.ix_(fractional, fractional)]
        slack = np.maximum(constraints.slack(node.fixing.required), _LEAST_SLACK)
        shares = (needs @ (constraints.weights[:, fractional] / slack[:, None]).T).max(axis=1, initial=0)
        earned = self._sets.rankings.least_gain[fractional] * values[fractional]
        importance = shares * (earned @ needs)
        needs_only_itself = needs.sum(axis=1) == 1
        importance[(shares < _LARGE_SHARE) | needs_only_itself] = 0
        if importance.any():
            yield _Candidate(np.arange(2 * self._size) == fractional[importance.argmax()], importance.max())

    def _branch(self, node: _SetNode, conditions: Bools) -> list[_SetNode]:
        """Return two nodes: in the first the conditions do not all hold, and in the second they do."""
        required, allowed = node.fixing
        to_select, to_leave_out = conditions[: self._size], conditions[self._size :]
        holding = node._replace(fixing=Fixing(required | to_select, allowed & ~to_leave_out))
        if conditions.sum() == 1:
            return [node._replace(fixing=Fixing(required, allowed & ~to_select)), holding]
        # If they do not all hold, then neither does any set that contains those of them that are still open.
        supersets = self._sets.containing(conditions & ~node.fixing.met, np.arange(self._sets.count))
        return [node._replace(active=node.active & ~supersets), holding]

    def _shares(self, fixing: Fixing) -> Floats:
        """Return the share of the slack that each set would take under its tightest limit. Above 1, it does not fit."""
        constraints = self._request.constraints
        shares = np.zeros(self._sets.count)
        for weights, slack in zip(constraints.weights, constraints.slack(fixing.required), strict=True):
            if slack > 0:
                units = np.zeros(2 * self._size, dtype=np.int64)
                units[: self._size] = weights * fixing.free / slack / _SHARE_UNIT
                shares = np.maximum(shares, self._sets.sums(units) * _SHARE_UNIT)
        return shares

    def _offer_and_fill(self, selected: Bools, allowed: Bools) -> None:
        """Offer the selection to the incumbent and, if it is admissible, also with what still fits added."""
        if self._incumbent.offer(selected):
            self._incumbent.offer(fill_greedily(self._request, selected, allowed, self._sets.marginal_gain(selected)))

    def _build_around_sets(self) -> None:
        """Offer selections built around sets of several sizes, in case time ran out before a good one was found."""
        if self._sets.count == 0:
            return
        shares = self._shares(self._fixing)
        for most_share in np.linspace(1, 0, _SEED_SETS, endpoint=False):
            if monotonic() > overtime_deadline(self._request):
                return
            largest = int(np.where(shares <= most_share, shares, -1).argmax())
            members = self._sets.members(largest)
            seed = self._request.constraints.prerequisites.of(members[: self._size] | self._fixing.required)
            self._offer_and_fill(seed, self._fixing.allowed & ~members[self._size :])
