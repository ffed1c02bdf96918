"""Each method's integer program, but for the fast model of overall value."""

import numpy as np

from ..catalog import Floats, Ints
from .constraints import MARGIN, Fixing
from .paper import add_penalties
from .program import Program
from .request import Request
from .scoring import premiums


def formulate(request: Request, fixing: Fixing) -> Program:
    program = Program.selecting(request.constraints, fixing, request.gains)
    columns = np.arange(request.constraints.size).reshape(len(request.tiers), -1)
    for tier, selection in zip(request.tiers, columns, strict=True):
        if request.method == "dars":
            add_penalties(program, selection, request.problem.influence)
        if request.method == "increase_decrease":
            for members, premium in premiums(request.problem):
                _add_bundle(program, selection[members], tier.weight * premium)
        if request.risk_limit is not None:
            _limit_risk(program, selection, request.covariance, request.risk_limit)
    return program


def _add_bundle(program: Program, members: Ints, premium: float) -> None:
    if not program.upper[members].all():
        return
    (whole,) = program.add_variables(np.array([premium]), integer=True)
    # Linked both ways, or a bundle worth less than its members would never be charged.
    program.add_rows([[whole, member] for member in members], [1, -1], 0)
    program.add_rows([*members, whole], [*np.ones(len(members)), -1], len(members) - 1)


def _limit_risk(program: Program, selection: Ints, covariance: Floats, limit: float) -> None:
    """Glover's exact linearisation: a variable per requirement holds its covariance with the rest of the plan."""
    possible = program.upper[selection] > 0
    selection, covariance = selection[possible], covariance[np.ix_(possible, possible)]
    unit = max(limit, np.abs(covariance).max(initial=0.0) * 1e-3) * 1e-3 or 1.0
    variance = np.diag(covariance) / unit
    shared = covariance / unit - np.diag(variance)
    least, most = np.minimum(shared, 0).sum(axis=1), np.maximum(shared, 0).sum(axis=1)
    share = program.add_variables(np.zeros(len(selection)), integer=False, lower=least, upper=most)
    program.add_rows(np.column_stack([selection, share]), np.column_stack([least, -np.ones(len(share))]), 0)
    program.add_rows(
        np.column_stack([np.tile(selection, (len(selection), 1)), share]),
        np.column_stack([shared + np.diag(most), -np.ones(len(share))]),
        most,
    )
    program.add_rows([*selection, *share], [*variance, *np.ones(len(share))], limit / unit * (1 + MARGIN))
