"""A ladder from its tiers' own optima, which are far quicker to find than one joint optimum and often nest as they are.

Where they do not, some requirement is in one tier but not the next. Either it leaves the lower tiers or it joins the
higher ones; branching on that is exact, since tiers solved apart are never worth less than nested ones.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from heapq import heappop, heappush
from itertools import count
from math import fsum
from time import monotonic
from typing import NamedTuple

import numpy as np

from ...domain.catalog import Bools
from ...domain.plan import Tier
from ..request import INFEASIBLE, Outcome, Request

Solver = Callable[[Request], Outcome]

# Past this many branchings the tiers are too entangled for this to pay, and the joint model takes over.
MOST_BRANCHINGS = 200
_AMPLE = 10 * MOST_BRANCHINGS  # times as long as the tiers took apart: with so much left, the branching will end


class _Rung(NamedTuple):
    tier: Tier  # with what the branching has included and excluded
    outcome: Outcome


def best_ladder(request: Request, solve: Solver) -> Outcome:
    """`solve` finds the optimum of any request, with one joint model if it has several tiers."""
    ladder, started = _Ladder(request, solve), monotonic()
    root = [ladder.rung(tier) for tier in request.tiers]
    if any(rung.outcome.selected is None and rung.outcome.finished for rung in root):
        return INFEASIBLE
    nested = cache(lambda: [ladder.nest(root, downwards=downwards) for downwards in (True, False)])
    if started + (monotonic() - started) * _AMPLE > request.deadline:
        nested()  # first, so that there is a good answer when time runs out
    outcome = ladder.branch(root)
    if outcome.finished:
        return outcome
    found = nested()
    # The joint model is slow to build, so past the deadline it is only a last resort.
    too_late = monotonic() > request.deadline and any(option is not None for option in found)
    joint = outcome if too_late else solve(request)
    if joint.finished:
        return joint
    options = [option for option in (*found, joint.selected) if option is not None]
    return Outcome(max(options, key=request.value, default=None), min(outcome.bound, joint.bound), False)


class _Ladder:
    def __init__(self, request: Request, solve: Solver) -> None:
        self.request, self.solve = request, solve

    def rung(self, tier: Tier) -> _Rung:
        started = min(monotonic(), self.request.deadline - self.request.settings.time_limit)
        return _Rung(tier, self.solve(replace(self.request, tiers=(tier,), started=started)))

    def narrowed(self, rung: _Rung, include: tuple[int, ...] = (), exclude: tuple[int, ...] = ()) -> _Rung:
        """The rung with more choices made, solved again only if its selection goes against them."""
        tier = replace(rung.tier, include=rung.tier.include + include, exclude=rung.tier.exclude + exclude)
        selected = rung.outcome.selected
        if selected is not None and selected[list(include)].all() and not selected[list(exclude)].any():
            return _Rung(tier, rung.outcome)
        return self.rung(tier)

    def nest(self, rungs: list[_Rung], *, downwards: bool) -> Bools | None:
        """A good ladder, by fitting each tier inside the one above it or around the one below. None if that fails."""
        parts: list[Bools] = []
        for rung in reversed(rungs) if downwards else rungs:
            if parts and downwards:
                rung = self.narrowed(rung, exclude=tuple(np.flatnonzero(~parts[-1]).tolist()))
            elif parts:
                rung = self.narrowed(rung, include=tuple(np.flatnonzero(parts[-1]).tolist()))
            if rung.outcome.selected is None:
                return None
            parts.append(rung.outcome.selected)
        return np.concatenate(parts[::-1] if downwards else parts)

    def branch(self, root: list[_Rung]) -> Outcome:
        """Best first, so the first selection that nests is the optimum."""
        queue: list[tuple[tuple[float, float], int, list[_Rung], Bools]] = []
        ticket = count()
        bound, children = fsum(rung.outcome.bound for rung in root), [root]
        for _ in range(MOST_BRANCHINGS):
            for rungs in children:
                if not all(rung.outcome.finished for rung in rungs):
                    return Outcome(None, bound, False)
                parts = [rung.outcome.selected for rung in rungs if rung.outcome.selected is not None]
                if len(parts) == len(rungs):
                    heappush(queue, (self._rank(np.concatenate(parts)), -next(ticket), rungs, np.array(parts)))
            if not queue:
                return INFEASIBLE
            bound = max(fsum(rung.outcome.bound for rung in rungs) for _, _, rungs, _ in queue)
            _, _, rungs, table = heappop(queue)
            lower, items = np.nonzero(table[:-1] & ~table[1:])
            if not len(items):
                return Outcome(table.ravel(), bound, True)
            # Settling the most valuable one moves the bound most.
            worst = self.request.problem.catalog.value[items].argmax()
            children = list(self._children(rungs, int(lower[worst]), int(items[worst])))
        return Outcome(None, bound, False)

    def _children(self, rungs: list[_Rung], level: int, item: int) -> Iterator[list[_Rung]]:
        yield [self.narrowed(rung, exclude=(item,)) for rung in rungs[: level + 1]] + rungs[level + 1 :]
        yield rungs[:level] + [self.narrowed(rung, include=(item,)) for rung in rungs[level:]]

    def _rank(self, selected: Bools) -> tuple[float, float]:
        """Lowest for the best. The value is rounded so that equal sums tie, and expected value then decides."""
        expected = self.request.weighted(self.request.problem.plain_value)
        return -float(f"{self.request.value(selected):.15g}"), -float(expected @ selected)
