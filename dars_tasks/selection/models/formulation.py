"""Each method's integer program, but for the fast model of overall value."""

import numpy as np

from ...domain.catalog import Ints
from ..constraints import Fixing
from ..request import Request
from ..scoring import premiums
from ..solver.program import Program
from .paper import add_penalties


def formulate(request: Request, fixing: Fixing) -> Program:
    program = Program.selecting(request.constraints, fixing, request.gains)
    columns = np.arange(request.constraints.size).reshape(len(request.tiers), -1)
    for tier, selection in zip(request.tiers, columns, strict=True):
        if request.method == "dars":
            add_penalties(program, selection, request.problem.influence)
        if request.method == "increase_decrease":
            for members, premium in premiums(request.problem):
                _add_bundle(program, selection[members], tier.weight * premium)
    return program


def _add_bundle(program: Program, members: Ints, premium: float) -> None:
    if not program.upper[members].all():
        return
    (whole,) = program.add_variables(np.array([premium]), integer=True)
    # Linked both ways, or a bundle worth less than its members would never be charged.
    program.add_rows([[whole, member] for member in members], [1, -1], 0)
    program.add_rows([*members, whole], [*np.ones(len(members)), -1], len(members) - 1)
