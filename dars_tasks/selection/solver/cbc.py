"""CBC, through python-mip."""

from math import inf, isfinite

import mip
import numpy as np
from mip import cbc as binding
from scipy.sparse import csr_array

from ...domain.catalog import Floats, Ints
from .engine import Answer, Goal, wants_log

_Status = mip.OptimizationStatus
_LONGEST = 1e9  # seconds; it complains aloud of much more
# cffi takes a lock the first time that a function is looked up, and holds the same lock while it parses a type. Were
# the collector to free the first model during such a parse, its thread would wait for itself. Now it never takes one.
_FREE = binding.cbclib.Cbc_deleteModel


class Cbc:
    """It minimises the negated gain, since that is the sense in which CBC reads a cutoff."""

    def __init__(self, gain: Floats, lower: Floats, upper: Floats, integer: Ints) -> None:
        self._model = model = mip.Model(solver_name="cbc")
        model.verbose, model.threads = int(wants_log()), 1
        model.preprocess = 0  # it is known to cut off optima
        self._integer = bool(integer.any())
        if not self._integer:
            # CBC prints its first relaxation whatever `verbose` says, unless an integer solve came before.
            placeholder = model.add_var(ub=1, obj=1, var_type=mip.INTEGER)
            model.optimize()
            model.remove(placeholder)
        columns = (lower, upper, -gain, np.where(integer, mip.INTEGER, mip.CONTINUOUS))
        self._variables = [
            model.add_var(lb=least, ub=most, obj=cost, var_type=kind)
            for least, most, cost, kind in zip(*(column.tolist() for column in columns), strict=True)
        ]

    def add_rows(self, matrix: csr_array, bounds: Floats) -> None:
        terms = [self._variables[column] for column in matrix.indices.tolist()]
        starts, entries = matrix.indptr.tolist(), matrix.data.tolist()
        for start, end, bound in zip(starts, starts[1:], bounds.tolist(), strict=False):
            # CBC skips an empty row, which would shift the numbers of the rest.
            row = (terms[start:end], entries[start:end]) if end > start else (self._variables[:1], [0.0])
            self._model.add_constr(mip.LinExpr(*row, -bound, mip.LESS_OR_EQUAL))

    def drop_rows(self, rows: Ints) -> None:
        self._model.remove([self._model.constrs[row] for row in rows.tolist()])

    def set_row_bounds(self, rows: Ints, bounds: Floats) -> None:
        for row, bound in zip(rows.tolist(), bounds.tolist(), strict=True):
            self._model.constrs[row].rhs = bound

    def set_columns(self, columns: Ints, gain: Floats, lower: Floats, upper: Floats) -> None:
        for column, *changed in zip(*(each.tolist() for each in (columns, -gain, lower, upper)), strict=True):
            variable = self._variables[column]
            variable.obj, variable.lb, variable.ub = changed

    def relax(self, seconds: float) -> tuple[Floats, Floats] | None:
        if self._model.optimize(max_seconds=min(seconds, _LONGEST), relax=True) != _Status.OPTIMAL:
            return None
        return self._values(), -np.array([row.pi for row in self._model.constrs], dtype=float)

    def optimise(self, goal: Goal, seconds: float) -> Answer:
        model = self._model
        if not self._integer or not model.num_rows:
            # It would treat the program as a relaxation, and print it.
            model.add_constr(model.add_var(ub=1, var_type=mip.INTEGER) <= 1)
        model.max_mip_gap, model.max_mip_gap_abs = goal.relative_gap, goal.absolute_gap
        if isfinite(goal.cutoff):
            model.cutoff = -goal.cutoff
        status = model.optimize(max_seconds=min(seconds, _LONGEST))
        if status in (_Status.INFEASIBLE, _Status.INT_INFEASIBLE, _Status.CUTOFF):
            return Answer(None, -inf, True)
        if status not in (_Status.OPTIMAL, _Status.FEASIBLE):
            return Answer(None, inf, False)
        return Answer(self._values(), -model.objective_bound, status == _Status.OPTIMAL)

    def _values(self) -> Floats:
        return np.array([variable.x for variable in self._variables], dtype=float)
