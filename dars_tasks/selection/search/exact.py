"""Solves a program so that neither the selection nor its proof rests on a solver's tolerances."""

from collections.abc import Sequence
from dataclasses import replace
from math import fsum, inf, isfinite

import numpy as np

from ...domain.catalog import Floats, Ints
from ...settings.selection import SelectionSettings
from ..request import Outcome, Request
from ..rounding import ROUNDING, allowance
from ..solver.backend import optimise
from ..solver.digits import DigitLimit
from ..solver.engine import SolverResult
from ..solver.program import Program

# A solver tells two objective values apart only if they differ by this share of the largest gain.
_RESOLUTION = 1e-8
# As multiples of that resolution: the least improvement that counts, which matters where the value is about 0, and how
# far the solver's own cutoff stays below the exact one, so that its tolerances cannot cut off an improvement.
_LEAST_IMPROVEMENT = 1e-9
_CUTOFF_MARGIN = 100
# CBC now and then calls rows with carries infeasible. So its near misses are cut off singly, and HiGHS takes over after
# this many.
_MOST_CBC_MISSES = 12
# A second digit makes a risk limit several times slower to solve, so this many of its near misses are cut off singly.
_MOST_RISK_MISSES = 3
# A near miss is over its limit by so little that one of its cheapest few requirements mends it.
_MOST_DROPS_TRIED = 20


def solve_checked(
    request: Request, program: Program, cutoff: float = -inf, extra_limits: Sequence[DigitLimit] = ()
) -> Outcome:
    """Return the program's best selection within the request's limits and the extra ones, if it beats `cutoff`."""
    size, gap = request.constraints.size, request.settings.gap
    limits = [*_limits_of(request), *extra_limits]
    resolution = _RESOLUTION * np.abs(program.gain[program.lower < program.upper]).max(initial=0.0)
    # Only an objective over integer variables can be written as an exact limit.
    has_integer_objective = program.integer[program.gain != 0].all()

    def gap_is_too_fine(value: float) -> bool:
        return bool(has_integer_objective and isfinite(value) and gap * abs(value) < resolution)

    best, bound = None, inf
    if not gap_is_too_fine(cutoff):
        values, bound, finished = _optimise_within(request, program, limits, cutoff, request.settings)
        if values is None:
            return Outcome(None, bound, finished)
        best = values[:size] > 0.5
        value = _objective_value(program, values)
        if not finished or not gap_is_too_fine(value):
            return Outcome(best, bound, finished)
        cutoff = max(cutoff, value + abs(value) * gap / 2)

    # The gap is finer than the solver can see, so "worth more" becomes one more limit, until nothing meets it.
    # That limit lies almost along the objective, where CBC now and then finds no solution though there is one.
    settings = _with_highs(request.settings)
    while True:
        better = objective_at_least(program, cutoff + max(allowance(abs(cutoff)), resolution * _LEAST_IMPROVEMENT))
        solver_cutoff = cutoff - _CUTOFF_MARGIN * resolution
        values, last_bound, finished = _optimise_within(request, program, [*limits, better], solver_cutoff, settings)
        if values is not None:
            best = values[:size] > 0.5
        if not finished:
            return Outcome(best, max(min(bound, last_bound), cutoff), False)
        if values is None:
            return Outcome(best, cutoff, True)
        value = _objective_value(program, values)
        cutoff = value + abs(value) * gap / 2


def objective_at_least(program: Program, value: float) -> DigitLimit:
    """Return the limit that holds the program's present objective to this value or more."""
    columns = np.flatnonzero(program.gain)
    return DigitLimit(columns, -program.gain[columns], -value)


def _objective_value(program: Program, values: Floats) -> float:
    """Return the exact objective value of a solution in which only integer variables earn."""
    return fsum(program.gain * values.round())


def _with_highs(settings: SelectionSettings) -> SelectionSettings:
    return settings.model_copy(update={"solver": "highs"})


