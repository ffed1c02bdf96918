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
from .engine import Answer as Answer
from .engine import Engine, Goal
from .program import Program

# Solvers' tolerances are absolute, so the objective is scaled until its largest coefficient is this.
_LARGEST_GAIN = 1e5
_ROWS_PER_CLOCK_CHECK = 16384


class OutOfTimeError(Exception):
    """The deadline passed before there was an answer."""


class Vertex(NamedTuple):
    """The optimum of a relaxation. The bound and the reduced gains hold however inexact the solver was."""

    values: Floats
    bound: float  # inf if the solver found no optimum
    reduced_gain: (
        Floats  # a variable that leaves the end that this sign favours takes this much off the bound, per unit
    )
    prices: Floats  # of the rows


def optimise(program: Program, settings: SelectionSettings, deadline: float, cutoff: float = -inf) -> Answer:
    """The program's optimum. Solutions worth no more than `cutoff` need not be found."""
    free = program.lower < program.upper
    constant = float(program.gain[~free] @ program.lower[~free])
    rest = program.without_fixed()
    if rest is None:
        return Answer(None, -inf, True)
    if not free.any():
        return Answer(program.lower, constant, True)
    # Half of the gap is kept back for the solver's own rounding.
    gap, scale = settings.gap / 2, _scale(rest)
    assured = max(constant + float(np.minimum(rest.gain, 0).sum()), cutoff, 0.0)
    try:
        engine = _load(rest, settings, deadline, relaxed=False)
        goal = Goal(gap, gap * assured * scale, (cutoff - constant) * scale)
        solution, bound, finished = engine.optimise(goal, seconds_left(deadline))
    except OutOfTimeError:
        return Answer(None, inf, False)
    bound = constant + bound / scale
    if solution is None:
        # Past the deadline, CBC calls a relaxation that it left unfinished infeasible.
        doubtful = finished and monotonic() >= deadline
        return Answer(None, inf, False) if doubtful else Answer(None, max(bound, cutoff), finished)

    values = program.lower.copy()
    values[free] = solution
    found = float(program.gain @ values)
    if finished:
        bound = min(bound, found + abs(found) * gap)
    return Answer(values, max(bound, found, cutoff), finished)


class Relaxation:
    """A program without integrality, kept loaded so that each solve starts from the one before."""

    def __init__(self, program: Program, settings: SelectionSettings) -> None:
        self.program, self._settings, self._scale = program, settings, _scale(program)
        self._columns = np.array([program.gain, program.lower, program.upper])
        self._engine: Engine | None = None

    def add_rows(self, rows: csr_array, bounds: Floats) -> None:
        self.program.add_matrix(rows, bounds)
        if self._engine:
            self._engine.add_rows(rows, bounds)

    def drop_rows(self, dropped: Bools) -> None:
        self.program.keep_rows(~dropped)
        if self._engine:
            self._engine.drop_rows(np.flatnonzero(dropped))

    def set_row_bounds(self, bounds: Floats) -> None:
        if self._engine and len(rows := np.flatnonzero(bounds != self.program.bounds)):
            self._engine.set_row_bounds(rows, bounds[rows])
        self.program.bounds = bounds

    def solve(self, lower: Floats, upper: Floats, deadline: float, tilt: Floats | float = 0.0) -> Vertex:
        """The optimum within these bounds. A tilt is added to the gains for the solver, but is no part of the bound."""
        program = self.program
        engine = self._engine = self._engine or _load(program, self._settings, deadline, relaxed=True)
        columns = np.array([program.gain + tilt, lower, upper])
        if len(changed := np.flatnonzero((columns != self._columns).any(axis=0))):
            engine.set_columns(changed, columns[0, changed] * self._scale, lower[changed], upper[changed])
        self._columns = columns
        solution = engine.relax(seconds_left(deadline))
        if solution is None:
            seconds_left(deadline)
            return Vertex(lower, inf, np.zeros(len(lower)), np.zeros(len(program.bounds)))
        # Any prices of 0 or more on the rows give a true bound (Neumaier and Shcherbina), so it is worked out here.
        prices = np.maximum(solution[1] / self._scale, 0)
        reduced = program.gain - prices @ program.matrix()
        bound = prices @ program.bounds + np.maximum(reduced * lower, reduced * upper).sum()
        return Vertex(solution[0], float(bound), reduced, prices)


def seconds_left(deadline: float) -> float:
    """Raises `OutOfTimeError` if there are none."""
    seconds = deadline - monotonic()
    if seconds <= 0:
        raise OutOfTimeError
    return seconds


def load_ahead(settings: SelectionSettings) -> None:
    """Loads the solver in the background, for a command that first has to wait for its database."""

    def load() -> None:
        with suppress(Exception):  # the first solve will say what is wrong
            import_module(".highs", __package__)

    if settings.solver == "highs":  # loading CBC changes the working directory for a moment
        Thread(target=load, daemon=True).start()


def _scale(program: Program) -> float:
    return float(_LARGEST_GAIN / (np.abs(program.gain).max() or 1.0))


def _load(program: Program, settings: SelectionSettings, deadline: float, *, relaxed: bool) -> Engine:
    seconds_left(deadline)
    columns = (_scale(program) * program.gain, program.lower, program.upper, program.integer & (not relaxed))
    try:
        # Only the solver in use is loaded.
        kind: type[Engine] = getattr(import_module(f".{settings.solver}", __package__), settings.solver.title())
        engine = kind(*columns)
    except (OSError, ImportError, NameError, AttributeError) as error:
        raise DarsError(f"The solver '{settings.solver}' cannot be loaded here: {error}") from error
    matrix = program.matrix()
    for first in range(0, len(program.bounds), _ROWS_PER_CLOCK_CHECK):
        seconds_left(deadline)
        chunk = slice(first, first + _ROWS_PER_CLOCK_CHECK)
        engine.add_rows(matrix[chunk], program.bounds[chunk])
    return engine
