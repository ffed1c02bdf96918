"""Branch and bound over the fast model's giant sets, leaving the rest to the solver. See docs/solver.md."""

from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from itertools import count
from math import inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from ...domain.catalog import Bools, Floats
from ..constraints import Fixing
from ..models.fast_model import FastModel
from ..request import Request
from ..solver.backend import OutOfTimeError, Vertex
from .exact import solve_checked
from .heuristics import fill, overtime
from .incumbent import Incumbent

# A set is a giant if it would take this share of what a limit has left.
_GIANT = 0.07
_CANDIDATES = 32
_SEEDS = 8
_WHOLE = 1e-6
# Shares are summed as whole multiples of this, rounded down, so that no rounding can rule out a set that fits.
_SHARE_UNIT = 2.0**-32


class _Node(NamedTuple):
    """The plans that obey the fixing and meet no set but those alive."""

    bound: float
    fixing: Fixing
    alive: Bools
    ripe: Vertex | None = None  # its relaxation, if that split no giant and so the solver takes it from here


class _Pivot(NamedTuple):
    """Conditions to branch on."""

    conditions: Bools
    importance: float  # the share of the room that they take if they hold, times the gain lost if they do not


def branch_on_giants(
    request: Request, fixing: Fixing, model: FastModel, best: Incumbent, on_bound: Callable[[float], None]
) -> None:
    """Returns once nothing within the fixing beats `best`, or raises `OutOfTimeError`.

    Takes the node with the highest bound first, so that the solver sees few ripe ones, and tells each such bound.
    """
    search = _Search(request, fixing, model, best)
    queue = [(-inf, 0, _Node(inf, fixing, np.ones(len(model.levels.gain), dtype=bool)))]
    ticket = count(1)
    while queue and queue[0][2].bound > best.cutoff:
        _, _, node = heappop(queue)
        on_bound(node.bound)
        try:
            children = search.expand(node) if node.ripe is None else search.finish(node, node.ripe)
        except OutOfTimeError:
            search.improvise(fixing)
            raise
        for child in children:
            heappush(queue, (-child.bound, -next(ticket), child))


