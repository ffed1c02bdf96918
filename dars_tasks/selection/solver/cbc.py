"""The CBC solver as an `Engine`, through python-mip."""

from math import inf, isfinite

import mip
import numpy as np
from mip import cbc as binding
from scipy.sparse import csr_array

from ...domain.catalog import Floats, Ints
from .engine import SolverResult, StopCriteria, wants_log

_Status = mip.OptimizationStatus
# CBC prints a complaint about a time limit much longer than this.
_MOST_SECONDS = 1e9
# cffi takes a lock the first time that a function is looked up, and holds the same lock while it parses a type. Were
# the garbage collector to free the first model during such a parse, its thread would wait for itself. So the destructor
# is looked up here, and the collector never takes the lock.
_DESTRUCTOR = binding.cbclib.Cbc_deleteModel


class Cbc:
    """A program loaded into CBC. It minimises the negated gain, since that is the sense in which CBC reads a cutoff."""

    def __init__(self, gain: Floats, lower: Floats, upper: Floats, integer: Ints) -> None:
        model = mip.Model(solver_name="cbc")
        model.verbose = int(wants_log())
        model.threads = 1
        model.preprocess = 0  # it is known to cut off optima
        self._model = model
        self._has_integers = bool(integer.any())
        if not self._has_integers:
            # CBC prints its first relaxation whatever `verbose` says, unless an integer solve came before.
            placeholder = model.add_var(ub=1, obj=1, var_type=mip.INTEGER)
            model.optimize()
            model.remove(placeholder)
        kinds = np.where(integer, mip.INTEGER, mip.CONTINUOUS)
        columns = zip(lower.tolist(), upper.tolist(), gain.tolist(), kinds.tolist(), strict=True)
        self._variables = [
            model.add_var(lb=least, ub=most, obj=-own_gain, var_type=kind) for least, most, own_gain, kind in columns
        ]

    def add_rows(self, matrix: csr_array, bounds: Floats) -> None:
        """Append the rows `matrix @ x <= bounds`."""
        variables = [self._variables[column] for column in matrix.indices.tolist()]
        coefficients = matrix.data.tolist()
        starts = matrix.indptr.tolist()
        for start, end, bound in zip(starts, starts[1:], bounds.tolist(), strict=False):
            if end > start:
                row = mip.LinExpr(variables[start:end], coefficients[start:end], -bound, mip.LESS_OR_EQUAL)
            else:
                # CBC skips an empty row, which would shift the numbers of the rest.
                row = mip.LinExpr(self._variables[:1], [0.0], -bound, mip.LESS_OR_EQUAL)
            self._model.add_constr(row)

    def drop_rows(self, rows: Ints) -> None:
        """Delete these rows."""
        self._model.remove([self._model.constrs[row] for row in rows.tolist()])

    def set_row_bounds(self, rows: Ints, bounds: Floats) -> None:
        """Change the right-hand sides of these rows."""
        for row, bound in zip(rows.tolist(), bounds.tolist(), strict=True):
            self._model.constrs[row].rhs = bound

    def set_columns(self, columns: Ints, gain: Floats, lower: Floats, upper: Floats) -> None:
        """Change the gains and the bounds of these variables."""
        changes = zip(columns.tolist(), gain.tolist(), lower.tolist(), upper.tolist(), strict=True)
        for column, own_gain, least, most in changes:
            variable = self._variables[column]
            variable.obj = -own_gain
            variable.lb = least
            variable.ub = most

    def solve_relaxation(self, seconds: float) -> tuple[Floats, Floats] | None:
        """Return the optimal values and the rows' duals, or None if none were found."""
        if self._model.optimize(max_seconds=min(seconds, _MOST_SECONDS), relax=True) != _Status.OPTIMAL:
            return None
        return self._values(), -np.array([row.pi for row in self._model.constrs], dtype=float)

    def optimise(self, stop: StopCriteria, seconds: float, *, only_branch: bool) -> SolverResult:
        """Solve the integer program, for at most so many seconds."""
        model = self._model
        if not self._has_integers or not model.num_rows:
            # Without an integer variable in a row, CBC would treat the program as a relaxation, and print it.
            model.add_constr(model.add_var(ub=1, var_type=mip.INTEGER) <= 1)
        model.max_mip_gap = stop.relative_gap
        model.max_mip_gap_abs = stop.absolute_gap
        if isfinite(stop.cutoff):
            model.cutoff = -stop.cutoff
        status = model.optimize(max_seconds=min(seconds, _MOST_SECONDS))
        if status in (_Status.INFEASIBLE, _Status.INT_INFEASIBLE, _Status.CUTOFF):
            return SolverResult(None, -inf, True)
        if status not in (_Status.OPTIMAL, _Status.FEASIBLE):
            return SolverResult(None, inf, False)
        return SolverResult(self._values(), -model.objective_bound, status == _Status.OPTIMAL)

    def _values(self) -> Floats:
        return np.array([variable.x for variable in self._variables], dtype=float)
