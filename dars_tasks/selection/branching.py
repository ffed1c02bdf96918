"""Branch and bound over the fast model's giant sets, leaving the rest to the solver. See docs/solver.md."""

from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple

import numpy as np

from ..catalog import Bools, Floats, Ints
from .backend import OutOfTimeError, Relaxation
from .chains import build_chains
from .checked import solve_checked
from .constraints import Fixing
from .heuristics import fill, greedy, knapsack_bound
from .levels import Levels
from .program import Program
from .request import Outcome, Request

# A set is a giant if it would take this share of what a limit has left.
_GIANT = 0.05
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
    ripe: bool = False  # no giant is left to branch on, so the solver takes it from here


def best_overall_value(request: Request, fixing: Fixing) -> Outcome:
    return _Search(request, fixing).run()


class _Search:
    def __init__(self, request: Request, fixing: Fixing) -> None:
        self.request = request
        self.size = request.constraints.size
        chains = build_chains(request, fixing)
        self.levels = Levels(chains)
        self.program = Program.selecting(request.constraints, fixing, chains.least_gain)
        self.levels.add_to(self.program)
        self.relaxation = Relaxation(self.program, request.settings, request.deadline)
        ceiling = knapsack_bound(request.constraints, chains.most_gain)
        self.root = _Node(ceiling, fixing, np.ones(len(self.levels.gain), dtype=bool))
        self.best: Bools | None = None
        self.value = -inf
        self._offer(greedy(request, fixing, chains.most_gain))

    @property
    def cutoff(self) -> float:
        """Plans worth no more than this are within the gap of the best so far."""
        return self.value * (1 + self.request.settings.gap / 2)

    def run(self) -> Outcome:
        """Takes the node with the highest bound first, so that the solver sees few ripe ones."""
        ticket = count(1)
        queue = [(-self.root.bound, 0, self.root)]
        while queue and queue[0][2].bound > self.cutoff:
            node = queue[0][2]
            try:
                children = self._expand(node)
            except OutOfTimeError:
                self._try_seeds()
                return Outcome(self.best, node.bound, False)
            heappop(queue)
            for child in children:
                heappush(queue, (-child.bound, -next(ticket), child))
        return Outcome(self.best, self.cutoff, True)

    def _expand(self, node: _Node) -> list[_Node]:
        fixing = self.request.constraints.propagate(node.fixing)
        if fixing is None:
            return []
        shares = self._shares(fixing)
        alive = node.alive & (shares <= 1) & (self.levels.count(fixing.failed) == 0)
        lower, upper = np.r_[fixing.required, np.zeros(len(alive))], np.r_[fixing.allowed, alive].astype(float)
        values, bound, reduced_gain = self.relaxation.solve(lower, upper)
        bound = min(bound, node.bound)
        if bound > self.cutoff:
            self._complete(values[: self.size] > 1 - _WHOLE, fixing.allowed)
        if bound <= self.cutoff:
            return []

        # A variable stays where it is if moving it would cost more than the bound has to spare.
        spare = bound - self.cutoff
        lower = np.where((reduced_gain > spare) & (values > 1 - _WHOLE), 1, lower)
        upper = np.where((reduced_gain < -spare) & (values < _WHOLE), 0, upper)
        narrowed = _Node(bound, Fixing(lower[: self.size] > 0, upper[: self.size] > 0), upper[self.size :] > 0)

        split = np.flatnonzero((np.abs(values[self.size :] - 0.5) < 0.5 - _WHOLE) & (shares > 0))
        if shares[split].max(initial=0) >= _GIANT:
            return self._branch(narrowed, self._pivot(fixing, split, shares, values[self.size :]))
        if not node.ripe:
            # It waits its turn: a better plan found meanwhile may spare the solver the work.
            return [narrowed._replace(ripe=True)]
        outcome = solve_checked(self.request, self.program.within(lower, upper), self.cutoff)
        self._offer(outcome.selected)
        if outcome.finished:
            return []
        if outcome.bound < bound:
            return [narrowed._replace(bound=outcome.bound)]
        raise OutOfTimeError

    def _pivot(self, fixing: Fixing, split: Ints, shares: Floats, values: Floats) -> int:
        """The split set that matters most both ways: for the room that it takes, and the gain that falls with it."""
        earned = self.levels.gain[split] * values[split]
        candidates = split[np.argsort(-shares[split] * earned, kind="stable")[:_CANDIDATES]]
        at_stake = [
            earned @ self.levels.containing(self.levels.members(candidate) & ~fixing.met, split)
            for candidate in candidates
        ]
        return int(candidates[(shares[candidates] * at_stake).argmax()])

    def _branch(self, node: _Node, index: int) -> list[_Node]:
        """Either the set fails, and with it every set that contains its open conditions, or they all hold."""
        required, allowed = node.fixing
        members = self.levels.members(index)
        supersets = self.levels.containing(members & ~node.fixing.met, np.arange(len(node.alive)))
        holding = Fixing(required | members[: self.size], allowed & ~members[self.size :])
        return [
            node._replace(alive=node.alive & ~supersets),
            node._replace(fixing=holding),
        ]

    def _shares(self, fixing: Fixing) -> Floats:
        """How much each set would take of what is left under its tightest limit; above 1 if it does not fit."""
        constraints = self.request.constraints
        shares = np.zeros(len(self.levels.gain))
        for weights, room in zip(constraints.weights, constraints.room(fixing.required), strict=True):
            if room > 0:
                units = (weights * fixing.free / room / _SHARE_UNIT).astype(np.int64)
                shares = np.maximum(shares, self.levels.count(np.pad(units, (0, self.size))) * _SHARE_UNIT)
        return shares

    def _try_seeds(self) -> None:
        """Builds plans around sets of several sizes, in case time ran out before the search found a good one."""
        shares = self._shares(self.root.fixing)
        if self.best is None or not len(shares):
            return
        for share in np.linspace(1, 0, _SEEDS, endpoint=False):
            members = self.levels.members(int(np.abs(shares - share).argmin()))
            seed = self.request.constraints.prerequisites.of(members[: self.size] | self.root.fixing.required)
            self._complete(seed, self.root.fixing.allowed & ~members[self.size :])

    def _complete(self, selected: Bools, allowed: Bools) -> None:
        if self.request.admits(selected):
            self._offer(selected)
            self._offer(fill(self.request, selected, allowed, self.levels.marginal_gain(selected)))

    def _offer(self, selected: Bools | None) -> None:
        if selected is not None and (value := self.request.value(selected)) > self.value:
            self.best, self.value = selected, value
