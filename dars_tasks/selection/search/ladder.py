"""A ladder from its tiers' own optima, which are far quicker to find than one joint optimum and often nest as they are.

Where they do not, some requirement is in one tier but not the next. Either it leaves the lower tiers or it joins the
higher ones. Branching on that is exact, since tiers solved apart are never worth less than nested ones.
"""

from collections.abc import Callable
from dataclasses import replace
from math import fsum, inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from ...domain.catalog import Bools
from ...domain.plan import Tier
from ..request import INFEASIBLE, Outcome, Request
from .best_first import BestFirstSearch

# Past this many branchings the tiers are too entangled for this search to pay, and it gives up.
MOST_BRANCHINGS = 200
# The branching will end in time if there is this many times as long as the tiers took apart.
_AMPLE_TIME = 10 * MOST_BRANCHINGS


class _SolvedTier(NamedTuple):
    """A tier, with what the branching has included and excluded, and its own optimum."""

    tier: Tier
    outcome: Outcome


class _LadderNode(NamedTuple):
    """Tiers that each have an optimum, though these may not nest."""

    tiers: list[_SolvedTier]
    selections: Bools  # a row per tier


class LadderSearch(BestFirstSearch[_LadderNode]):
    """Branch and bound on the nesting of a ladder. Since it is best first, the first node that nests is the optimum."""

    def __init__(self, request: Request, solve_tier: Callable[[Request], Outcome]) -> None:
        """`solve_tier` returns the optimum of a request with a single tier."""
        super().__init__()
        self._request = request
        self._solve_tier = solve_tier
        self._root: list[_SolvedTier] = []
        self._bound = inf
        self._branchings = 0
        self._is_out_of_time = False
        self._optimum: Bools | None = None
        self._greedy_ladders: list[Bools] | None = None

    def best(self) -> Outcome:
        """Return the best ladder. If time or branchings run out, the outcome is unfinished and has only a bound."""
        started = monotonic()
        self._root = [self._solve(tier) for tier in self._request.tiers]
        if any(outcome.selected is None and outcome.finished for _, outcome in self._root):
            return INFEASIBLE
        if started + (monotonic() - started) * _AMPLE_TIME > self._request.deadline:
            self.greedy_ladders()  # now, so that there is a good answer when time runs out

        self._bound = _sum_of_bounds(self._root)
        completed = self.run(self._nodes([self._root]))
        if not completed or self._is_out_of_time:
            return Outcome(None, self._bound, False)
        if self._optimum is None:
            return INFEASIBLE
        return Outcome(self._optimum, self._bound, True)

    def greedy_ladders(self) -> list[Bools]:
        """Return up to two good ladders, one nested from the top down and one from the bottom up. Call `best` first."""
        if self._greedy_ladders is None:
            attempts = [self._nest_greedily(downwards=True), self._nest_greedily(downwards=False)]
            self._greedy_ladders = [ladder for ladder in attempts if ladder is not None]
        return self._greedy_ladders

    def priority(self, node: _LadderNode) -> tuple[float, float]:
        """Return the node's value, rounded so that equal sums tie, and its expected value, which then decides."""
        selected = node.selections.ravel()
        expected = self._request.weighted(self._request.problem.baseline_expected_value)
        return float(f"{self._request.value(selected):.15g}"), float(expected @ selected)

    def can_improve(self, node: _LadderNode) -> bool:
        """Return whether no node has nested yet."""
        return self._optimum is None

    def should_give_up(self) -> bool:
        """Return whether a tier was left unsolved, or the branchings are used up."""
        return self._is_out_of_time or self._branchings >= MOST_BRANCHINGS

    def expand(self, node: _LadderNode) -> list[_LadderNode]:
        """Take the node as the optimum if its tiers nest, and else branch on a requirement that a higher tier lacks."""
        self._bound = max(_sum_of_bounds(each.tiers) for each in [node, *self.open_nodes()])
        positions, requirements = np.nonzero(node.selections[:-1] & ~node.selections[1:])
        if not len(requirements):
            self._optimum = node.selections.ravel()
            return []
        self._branchings += 1
        # Deciding the most valuable one moves the bound most.
        chosen = self._request.problem.catalog.value[requirements].argmax()
        position, requirement = int(positions[chosen]), int(requirements[chosen])
        tiers = node.tiers
        lower_without = [self._restrict(solved, exclude=(requirement,)) for solved in tiers[: position + 1]]
        higher_with = [self._restrict(solved, include=(requirement,)) for solved in tiers[position:]]
        return self._nodes([lower_without + tiers[position + 1 :], tiers[:position] + higher_with])

    def _nodes(self, ladders: list[list[_SolvedTier]]) -> list[_LadderNode]:
        """Return a node for each ladder whose tiers all have a selection, and note if time ran out on any tier."""
        nodes = []
        for tiers in ladders:
            if not all(outcome.finished for _, outcome in tiers):
                self._is_out_of_time = True
                return []
            selections = [outcome.selected for _, outcome in tiers if outcome.selected is not None]
            if len(selections) == len(tiers):
                nodes.append(_LadderNode(tiers, np.array(selections)))
        return nodes

    def _solve(self, tier: Tier) -> _SolvedTier:
        """Solve a tier by itself, within a tier's time limit and the ladder's deadline."""
        request = self._request
        started = min(monotonic(), request.deadline - request.settings.time_limit)
        return _SolvedTier(tier, self._solve_tier(replace(request, tiers=(tier,), started=started)))

    def _restrict(
        self, solved: _SolvedTier, include: tuple[int, ...] = (), exclude: tuple[int, ...] = ()
    ) -> _SolvedTier:
        """Return the tier with more choices made. It is solved again only if its selection goes against them."""
        tier = replace(solved.tier, include=solved.tier.include + include, exclude=solved.tier.exclude + exclude)
        selected = solved.outcome.selected
        if selected is not None and selected[list(include)].all() and not selected[list(exclude)].any():
            return _SolvedTier(tier, solved.outcome)
        return self._solve(tier)

    def _nest_greedily(self, *, downwards: bool) -> Bools | None:
        """Fit each tier inside the one above it, or around the one below. Return None if some tier then has no plan."""
        direction = -1 if downwards else 1
        selections: list[Bools] = []
        for solved in self._root[::direction]:
            if selections and downwards:
                solved = self._restrict(solved, exclude=tuple(np.flatnonzero(~selections[-1]).tolist()))
            elif selections:
                solved = self._restrict(solved, include=tuple(np.flatnonzero(selections[-1]).tolist()))
            if solved.outcome.selected is None:
                return None
            selections.append(solved.outcome.selected)
        return np.concatenate(selections[::direction])


def _sum_of_bounds(tiers: list[_SolvedTier]) -> float:
    return fsum(solved.outcome.bound for solved in tiers)