class _Search:
    def __init__(self, request: Request, fixing: Fixing, model: FastModel, best: Incumbent) -> None:
        self.request, self.model, self.levels, self.best = request, model, model.levels, best
        self.size = request.constraints.size
        self.row_bounds = model.row_bounds(request, fixing)

    def expand(self, node: _Node) -> list[_Node]:
        """Bounds a node by its relaxation, and returns what is left of it."""
        if (settled := self._settle(node)) is None:
            return []
        node, shares = settled
        vertex = self.model.relax(node.fixing, node.alive, self.row_bounds, self.request.deadline)
        if vertex.bound > self.best.cutoff:
            self._complete(vertex.values[: self.size] > 1 - _WHOLE, node.fixing.allowed)
        if vertex.bound <= self.best.cutoff:
            return []
        narrowed = self._narrow(node, vertex)
        choices = [*self._giant_sets(narrowed, vertex.values, shares), *self._giant_requirements(node, vertex.values)]
        if choices:
            return self._branch(narrowed, max(choices, key=lambda choice: choice.importance))
        # It waits its turn: a better plan found meanwhile may spare the solver the work.
        return [node._replace(bound=min(node.bound, vertex.bound), ripe=vertex)]

    def finish(self, node: _Node, vertex: Vertex) -> list[_Node]:
        """Has the solver find the best plan of a ripe node."""
        if (settled := self._settle(self._narrow(node, vertex))) is None:
            return []
        program = self.model.restricted(settled[0].fixing, settled[0].alive)
        outcome = solve_checked(self.request, program, self.best.cutoff)
        self.best.offer(outcome.selected)
        if outcome.finished:
            self.best.solver_bound = max(self.best.solver_bound, outcome.bound)
            return []
        if outcome.bound < node.bound:
            return [node._replace(bound=outcome.bound)]  # time is up, but the gap can use the better bound
        raise OutOfTimeError

    def improvise(self, fixing: Fixing) -> None:
        """Builds plans around sets of several sizes, in case time ran out before a good one was found."""
        shares = self._shares(fixing)
        for share in np.linspace(1, 0, _SEEDS if len(shares) else 0, endpoint=False):
            if monotonic() > overtime(self.request):
                return
            members = self.levels.members(int(np.where(shares <= share, shares, -1).argmax()))
            seed = self.request.constraints.prerequisites.of(members[: self.size] | fixing.required)
            self._complete(seed, fixing.allowed & ~members[self.size :])

    def _settle(self, node: _Node) -> tuple[_Node, Floats] | None:
        """The node with all that follows from its fixing, and its sets' shares; None if it holds no plan."""
        fixing = self.request.constraints.propagate(node.fixing)
        if fixing is None:
            return None
        shares = self._shares(fixing)
        return _Node(node.bound, fixing, node.alive & (shares <= 1) & (self.levels.count(fixing.failed) == 0)), shares

    def _narrow(self, node: _Node, vertex: Vertex) -> _Node:
        """Fixes each requirement that could not move without costing more than the bound has to spare."""
        spare = vertex.bound - self.best.cutoff
        values, reduced_gain = vertex.values[: self.size], vertex.reduced_gain[: self.size]
        held = node.fixing.free & (reduced_gain > spare) & (values > 1 - _WHOLE)
        barred = node.fixing.free & (reduced_gain < -spare) & (values < _WHOLE)
        fixing = Fixing(node.fixing.required | held, node.fixing.allowed & ~barred)
        return _Node(min(node.bound, vertex.bound), fixing, node.alive)

    def _giant_sets(self, node: _Node, values: Floats, shares: Floats) -> Iterator[_Pivot]:
        """The most promising of the sets that the relaxation has split, if any of them is a giant."""
        split = np.flatnonzero(_is_split(values[self.size :]) & (shares > 0))
        if shares[split].max(initial=0) < _GIANT:
            return
        earned = self.levels.gain[split] * values[self.size + split]
        for index in split[np.argsort(-shares[split] * earned, kind="stable")[:_CANDIDATES]]:
            members = self.levels.members(index)
            yield _Pivot(members, shares[index] * (earned @ self.levels.containing(members & ~node.fixing.met, split)))

    def _giant_requirements(self, node: _Node, values: Floats) -> Iterator[_Pivot]:
        """Likewise the split requirement that matters most, among those that their prerequisites make giants."""
        constraints = self.request.constraints
        split = np.flatnonzero(_is_split(values[: self.size]))
        needs = constraints.prerequisites.matrix[np.ix_(split, split)]
        room = np.maximum(constraints.room(node.fixing.required), _WHOLE)
        shares = (needs @ (constraints.weights[:, split] / room[:, None]).T).max(axis=1, initial=0)
        importance = shares * ((self.levels.chains.least_gain[split] * values[split]) @ needs)
        importance[(shares < _GIANT) | (needs.sum(axis=1) == 1)] = 0
        if importance.any():
            yield _Pivot(np.arange(2 * self.size) == split[importance.argmax()], importance.max())

    def _branch(self, node: _Node, pivot: _Pivot) -> list[_Node]:
        """Either the conditions all hold, or they do not and every set that contains the unsettled ones fails."""
        required, allowed = node.fixing
        wanted, unwanted = pivot.conditions[: self.size], pivot.conditions[self.size :]
        holding = node._replace(fixing=Fixing(required | wanted, allowed & ~unwanted))
        if pivot.conditions.sum() == 1:
            return [node._replace(fixing=Fixing(required, allowed & ~wanted)), holding]
        supersets = self.levels.containing(pivot.conditions & ~node.fixing.met, np.arange(len(node.alive)))
        return [node._replace(alive=node.alive & ~supersets), holding]

    def _shares(self, fixing: Fixing) -> Floats:
        """How much each set would take of what is left under its tightest limit; above 1 if it does not fit."""
        constraints = self.request.constraints
        shares = np.zeros(len(self.levels.gain))
        for weights, room in zip(constraints.weights, constraints.room(fixing.required), strict=True):
            if room > 0:
                units = np.zeros(2 * self.size, dtype=np.int64)
                units[: self.size] = weights * fixing.free / room / _SHARE_UNIT
                shares = np.maximum(shares, self.levels.count(units) * _SHARE_UNIT)
        return shares

    def _complete(self, selected: Bools, allowed: Bools) -> None:
        if self.best.offer(selected):
            self.best.offer(fill(self.request, selected, allowed, self.levels.marginal_gain(selected)))


def _is_split(values: Floats) -> Bools:
    return (values > _WHOLE) & (values < 1 - _WHOLE)
