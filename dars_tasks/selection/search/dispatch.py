"""The best selection for a request, by whichever model suits its method."""

from functools import cache
from math import inf

import numpy as np

from ...domain.catalog import Bools
from ..constraints import Fixing, allowance
from ..infeasible_set import is_feasible
from ..models.fast_model import FastModel
from ..models.formulation import formulate
from ..request import INFEASIBLE, Outcome, Request
from ..solver.program import Program
from .enumeration import best_nearby
from .exact import at_least, solve_checked
from .heartbeat import heartbeat
from .heuristics import greedy, knapsack_bound
from .knapsack import knapsack_optimum
from .ladder import best_ladder
from .overall import best_overall_value
from .trimming import trim


class Searcher:
    """Answers requests about one problem, method and settings, reusing the models that it has built."""

    def __init__(self) -> None:
        self._models: list[FastModel] = []

    def best(self, request: Request) -> Outcome:
        if len(request.tiers) == 1 or request.settings.formulation == "paper":
            return self.joint(request)
        return INFEASIBLE if is_feasible(request) is False else _trimmed(request, best_ladder(request, self.joint))

    def joint(self, request: Request, start: Bools | None = None) -> Outcome:
        """With one model for all of the request's tiers. The answer is no worse than an admissible `start`."""
        fixing = request.constraints.initial_fixing()
        if fixing is None:
            return INFEASIBLE
        if request.settings.formulation == "paper":
            outcome = _solve_whole(request, fixing, start)
        elif request.method == "dars":
            outcome = best_nearby(request, fixing) or best_overall_value(request, fixing, self._models, start)
        elif (selected := knapsack_optimum(request, fixing)) is not None:
            outcome = Outcome(selected, request.value(selected), True)
        else:
            outcome = _solve_whole(request, fixing, start)
        return _trimmed(request, outcome)


def _trimmed(request: Request, outcome: Outcome) -> Outcome:
    return outcome if outcome.selected is None else outcome._replace(selected=trim(request, outcome.selected))


def _solve_whole(request: Request, fixing: Fixing, start: Bools | None) -> Outcome:
    program = formulate(request, fixing)
    size = request.constraints.size
    ceiling = knapsack_bound(request.constraints, program.gain[:size]) + np.maximum(program.gain[size:], 0).sum()
    quick = cache(lambda: greedy(request, fixing, request.gains))
    with heartbeat(request, lambda: (-inf if (plan := quick()) is None else request.value(plan), ceiling)):
        selected, bound, finished = solve_checked(request, program)
    if not finished:
        found = [option for option in (selected, start, quick()) if option is not None]
        return Outcome(max(found, key=request.value, default=None), min(bound, ceiling), False)
    if selected is not None and request.method not in ("dars", "sbk"):
        value = request.value(selected)
        with heartbeat(request, lambda: (value, bound)):
            selected, finished = _break_tie(request, program, selected)
    return Outcome(selected, bound, finished)


def _break_tie(request: Request, program: Program, selected: Bools) -> tuple[Bools, bool]:
    """Of the selections worth as much as this one, that with the most expected value, and whether it is proven."""
    value = request.value(selected)
    as_good = at_least(program, value - allowance(abs(value)))
    expected = request.weighted(request.problem.plain_value)
    program.gain = np.pad(expected, (0, len(program.gain) - len(expected))) * program.upper
    tied, _, finished = solve_checked(request, program, also=[as_good])
    return (tied if tied is not None and expected @ tied > expected @ selected else selected), finished
