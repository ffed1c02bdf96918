"""Branch and bound for links that share few sets. Most nodes narrow to a small core. See docs/solver.md."""

from collections.abc import Callable
from functools import cached_property
from heapq import heappop, heappush
from itertools import count
from math import inf
from time import monotonic

import numpy as np

from ...domain.catalog import Floats
from ..constraints import Fixing
from ..models.conditions import Chains
from ..models.cuts import CutModel
from ..models.fast_model import FastModel
from ..request import Request
from .branching import branch_on_giants
from .incumbent import Incumbent
from .reduced_cost_fixing import Core
from .tabu import LocalSearch

# A node goes to the solver if it has no more open requirements than this...
SOLVER_SIZE = 40
# ...or if, after so many nodes, what keeps it open is a gap this small, which a solver's own cuts close sooner.
_PATIENCE = 100
_SMALL_GAP = 2e-3
# Chains of more steps than this on average make the first relaxation slow, so the local search goes first.
_LONG_CHAINS = 50
_STEPS_PER_FIRST_FLIP = 15
_FLIPS_PER_ROUND = 200


def narrow_down(
    request: Request,
    fixing: Fixing,
    chains: Chains,
    best: Incumbent,
    local: Callable[[], LocalSearch],
    most_nodes: float,
) -> bool:
    """Whether `best` was proven within so many nodes, the highest bound first. May raise `OutOfTimeError`."""
    search = _Search(request, fixing, chains, best, local)
    if len(chains.gain) > _LONG_CHAINS * fixing.allowed.sum():
        halfway = (monotonic() + request.deadline) / 2
        best.offer(local().improve(fixing.allowed, request.deadline))
        best.offer(local().explore(fixing.allowed, len(chains.gain) / _STEPS_PER_FIRST_FLIP, halfway))
    queue, ticket = [(-best.open_bound, 0, fixing)], count(1)
    while queue and -queue[0][0] > best.cutoff:
        if search.nodes >= most_nodes:
            return False
        key, _, node = heappop(queue)
        best.tighten(-key)
        bound, children = search.expand(node, -key, -queue[0][0] if queue else -inf)
        for child in children:
            heappush(queue, (-bound, -next(ticket), child))
    return True


class _Search:
    def __init__(
        self, request: Request, fixing: Fixing, chains: Chains, best: Incumbent, local: Callable[[], LocalSearch]
    ) -> None:
        self.request, self.best, self.local = request, best, local
        self.model = CutModel(request, fixing, chains)
        self.nodes = 0

    @cached_property
    def importance(self) -> Floats:
        return self.model.importance()

    def expand(self, node: Fixing, bound: float, elsewhere: float) -> tuple[float, list[Fixing]]:
        """A node's own bound, and what is left of it. `elsewhere` bounds all other nodes."""
        request, best = self.request, self.best
        if (fixing := request.constraints.propagate(node)) is None:
            return bound, []
        self.nodes, rounds = self.nodes + 1, 0
        for vertex in self.model.rounds(fixing, request.deadline, best.cutoff, bound - best.value):
            bound, rounds = min(bound, vertex.bound), rounds + 1
            best.tighten(max(bound, elsewhere))
        if bound <= best.cutoff:
            return bound, []
        core = Core(request, best, self.model, fixing, vertex)
        if vertex.bound < inf:
            if self.nodes.bit_count() == 1 and self.nodes not in (2, 4):
                core.guess(vertex)
            if bound - best.value > self.model.typical_gain:
                self._search_locally(vertex.values, rounds)
            if core.settle(first=self.nodes == 1):
                return bound, []
            if self.nodes == 1:
                self.model = core.model
        fixing = core.fixing
        doubt = np.minimum(vertex.values, 1 - vertex.values) * core.split * fixing.free
        stuck = self.nodes > _PATIENCE and bound - best.value < _SMALL_GAP * bound
        if stuck or not doubt.any() or fixing.free.sum() <= SOLVER_SIZE:
            model = FastModel(request, fixing, deadline=request.deadline)
            branch_on_giants(request, fixing, model, best, lambda own: best.tighten(max(own, elsewhere)))
            return bound, []
        pivot = np.arange(len(doubt)) == np.where(doubt > 0, doubt * self.importance, -1).argmax()
        return bound, [
            fixing._replace(allowed=fixing.allowed & ~pivot),
            fixing._replace(required=fixing.required | pivot),
        ]

    def _search_locally(self, values: Floats, rounds: int) -> None:
        """From the rounded relaxation, and then from the best plan, in step with the work of the node's rounds."""
        best, local, deadline = self.best, self.local(), self.request.deadline
        until = local.flips + _FLIPS_PER_ROUND * rounds
        best.offer(local.improve(values > 0.5, deadline))
        if best.selected is not None:
            best.offer(local.explore(best.selected, until - local.flips, deadline))
