"""The duals of a roadmap's relaxation, which are the Lagrange multipliers of its decomposition."""

from typing import NamedTuple

import numpy as np

from ...domain.catalog import Floats
from ..constraints import Fixing
from ..models.condition_sets import ConditionSets
from ..models.conditions import rank_conditions
from ..request import Request
from ..solver.backend import Relaxation
from ..solver.program import Program

# The coupling rows are loosened by this share, so that only those that truly bind get a dual.
_LOOSENING = 1e-4


class Duals(NamedTuple):
    """The Lagrangian relaxation of the coupling rows, which are those that tie one release to another.

    No roadmap is worth more than its value, plus the `perturbation` of each entry that it selects, plus `constant`.
    That holds however inexact the duals are.
    """

    perturbation: Floats  # per entry of the roadmap: what the coupling rows' duals add to its gain
    constant: float  # the coupling rows' bounds, times their duals
    of_limits: Floats  # the dual of each row of the constraints' `weights`
    relaxed_optimum: float  # infinite if the relaxation was not solved


def find_duals(request: Request, fixing: Fixing) -> Duals:
    """Solve the relaxation of the whole roadmap, and return the duals of its coupling rows and of its limits."""
    constraints = request.constraints
    levels = None
    gains = request.gains
    if request.method == "dars":
        levels = ConditionSets(rank_conditions(request, fixing, request.deadline))
        gains = levels.rankings.least_gain
    program = Program.selecting(constraints, fixing, gains)
    program.add_matrix(constraints.added * fixing.allowed, constraints.added_capacity)

    # All the coupling rows are among those so far.
    rows, bounds = program.matrix().copy(), program.bounds
    release_of_entry = np.repeat(np.eye(len(request.tiers)), len(request.problem.catalog), axis=0)
    is_coupling = np.count_nonzero(abs(rows) @ release_of_entry, axis=1) > 1
    program.bounds = np.where(is_coupling, bounds + _LOOSENING * np.maximum(bounds, 1), bounds)

    program.add_matrix(constraints.weights * fixing.allowed, constraints.capacity)
    if levels is not None:
        levels.add_to(program, request.deadline)
    vertex = Relaxation(program, request.settings).solve(program.lower, program.upper, request.deadline)
    of_coupling_rows = vertex.duals[: len(bounds)] * is_coupling
    return Duals(
        perturbation=-(of_coupling_rows @ rows),
        constant=float(of_coupling_rows @ bounds),
        of_limits=vertex.duals[len(bounds) :][: len(constraints.capacity)],
        relaxed_optimum=vertex.bound,
    )
