"""Hands a program to HiGHS or CBC through python-mip."""

import os
from importlib import import_module
from math import inf, isfinite
from time import monotonic
from typing import NamedTuple

import mip
import numpy as np

from ...domain.catalog import Floats
from ...domain.findings import DarsError
from ...settings.planning import SelectionSettings
from . import highs_access
from .program import Program

# Solvers' tolerances are absolute, so the objective is scaled until its largest coefficient is this.
_LARGEST_GAIN = 1e5
_ROWS_PER_CLOCK_CHECK = 4096
_Status = mip.OptimizationStatus
# Each solver's library in python-mip, and what the finaliser of a model calls in it.
_DESTRUCTORS = {"highs": ("highslib", "Highs_destroy"), "cbc": ("cbclib", "Cbc_deleteModel")}

# With a good plan in hand and few variables left, all that remains is a short proof, which these would only delay.
_FEW_VARIABLES = 300
_HIGHS_SHORT_PROOF: dict[str, bool | int] = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 0,
}


class OutOfTimeError(Exception):
    """The deadline passed before there was an answer."""


class Answer(NamedTuple):
    values: Floats | None
    bound: float  # -inf if there is no solution
    finished: bool


class Vertex(NamedTuple):
    """The optimum of a relaxation. The bound and the reduced gains hold however inexact the solver was."""

    values: Floats
    bound: float
    reduced_gain: Floats  # moving a variable by 1, up or down, adds at most plus or minus this to the bound


def optimise(program: Program, settings: SelectionSettings, deadline: float, cutoff: float = -inf) -> Answer:
    """The program's optimum. Solutions worth no more than `cutoff` need not be found."""
    free = program.lower < program.upper
    constant = float(program.gain[~free] @ program.lower[~free])
    rest = program.without_fixed()
    if rest is None:
        return Answer(None, -inf, True)
    if not free.any():
        return Answer(program.lower, constant, True)
    try:
        model, scale = _load(rest, settings, deadline, relaxed=False)
        seconds = _seconds_left(deadline)
    except OutOfTimeError:
        return Answer(None, inf, False)

    # Half of the gap is kept back for the solver's own rounding.
    gap = settings.gap / 2
    assured = max(constant + float(np.minimum(rest.gain, 0).sum()), cutoff, 0.0)
    model.max_mip_gap, model.max_mip_gap_abs = gap, gap * assured * scale
    if isfinite(cutoff):
        model.cutoff = (constant - cutoff) * scale
        if settings.solver == "highs" and len(rest.gain) <= _FEW_VARIABLES:
            highs_access.set_options(model, _HIGHS_SHORT_PROOF)
    status = model.optimize(max_seconds=seconds)
    in_time = monotonic() < deadline
    if status in (_Status.INFEASIBLE, _Status.INT_INFEASIBLE, _Status.CUTOFF) and in_time:
        return Answer(None, cutoff, True)  # past the deadline, CBC says this of a relaxation that it left unfinished
    if status not in (_Status.OPTIMAL, _Status.FEASIBLE):
        return Answer(None, inf, False)

    values = program.lower.copy()
    values[free] = [variable.x for variable in model.vars]
    found, bound = float(program.gain @ values), constant - model.objective_bound / scale
    if status == _Status.OPTIMAL:
        bound = min(bound, found + abs(found) * gap)
    return Answer(values, max(bound, found, cutoff), status == _Status.OPTIMAL)


