"""HiGHS, through python-mip's binding of its C interface, which takes whole arrays where `mip.Model` takes a row."""

from math import inf, isfinite
from typing import Any

import numpy as np
from mip import highs as binding
from scipy.sparse import csr_array

from ...domain.catalog import Floats, Ints
from .engine import Answer, Goal, wants_log

# With a good plan in hand and few variables left, all that remains is a short proof, which these would only delay.
# With several thousand variables under two limits, the heuristics halve the time.
_FEW_VARIABLES = 1000
_SHORT_PROOF = {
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


class Highs:
    """It minimises the negated gain, since that is the sense in which HiGHS reads a cutoff."""

    def __init__(self, gain: Floats, lower: Floats, upper: Floats, integer: Ints) -> None:
        self._lib = lib = binding.highslib
        # The destructor is looked up here, not when the model is freed: see `_FREE` in cbc.py.
        self._model = binding.ffi.gc(lib.Highs_create(), lib.Highs_destroy)
        self._columns, self._rows, self._integer = len(gain), 0, bool(integer.any())
        self._solved = False
        # Plans run side by side instead; one thread also keeps the answers repeatable.
        self._set(output_flag=wants_log(), threads=1)
        self._call("addCols", len(gain), -gain, lower, upper, 0, *[binding.ffi.NULL] * 3)
        if self._integer:
            self._call("changeColsIntegralityByRange", 0, len(gain) - 1, integer.astype(np.int32))

    def add_rows(self, matrix: csr_array, bounds: Floats) -> None:
        if self._solved:
            # New rows void the default steepest-edge weights, and setting them up again would outlast the next solve.
            self._set(simplex_dual_edge_weight_strategy=1)
        entries = (matrix.nnz, matrix.indptr, matrix.indices, matrix.data.astype(float))
        self._call("addRows", len(bounds), np.full(len(bounds), -inf), bounds, *entries)
        self._rows += len(bounds)

    def drop_rows(self, rows: Ints) -> None:
        self._call("deleteRowsBySet", len(rows), rows)
        self._rows -= len(rows)

    def set_row_bounds(self, rows: Ints, bounds: Floats) -> None:
        self._call("changeRowsBoundsBySet", len(rows), rows, np.full(len(rows), -inf), bounds)

    def set_columns(self, columns: Ints, gain: Floats, lower: Floats, upper: Floats) -> None:
        self._call("changeColsCostBySet", len(columns), columns, -gain)
        self._call("changeColsBoundsBySet", len(columns), columns, lower, upper)

    def relax(self, seconds: float) -> tuple[Floats, Floats] | None:
        return self._solution() if self._run(seconds) == self._lib.kHighsModelStatusOptimal else None

    def optimise(self, goal: Goal, seconds: float) -> Answer:
        lib = self._lib
        self._set(mip_rel_gap=float(goal.relative_gap), mip_abs_gap=float(goal.absolute_gap))
        if isfinite(goal.cutoff) and self._integer:
            self._set(objective_bound=float(-goal.cutoff), **(_SHORT_PROOF if self._columns <= _FEW_VARIABLES else {}))
        status = self._run(seconds)
        if status == lib.kHighsModelStatusInfeasible:
            return Answer(None, -inf, True)
        finished = status == lib.kHighsModelStatusOptimal
        if not self._integer:
            return Answer(self._solution()[0], -inf, True) if finished else Answer(None, inf, False)
        found, bound = np.zeros(1, dtype=np.int32), np.zeros(1)
        self._call("getIntInfoValue", b"primal_solution_status", found)
        self._call("getDoubleInfoValue", b"mip_dual_bound", bound)
        trusted = finished or status == lib.kHighsModelStatusTimeLimit
        values = self._solution()[0] if found[0] == lib.kHighsSolutionStatusFeasible else None
        return Answer(values, -float(bound[0]) if trusted else inf, finished)

    def _run(self, seconds: float) -> int:
        self._set(time_limit=self._lib.Highs_getRunTime(self._model) + seconds)  # its clock runs on from solve to solve
        self._lib.Highs_run(self._model)
        self._solved = True
        return int(self._lib.Highs_getModelStatus(self._model))

    def _solution(self) -> tuple[Floats, Floats]:
        values, duals = np.zeros(self._columns), np.zeros(self._rows)
        self._call("getSolution", values, binding.ffi.NULL, binding.ffi.NULL, duals)
        return values, -duals

    def _set(self, **options: float) -> None:
        for name, value in options.items():
            kind = "Bool" if isinstance(value, bool) else "Int" if isinstance(value, int) else "Double"
            self._call(f"set{kind}OptionValue", name.encode(), value)

    def _call(self, name: str, *arguments: Any) -> None:
        binding.check(getattr(self._lib, f"Highs_{name}")(self._model, *map(_for_c, arguments)))


def _for_c(argument: Any) -> Any:
    if not isinstance(argument, np.ndarray):
        return argument
    kind, name = (np.float64, "double[]") if argument.dtype.kind == "f" else (np.int32, "int[]")
    return binding.ffi.from_buffer(name, np.ascontiguousarray(argument, dtype=kind))
