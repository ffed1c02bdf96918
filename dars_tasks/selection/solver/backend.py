"""Hands a program to HiGHS or CBC, scaled to suit them and within a deadline."""

from contextlib import suppress
from importlib import import_module
from math import inf
from threading import Thread
from time import monotonic
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...domain.catalog import Bools, Floats
from ...domain.findings import DarsError
from ...settings.selection import SelectionSettings
from ..sparse import weighted_rows
from .engine import Engine, SolverResult, StopCriteria
from .program import Program

# A value of a relaxation counts as 0 or 1 if it is this close, which is the solvers' own tolerance.
INTEGRALITY_TOLERANCE = 1e-6
# Solvers' tolerances are absolute, so the objective is scaled until its largest coefficient is this.
_LARGEST_GAIN = 1e5
# A large program is loaded so many rows at a time, so that the deadline is noticed in between.
_ROWS_PER_CLOCK_CHECK = 16384


class OutOfTimeError(Exception):
    """The deadline passed before there was an answer."""


class Vertex(NamedTuple):
    """The optimum of a relaxation. The bound and the reduced gains hold however inexact the solver was.

    A reduced gain is what a minimisation calls a reduced cost. Its sign says which end of its range the variable
    favours, and its size how much the bound falls for each unit that the variable moves away from that end.
    """

    values: Floats
    bound: float  # inf if the solver found no optimum
    reduced_gain: Floats  # per variable
    duals: Floats  # per row


def is_fractional(values: Floats) -> Bools:
    """Return which of a relaxation's values lie strictly between 0 and 1."""
    return (values > INTEGRALITY_TOLERANCE) & (values < 1 - INTEGRALITY_TOLERANCE)


def optimise(
    program: Program, settings: SelectionSettings, deadline: float, cutoff: float = -inf, *, only_branch: bool = False
) -> SolverResult:
    """Solve an integer program to within the settings' gap. Solutions worth no more than `cutoff` need not be found.

    `only_branch` says that the relaxation is too weak to guide the solver's heuristics, or to gain from its cuts.
    """
    free = program.lower < program.upper
    constant = float(program.gain[~free] @ program.lower[~free])
    presolved = program.without_fixed()
    if presolved is None:
        return SolverResult(None, -inf, True)
    if not free.any():
        return SolverResult(program.lower, constant, True)

    gap = settings.gap / 2  # the other half is left for the solver's own rounding
    scale = _objective_scale(presolved)
    # The solver does not see the constant, so it is also told the gap as an amount.
    least_value = max(constant + float(np.minimum(presolved.gain, 0).sum()), cutoff, 0.0)
    stop = StopCriteria(relative_gap=gap, absolute_gap=gap * least_value * scale, cutoff=(cutoff - constant) * scale)
    try:
        engine = _load(presolved, settings, deadline, relaxed=False)
        solution, bound, finished = engine.optimise(stop, seconds_left(deadline), only_branch=only_branch)
    except OutOfTimeError:
        return SolverResult(None, inf, False)

    bound = constant + bound / scale
    if solution is None:
        if finished and monotonic() >= deadline:
            # Past the deadline, CBC calls a relaxation that it left unfinished infeasible.
            return SolverResult(None, inf, False)
        return SolverResult(None, max(bound, cutoff), finished)

    values = program.lower.copy()
    values[free] = solution
    value = float(program.gain @ values)
    if finished:
        bound = min(bound, value + abs(value) * gap)
    return SolverResult(values, max(bound, value, cutoff), finished)


