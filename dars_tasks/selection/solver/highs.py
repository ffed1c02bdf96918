"""The HiGHS solver as an `Engine`.

It uses python-mip's binding of the C interface, which takes whole arrays where `mip.Model` takes one row at a time.
"""

from math import inf, isfinite
from typing import Any

import numpy as np
from mip import highs as binding
from scipy.sparse import csr_array

from ...domain.catalog import Floats, Ints
from .engine import SolverResult, StopCriteria, wants_log

# With a good incumbent and few variables left, all that remains is a short proof, which these features would only
# delay. With several thousand variables under two limits, the heuristics halve the time.
_FEW_VARIABLES = 1000
_SHORT_PROOF_OPTIONS = {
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
_DEVEX_PRICING = 1  # a value of the option simplex_dual_edge_weight_strategy


class Highs:
    """A program loaded into HiGHS. It minimises the negated gain, the sense in which HiGHS reads a cutoff."""

    def __init__(self, gain: Floats, lower: Floats, upper: Floats, integer: Ints) -> None:
        self._lib = binding.highslib
        # The destructor is looked up here, not when the model is freed: see `_DESTRUCTOR` in cbc.py.
        self._model = binding.ffi.gc(self._lib.Highs_create(), self._lib.Highs_destroy)
        self._column_count = len(gain)
        self._row_count = 0
        self._has_integers = bool(integer.any())
        self._has_run = False
        # Plans run side by side instead of threads within a solve. One thread also makes the answers repeatable.
        self._set_options(output_flag=wants_log(), threads=1)
        null = binding.ffi.NULL
        self._call("addCols", len(gain), -gain, lower, upper, 0, null, null, null)
        if self._has_integers:
            self._call("changeColsIntegralityByRange", 0, len(gain) - 1, integer.astype(np.int32))

    def add_rows(self, matrix: csr_array, bounds: Floats) -> None:
        """Append the rows `matrix @ x <= bounds`."""
        if self._has_run:
            # New rows void the default steepest-edge weights, and setting them up again would outlast the next solve.
            self._set_options(simplex_dual_edge_weight_strategy=_DEVEX_PRICING)
        entries = (matrix.nnz, matrix.indptr, matrix.indices, matrix.data.astype(float))
        self._call("addRows", len(bounds), np.full(len(bounds), -inf), bounds, *entries)
        self._row_count += len(bounds)

    def drop_rows(self, rows: Ints) -> None:
        """Delete these rows."""
        self._call("deleteRowsBySet", len(rows), rows)
        self._row_count -= len(rows)

    def set_row_bounds(self, rows: Ints, bounds: Floats) -> None:
        """Change the right-hand sides of these rows."""
        self._call("changeRowsBoundsBySet", len(rows), rows, np.full(len(rows), -inf), bounds)

    def set_columns(self, columns: Ints, gain: Floats, lower: Floats, upper: Floats) -> None:
        """Change the gains and the bounds of these variables."""
        self._call("changeColsCostBySet", len(columns), columns, -gain)
        self._call("changeColsBoundsBySet", len(columns), columns, lower, upper)

    def solve_relaxation(self, seconds: float) -> tuple[Floats, Floats] | None:
        """Return the optimal values and the rows' duals, or None if none were found."""
        if self._run(seconds) != self._lib.kHighsModelStatusOptimal:
            return None
        return self._values_and_duals()

    def optimise(self, stop: StopCriteria, seconds: float, *, only_branch: bool) -> SolverResult:
        """Solve the integer program, for at most so many seconds."""
        lib = self._lib
        self._set_options(mip_rel_gap=float(stop.relative_gap), mip_abs_gap=float(stop.absolute_gap))
        has_cutoff = isfinite(stop.cutoff) and self._has_integers
        if has_cutoff:
            self._set_options(objective_bound=float(-stop.cutoff))
        if (has_cutoff or only_branch) and self._column_count <= _FEW_VARIABLES:
            self._set_options(**_SHORT_PROOF_OPTIONS)

        status = self._run(seconds)
        if status == lib.kHighsModelStatusInfeasible:
            return SolverResult(None, -inf, True)
        finished = status == lib.kHighsModelStatusOptimal
        if not self._has_integers:
            if not finished:
                return SolverResult(None, inf, False)
            # HiGHS states no bound for a linear program. The caller raises this one to the solution's value.
            values, _ = self._values_and_duals()
            return SolverResult(values, -inf, True)

        bound = inf
        if finished or status == lib.kHighsModelStatusTimeLimit:
            bound = -self._float_info(b"mip_dual_bound")
        if self._int_info(b"primal_solution_status") != lib.kHighsSolutionStatusFeasible:
            return SolverResult(None, bound, finished)
        values, _ = self._values_and_duals()
        return SolverResult(values, bound, finished)

    def _run(self, seconds: float) -> int:
        """Solve, and return the model's status."""
        # The solver's clock runs on from solve to solve.
        self._set_options(time_limit=self._lib.Highs_getRunTime(self._model) + seconds)
        self._lib.Highs_run(self._model)
        self._has_run = True
        return int(self._lib.Highs_getModelStatus(self._model))

    def _values_and_duals(self) -> tuple[Floats, Floats]:
        values = np.zeros(self._column_count)
        duals = np.zeros(self._row_count)
        self._call("getSolution", values, binding.ffi.NULL, binding.ffi.NULL, duals)
        return values, -duals

    def _int_info(self, name: bytes) -> int:
        buffer = np.zeros(1, dtype=np.int32)
        self._call("getIntInfoValue", name, buffer)
        return int(buffer[0])

    def _float_info(self, name: bytes) -> float:
        buffer = np.zeros(1)
        self._call("getDoubleInfoValue", name, buffer)
        return float(buffer[0])

    def _set_options(self, **options: float) -> None:
        for name, value in options.items():
            if isinstance(value, bool):
                self._call("setBoolOptionValue", name.encode(), value)
            elif isinstance(value, int):
                self._call("setIntOptionValue", name.encode(), value)
            else:
                self._call("setDoubleOptionValue", name.encode(), value)

    def _call(self, name: str, *arguments: Any) -> None:
        """Call the C function `Highs_<name>` on the model, and raise if it reports an error."""
        function = getattr(self._lib, f"Highs_{name}")
        binding.check(function(self._model, *map(_as_c_argument, arguments)))


def _as_c_argument(argument: Any) -> Any:
    """Turn a NumPy array into a C array, which shares its memory if the type fits. Anything else passes unchanged."""
    if not isinstance(argument, np.ndarray):
        return argument
    if argument.dtype.kind == "f":
        return binding.ffi.from_buffer("double[]", np.ascontiguousarray(argument, dtype=np.float64))
    return binding.ffi.from_buffer("int[]", np.ascontiguousarray(argument, dtype=np.int32))
