"""Solving a program so that no verdict rests on a solver's tolerances."""

from collections.abc import Sequence
from dataclasses import replace
from math import fsum, inf, isfinite

import numpy as np

from ...domain.catalog import Floats
from ...settings.selection import SelectionSettings
from ..constraints import ROUNDING, allowance
from ..request import Outcome, Request
from ..solver.backend import Answer, optimise
from ..solver.digits import Limit
from ..solver.program import Program

# A solver tells two objectives apart only if they differ by this share of the largest gain.
_RESOLUTION = 1e-8
# CBC now and then calls rows with carries infeasible. Its near misses are barred singly; past this many, HiGHS goes on.
_CBC_MISSES = 12


def solve_checked(request: Request, program: Program, cutoff: float = -inf, also: Sequence[Limit] = ()) -> Outcome:
    """The program's best selection within the request's limits and these others, if it is worth more than `cutoff`."""
    size, gap = request.constraints.size, request.settings.gap
    limits = [*_limits(request), *also]
    blur = _RESOLUTION * np.abs(program.gain[program.lower < program.upper]).max(initial=0.0)
    countable = program.integer[program.gain != 0].all()

    def too_fine(value: float) -> bool:
        return bool(countable and isfinite(value) and gap * abs(value) < blur)

    best, bound = None, inf
    if not too_fine(cutoff):
        values, bound, finished = _optimise_within(request, program, limits, cutoff, request.settings)
        best = None if values is None else values[:size] > 0.5
        if values is None or not finished or not too_fine(value := _worth(program, values)):
            return Outcome(best, bound, finished)
        cutoff = max(cutoff, value + abs(value) * gap / 2)
    # The gap is finer than the solver can see, so "worth more" becomes one more limit, until nothing meets it.
    # That limit lies almost along the objective, where CBC now and then finds no solution though there is one.
    highs = request.settings.model_copy(update={"solver": "highs"})
    while True:
        better = at_least(program, cutoff + max(allowance(abs(cutoff)), blur * 1e-9))
        values, most, finished = _optimise_within(request, program, [*limits, better], cutoff - 100 * blur, highs)
        best = best if values is None else values[:size] > 0.5
        if not finished:
            return Outcome(best, max(min(bound, most), cutoff), False)
        if values is None:
            return Outcome(best, cutoff, True)
        value = _worth(program, values)
        cutoff = value + abs(value) * gap / 2


def at_least(program: Program, value: float) -> Limit:
    """Holds the program's present objective to this value or more."""
    columns = np.flatnonzero(program.gain)
    return Limit(columns, -program.gain[columns], -value)


def _worth(program: Program, values: Floats) -> float:
    return fsum(program.gain * values.round())


def _limits(request: Request) -> list[Limit]:
    constraints = request.constraints
    rows = [*constraints.weights, *constraints.added]
    limits = [
        Limit(np.flatnonzero(weights), weights[weights != 0], capacity)
        for weights, capacity in zip(rows, [*constraints.capacity, *constraints.added_capacity], strict=True)
    ]
    if request.risk_limit is not None:
        lenient = request.covariance - 2 * ROUNDING * np.abs(request.covariance)
        tiers = np.arange(constraints.size).reshape(len(request.tiers), -1)
        limits += [Limit(columns, lenient, request.risk_limit) for columns in tiers]
    return limits


def _optimise_within(
    request: Request, program: Program, limits: list[Limit], cutoff: float, settings: SelectionSettings
) -> Answer:
    """Writes more digits of any limit that the answer breaks, and solves again."""
    size = request.constraints.size
    program = program.within(program.lower, program.upper)
    bound, misses = inf, 0
    if settings.solver == "cbc":
        limits = [replace(limit, digits=1) for limit in limits]
    while True:
        written = program.within(program.lower, program.upper)
        for limit in limits:
            limit.add_to(written)
        values, most, finished = optimise(written, settings, request.deadline, cutoff)
        bound = min(bound, most)
        if values is None:
            return Answer(None, bound, finished)
        values = values[: len(program.gain)]
        broken = [limit for limit in limits if not limit.holds(values)]
        if not broken and request.admits(values[:size] > 0.5):
            return Answer(values, bound, finished)
        for limit in broken:
            limit.add_cover(program, values)
        misses += 1
        if (settings.solver == "highs" or misses > _CBC_MISSES) and sum(limit.refine() for limit in broken):
            settings = settings.model_copy(update={"solver": "highs"})
        else:
            columns = broken[0].columns if broken else np.arange(size)
            chosen = values[columns] > 0.5
            program.add_rows(columns, np.where(chosen, 1, -1), chosen.sum() - 1)
