"""The best selection for a request, by whichever model suits its method."""

import numpy as np

from ...domain.catalog import Bools
from ..constraints import Fixing, allowance
from ..models.fast_model import FastModel
from ..models.formulation import formulate
from ..request import INFEASIBLE, Outcome, Request
from ..solver.program import Program
from .branching import best_overall_value
from .clashes import is_feasible
from .exact import at_least, solve_checked
from .heuristics import greedy, knapsack_bound
from .knapsack import knapsack_optimum
from .ladder import best_ladder
from .trimming import trim


class Searcher:
    """Answers requests about one problem, method and settings, reusing the models that it has built."""

    def __init__(self) -> None:
        self._models: list[FastModel] = []

    def best(self, request: Request) -> Outcome:
        if len(request.tiers) == 1 or request.settings.formulation == "paper":
            return self._solve(request)
        return INFEASIBLE if is_feasible(request) is False else _trimmed(request, best_ladder(request, self._solve))

    def _solve(self, request: Request) -> Outcome:
        fixing = request.constraints.initial_fixing()
        if fixing is None:
            return INFEASIBLE
        if request.settings.formulation == "paper":
            outcome = _solve_whole(request, fixing)
        elif request.method == "dars":
            outcome = best_overall_value(request, fixing, self._model(request, fixing))
        elif (selected := knapsack_optimum(request, fixing)) is not None:
            outcome = Outcome(selected, request.value(selected), True)
        else:
            outcome = _solve_whole(request, fixing)
        return _trimmed(request, outcome)

    def _model(self, request: Request, fixing: Fixing) -> FastModel:
        for model in self._models:
            if model.serves(request, fixing):
                return model
        self._models.append(FastModel(request, fixing))
        return self._models[-1]


def _trimmed(request: Request, outcome: Outcome) -> Outcome:
    return outcome if outcome.selected is None else outcome._replace(selected=trim(request, outcome.selected))


def _solve_whole(request: Request, fixing: Fixing) -> Outcome:
    program = formulate(request, fixing)
    size = request.constraints.size
    ceiling = knapsack_bound(request.constraints, program.gain[:size]) + np.maximum(program.gain[size:], 0).sum()
    selected, bound, finished = solve_checked(request, program)
    if not finished:
        found = [option for option in (selected, greedy(request, fixing, request.gains)) if option is not None]
        return Outcome(max(found, key=request.value, default=None), min(bound, ceiling), False)
    if selected is not None and request.method not in ("dars", "sbk"):
        selected, finished = _break_tie(request, program, selected)
    return Outcome(selected, bound, finished)


def _break_tie(request: Request, program: Program, selected: Bools) -> tuple[Bools, bool]:
    """Of the selections worth as much as this one, that with the most expected value, and whether it is proven."""
    value = request.value(selected)
    as_good = at_least(program, value - allowance(abs(value)))
    expected = request.weighted(request.problem.expected_value)
    program.gain = np.pad(expected, (0, len(program.gain) - len(expected))) * program.upper
    tied, _, finished = solve_checked(request, program, also=[as_good])
    return (tied if tied is not None and expected @ tied > expected @ selected else selected), finished
