"""The plain integer program of each method. For `dars` that is the paper's; levels_formulation.py has the fast one."""

import numpy as np

from ...domain.catalog import Ints
from ..constraints import Fixing
from ..request import Request
from ..scoring import bundle_premiums
from ..solver.program import Program
from .paper import add_penalties


def formulate(request: Request, fixing: Fixing) -> Program:
    """Return the program that maximises the request's objective under its rules. The limits are not in it yet."""
    program = Program.selecting(request.constraints, fixing, request.gains)
    columns_by_tier = np.arange(request.constraints.size).reshape(len(request.tiers), -1)
    for tier, columns in zip(request.tiers, columns_by_tier, strict=True):
        if request.method == "dars":
            add_penalties(program, columns, request.problem.influence)
        if request.method == "increase_decrease":
            for members, premium in bundle_premiums(request.problem):
                _add_bundle(program, columns[members], tier.weight * premium)
    return program


def _add_bundle(program: Program, members: Ints, premium: float) -> None:
    """Add a variable that earns the premium exactly when all of the members are selected."""
    if not program.upper[members].all():
        return
    (complete,) = program.add_variables(np.array([premium]), integer=True)
    # It is tied to the members both ways, or a bundle worth less than they are would never be charged.
    program.add_rows([[complete, member] for member in members], [1, -1], 0)
    program.add_rows([*members, complete], [*np.ones(len(members)), -1], len(members) - 1)