def _limits_of(request: Request) -> list[DigitLimit]:
    """Return the request's limits on amounts and on risk."""
    constraints = request.constraints
    rows = [*constraints.weights, *constraints.added]
    capacities = [*constraints.capacity, *constraints.added_capacity]
    limits = [
        DigitLimit(np.flatnonzero(weights), weights[weights != 0], capacity)
        for weights, capacity in zip(rows, capacities, strict=True)
    ]
    if request.risk_limit is not None:
        # It is lowered by more than rounding, so that no selection which the request admits is shut out.
        covariance = _triangular(request.covariance - 2 * ROUNDING * np.abs(request.covariance))
        columns_by_tier = np.arange(constraints.size).reshape(len(request.tiers), -1)
        limits += [DigitLimit(columns, covariance, request.risk_limit) for columns in columns_by_tier]
    return limits


def _triangular(covariance: Floats) -> Floats:
    """Return a matrix with the same sum over any selection, in which each pair stands once.

    A pair stands in the row of the member with the larger variance. Once a solver has branched on those, which it does
    first, their rows are exact. That takes several times fewer nodes than half of each pair in either row.
    """
    variance = np.diag(covariance)
    rank = np.argsort(np.argsort(-variance, kind="stable"))
    return np.where(rank[:, None] < rank, covariance + covariance.T, np.diag(variance))


def _optimise_within(
    request: Request, program: Program, limits: list[DigitLimit], cutoff: float, settings: SelectionSettings
) -> SolverResult:
    """Solve with the limits written to a few digits, and again with tighter rows while the answer breaks one."""
    size = request.constraints.size
    program = program.copy()
    if settings.solver == "cbc":
        limits = [replace(limit, digits=1) for limit in limits]
    has_risk_limit = request.risk_limit is not None
    bound = inf
    misses = 0
    while True:
        with_limits = program.copy()
        for limit in limits:
            limit.add_to(with_limits)
        result = optimise(with_limits, settings, request.deadline, cutoff, only_branch=has_risk_limit)
        bound = min(bound, result.bound)
        if result.values is None:
            return SolverResult(None, bound, result.finished)
        values = result.values[: len(program.gain)]
        broken = [limit for limit in limits if not limit.holds(values)]
        if not broken and request.admits(values[:size] > 0.5):
            return SolverResult(values, bound, result.finished)
        if not result.finished:
            return SolverResult(_without_one(request, program, limits, values), bound, False)

        misses += 1
        for limit in broken:
            limit.add_cover(program, values)
        may_use_carries = settings.solver == "highs" or misses > _MOST_CBC_MISSES
        if misses <= _MOST_RISK_MISSES and all(limit.is_quadratic for limit in broken):
            may_use_carries = False
        if may_use_carries and _refine_all(broken):
            settings = _with_highs(settings)
        elif broken:
            _add_no_good_cut(program, broken[0].columns, values)
        else:
            _add_no_good_cut(program, np.arange(size), values)


def _without_one(request: Request, program: Program, limits: list[DigitLimit], values: Floats) -> Floats | None:
    """Return a near miss less the cheapest requirement that makes it fit, for when no time is left to solve again.

    Returns None if there is none, or if the program has variables besides the selection, which would have to follow.
    """
    if len(values) > request.constraints.size:
        return None
    droppable = np.flatnonzero((values > 0.5) & (program.lower == 0))
    for entry in droppable[np.argsort(program.gain[droppable], kind="stable")][:_MOST_DROPS_TRIED]:
        fewer = values.round()
        fewer[entry] = 0
        if all(limit.holds(fewer) for limit in limits) and request.admits(fewer > 0.5):
            return fewer
    return None


def _refine_all(limits: list[DigitLimit]) -> bool:
    """Write more digits of each limit. Return whether any of them had more."""
    refined = [limit.refine() for limit in limits]
    return any(refined)


def _add_no_good_cut(program: Program, columns: Ints, values: Floats) -> None:
    """Add the row that forbids exactly this assignment of these 0-1 variables."""
    chosen = values[columns] > 0.5
    program.add_rows(columns, np.where(chosen, 1, -1), chosen.sum() - 1)