class Relaxation:
    """A program without integrality, which stays loaded so that each solve is warm-started from the one before."""

    def __init__(self, program: Program, settings: SelectionSettings) -> None:
        self.program = program
        self._settings = settings
        self._scale = _objective_scale(program)
        self._loaded_columns = np.array([program.gain, program.lower, program.upper])
        self._engine: Engine | None = None  # loaded by the first solve

    def add_rows(self, rows: csr_array, bounds: Floats) -> None:
        """Append the rows `rows @ x <= bounds`."""
        self.program.add_matrix(rows, bounds)
        if self._engine:
            self._engine.add_rows(rows, bounds)

    def drop_rows(self, dropped: Bools) -> None:
        """Delete the rows that are marked."""
        self.program.drop_rows(dropped)
        if self._engine:
            self._engine.drop_rows(np.flatnonzero(dropped))

    def set_row_bounds(self, bounds: Floats) -> None:
        """Replace the right-hand sides of all rows."""
        changed = np.flatnonzero(bounds != self.program.bounds)
        if self._engine and len(changed):
            self._engine.set_row_bounds(changed, bounds[changed])
        self.program.bounds = bounds

    def solve(self, lower: Floats, upper: Floats, deadline: float, perturbation: Floats | float = 0.0) -> Vertex:
        """Return the optimum within these bounds on the variables, or raise `OutOfTimeError`.

        The perturbation is added to the gains that the solver sees, but is no part of the bound or the reduced gains.
        """
        program = self.program
        if self._engine is None:
            self._engine = _load(program, self._settings, deadline, relaxed=True)
        gain = program.gain + perturbation
        columns = np.array([gain, lower, upper])
        changed = np.flatnonzero((columns != self._loaded_columns).any(axis=0))
        if len(changed):
            self._engine.set_columns(changed, gain[changed] * self._scale, lower[changed], upper[changed])
        self._loaded_columns = columns

        solution = self._engine.solve_relaxation(seconds_left(deadline))
        if solution is None:
            check_deadline(deadline)
            return Vertex(lower, inf, np.zeros(len(lower)), np.zeros(len(program.bounds)))
        values, scaled_duals = solution
        # Any duals of 0 or more give a true bound (Neumaier and Shcherbina's safe bound), so it is worked out here.
        duals = np.maximum(scaled_duals / self._scale, 0)
        reduced_gain = program.gain - weighted_rows(program.matrix(), duals)
        bound = duals @ program.bounds + np.maximum(reduced_gain * lower, reduced_gain * upper).sum()
        return Vertex(values, float(bound), reduced_gain, duals)


def seconds_left(deadline: float) -> float:
    """Return the seconds until the deadline, or raise `OutOfTimeError` if it has passed."""
    seconds = deadline - monotonic()
    if seconds <= 0:
        raise OutOfTimeError
    return seconds


def check_deadline(deadline: float) -> None:
    """Raise `OutOfTimeError` if the deadline has passed."""
    seconds_left(deadline)


def _objective_scale(program: Program) -> float:
    """Return the factor by which the gains are multiplied for the solver."""
    largest = np.abs(program.gain).max()
    if largest == 0:
        return _LARGEST_GAIN
    return float(_LARGEST_GAIN / largest)


def _load(program: Program, settings: SelectionSettings, deadline: float, *, relaxed: bool) -> Engine:
    """Load the program into the solver that the settings name."""
    check_deadline(deadline)
    integer = program.integer
    if relaxed:
        integer = np.zeros_like(integer)
    gain = _objective_scale(program) * program.gain
    try:
        engine = _engine_class(settings.solver)(gain, program.lower, program.upper, integer)
    except (OSError, ImportError, NameError, AttributeError) as error:
        raise DarsError(f"The solver '{settings.solver}' cannot be loaded here: {error}") from error
    matrix = program.matrix()
    for first in range(0, len(program.bounds), _ROWS_PER_CLOCK_CHECK):
        check_deadline(deadline)
        chunk = slice(first, first + _ROWS_PER_CLOCK_CHECK)
        engine.add_rows(matrix[chunk], program.bounds[chunk])
    return engine


def preload_solver(settings: SelectionSettings) -> None:
    """Import the solver in the background while a command waits for its database. That saves `dars plan` about 4%."""

    def load() -> None:
        with suppress(Exception):  # the first solve will say what is wrong
            import_module(".highs", __package__)

    if settings.solver == "highs":  # loading CBC changes the working directory for a moment
        Thread(target=load, daemon=True).start()


def _engine_class(solver: str) -> type[Engine]:
    """Import the named solver, and not the other, which need not be installed."""
    if solver == "cbc":
        from .cbc import Cbc

        return Cbc
    from .highs import Highs

    return Highs
