"""Hands a program to HiGHS or CBC through python-mip."""

import os
from math import inf, isfinite
from time import monotonic
from typing import NamedTuple

import mip
import numpy as np

from ..catalog import Floats
from ..findings import DarsError
from ..settings.planning import SelectionSettings
from .program import Program

# Solvers' tolerances are absolute, so the objective is scaled until its largest coefficient is this.
_LARGEST_GAIN = 1e5
_ROWS_PER_CLOCK_CHECK = 4096
_Status = mip.OptimizationStatus

# On these models each of them costs more than it saves.
_HIGHS_SWITCHED_OFF = (
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
    "mip_detect_symmetry",
)


class OutOfTimeError(Exception):
    """The deadline passed before there was an answer."""


class Answer(NamedTuple):
    values: Floats | None
    bound: float
    finished: bool


def optimise(program: Program, settings: SelectionSettings, deadline: float, cutoff: float = -inf) -> Answer:
    """The program's optimum. Solutions worth no more than `cutoff` need not be found."""
    try:
        model, scale = _load(program, settings, deadline, relaxed=False)
        seconds = _seconds_left(deadline)
    except OutOfTimeError:
        return Answer(None, inf, False)
    # Half of the gap is kept back for the solver's own rounding.
    model.max_mip_gap, model.max_mip_gap_abs = settings.gap / 2, 0.0
    if isfinite(cutoff):
        model.cutoff = -cutoff * scale
    status = model.optimize(max_seconds=seconds)
    if status in (_Status.INFEASIBLE, _Status.INT_INFEASIBLE, _Status.CUTOFF):
        # CBC also says "infeasible" when the clock stops its first relaxation.
        return Answer(None, cutoff, True) if monotonic() < deadline else Answer(None, inf, False)
    if status not in (_Status.OPTIMAL, _Status.FEASIBLE):
        return Answer(None, inf, False)
    values = _values(model)
    found, bound = float(program.gain @ values), -model.objective_bound / scale
    if status == _Status.OPTIMAL:
        bound = min(bound, found + abs(found) * settings.gap / 2)
    return Answer(values, max(bound, found, cutoff), status == _Status.OPTIMAL)


def _load(program: Program, settings: SelectionSettings, deadline: float, *, relaxed: bool) -> tuple[mip.Model, float]:
    """The program as a minimisation, the one sense in which both solvers read a cutoff alike, and its scale."""
    _seconds_left(deadline)
    model = _empty_model(settings)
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
            if end > start or bound < 0:
                model.add_constr(mip.LinExpr(terms[start:end], entries[start:end], -bound, mip.LESS_OR_EQUAL))
    return model, scale


def _empty_model(settings: SelectionSettings) -> mip.Model:
    try:
        model = mip.Model(solver_name=settings.solver)
    except (OSError, ImportError, NameError) as error:
        raise DarsError(f"The solver '{settings.solver}' cannot be loaded here: {error}") from error
    model.verbose = int(os.environ.get("DARS_SOLVER_LOG") == "1")
    # Plans run side by side instead; one thread also keeps the answers repeatable.
    model.threads = 1
    if settings.solver == "cbc":
        model.preprocess = 0  # it is known to cut off optima
    elif settings.formulation == "levels":
        for option in _HIGHS_SWITCHED_OFF:
            model.solver._set_bool_option_value(option, False)  # python-mip has no public way
    return model


def _values(model: mip.Model) -> Floats:
    return np.array([variable.x for variable in model.vars], dtype=float)


def _seconds_left(deadline: float) -> float:
    seconds = deadline - monotonic()
    if seconds <= 0:
        raise OutOfTimeError
    return seconds