class Relaxation:
    """A program without integrality, kept loaded so that each solve starts from the one before."""

    def __init__(self, program: Program, settings: SelectionSettings) -> None:
        self._program, self._settings = program, settings
        self._lower, self._upper, self._bounds = program.lower, program.upper, program.bounds
        self._loaded: tuple[mip.Model, float] | None = None
        self._spent = 0.0

    def solve(self, lower: Floats, upper: Floats, bounds: Floats, deadline: float) -> Vertex:
        """The optimum within these bounds on the variables and rows. If none is found, its bound is infinite."""
        model, scale = self._loaded = self._loaded or _load(self._program, self._settings, deadline, relaxed=True)
        for row in np.flatnonzero(bounds != self._bounds).tolist():
            model.constrs[row].rhs = bounds[row]
        highs = self._settings.solver == "highs"
        if highs:
            highs_access.set_bounds(model, lower, upper)
        else:
            for column in np.flatnonzero((lower != self._lower) | (upper != self._upper)).tolist():
                model.vars[column].lb, model.vars[column].ub = lower[column], upper[column]
        self._lower, self._upper, self._bounds = lower, upper, bounds

        started, seconds = monotonic(), _seconds_left(deadline)
        if highs:
            status = model.optimize(max_seconds=self._spent + seconds)  # its clock runs on from solve to solve
        else:
            status = model.optimize(max_seconds=seconds, relax=True)
        self._spent += monotonic() - started
        _seconds_left(deadline)
        if status != _Status.OPTIMAL:
            return Vertex(lower, inf, np.zeros(len(lower)))
        values, duals = (
            highs_access.solution(model) if highs else ([v.x for v in model.vars], [row.pi for row in model.constrs])
        )
        # Any prices of 0 or more on the rows give a true bound (Neumaier and Shcherbina), so it is worked out here.
        prices = np.maximum(np.array(duals) / -scale, 0)
        reduced = self._program.gain - prices @ self._program.matrix()
        return Vertex(
            np.array(values), float(prices @ bounds + np.maximum(reduced * lower, reduced * upper).sum()), reduced
        )


def _load(program: Program, settings: SelectionSettings, deadline: float, *, relaxed: bool) -> tuple[mip.Model, float]:
    """The program as a minimisation, the one sense in which both solvers read a cutoff alike, and its scale."""
    _seconds_left(deadline)
    model = _empty_model(settings)
    if relaxed and settings.solver == "cbc":
        # CBC prints its first relaxation whatever `verbose` says, unless an integer solve came before.
        placeholder = model.add_var(ub=1, obj=1, var_type=mip.INTEGER)
        model.optimize()
        model.remove(placeholder)
    scale = _LARGEST_GAIN / (np.abs(program.gain).max() or 1.0)
    kinds = np.where(program.integer & (not relaxed), mip.INTEGER, mip.CONTINUOUS)
    columns = (program.lower, program.upper, -scale * program.gain, kinds)
    variables = [
        model.add_var(lb=lower, ub=upper, obj=cost, var_type=kind)
        for lower, upper, cost, kind in zip(*(column.tolist() for column in columns), strict=True)
    ]
    matrix = program.matrix()
    for first in range(0, len(program.bounds), _ROWS_PER_CLOCK_CHECK):
        _seconds_left(deadline)
        chunk = slice(first, first + _ROWS_PER_CLOCK_CHECK)
        block = matrix[chunk]
        terms = [variables[column] for column in block.indices.tolist()]
        starts, entries = block.indptr.tolist(), block.data.tolist()
        for start, end, bound in zip(starts, starts[1:], program.bounds[chunk].tolist(), strict=False):
            # CBC skips an empty row, which would shift the numbers of the rest.
            row = (terms[start:end], entries[start:end]) if end > start else (variables[:1], [0.0])
            model.add_constr(mip.LinExpr(*row, -bound, mip.LESS_OR_EQUAL))
    return model, scale


def _empty_model(settings: SelectionSettings) -> mip.Model:
    try:
        _look_up_destructor(settings.solver)
        model = mip.Model(solver_name=settings.solver)
    except (OSError, ImportError, NameError, AttributeError) as error:
        raise DarsError(f"The solver '{settings.solver}' cannot be loaded here: {error}") from error
    model.verbose = int(os.environ.get("DARS_SOLVER_LOG") == "1")
    # Plans run side by side instead; one thread also keeps the answers repeatable.
    model.threads = 1
    if settings.solver == "cbc":
        model.preprocess = 0  # it is known to cut off optima
    return model


def _look_up_destructor(solver: str) -> None:
    """Makes freeing a model lock-free, so that the garbage collector may do it at any moment and on any thread.

    cffi takes a lock the first time that a function is looked up, and holds the same lock while it parses a type. A
    collection during that parse, if it were the first to free a model, would wait for its own thread for ever.
    """
    library, destructor = _DESTRUCTORS[solver]
    getattr(getattr(import_module(f"mip.{solver}"), library), destructor)


def _seconds_left(deadline: float) -> float:
    seconds = deadline - monotonic()
    if seconds <= 0:
        raise OutOfTimeError
    return seconds
