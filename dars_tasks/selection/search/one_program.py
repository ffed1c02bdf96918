"""A request as one integer program that is left to the solver: for the baselines and the paper's formulation."""

from functools import cache
from math import inf

import numpy as np

from ...domain.catalog import Bools
from ..constraints import Fixing
from ..models.formulation import formulate
from ..request import Outcome, Request
from ..rounding import allowance
from ..solver.program import Program
from .exact import objective_at_least, solve_checked
from .heartbeat import heartbeat
from .heuristics import greedy, knapsack_bound
from .incumbent import best_of


def solve_as_one_program(request: Request, fixing: Fixing, start: Bools | None) -> Outcome:
    """Return the optimum of the method's program. If time runs out, `start` and a greedy selection compete too."""
    program = formulate(request, fixing)
    size = request.constraints.size
    premiums_bound = np.maximum(program.gain[size:], 0).sum()
    quick_bound = knapsack_bound(request.constraints, program.gain[:size]) + premiums_bound

    @cache  # only a slow solve needs it
    def greedy_selection() -> Bools | None:
        return greedy(request, fixing, request.gains)

    def value_and_bound() -> tuple[float, float]:
        selection = greedy_selection()
        if selection is None:
            return -inf, quick_bound
        return request.value(selection), quick_bound

    with heartbeat(request, value_and_bound):
        selected, bound, finished = solve_checked(request, program)
    if not finished:
        return Outcome(best_of(request, [selected, start, greedy_selection()]), min(bound, quick_bound), False)
    # The other methods ignore the probabilities, so expected value decides among their equal optima.
    if selected is not None and request.method not in ("dars", "sbk"):
        value = request.value(selected)
        with heartbeat(request, lambda: (value, bound)):
            selected, finished = _break_tie(request, program, selected)
    return Outcome(selected, bound, finished)


def _break_tie(request: Request, program: Program, selected: Bools) -> tuple[Bools, bool]:
    """Return the selection with the most expected value of those worth as much as this one, and whether it is proven.

    The program's objective is replaced.
    """
    value = request.value(selected)
    as_good = objective_at_least(program, value - allowance(abs(value)))
    expected = request.weighted(request.problem.baseline_expected_value)
    program.gain = np.pad(expected, (0, len(program.gain) - len(expected))) * program.upper
    tied, _, finished = solve_checked(request, program, extra_limits=[as_good])
    if tied is not None and expected @ tied > expected @ selected:
        return tied, finished
    return selected, finished
