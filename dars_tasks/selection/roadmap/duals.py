"""Prices for a roadmap's limits, and for what ties its releases to each other, from its relaxation."""

from typing import NamedTuple

import numpy as np

from ...domain.catalog import Floats
from ..constraints import Fixing
from ..models.conditions import build_chains
from ..models.levels import Levels
from ..request import Request
from ..solver.backend import Relaxation
from ..solver.program import Program

# Rows between releases are loosened by this much, so that only those that truly bind get a price.
_LOOSENED = 1e-4


class Prices(NamedTuple):
    """However inexact these are, no roadmap is worth more than `constant`, its value and its entries' tilts."""

    tilt: Floats
    constant: float
    of_limits: Floats  # of the constraints' `weights`
    estimate: float  # the relaxation's optimum


def price(request: Request, fixing: Fixing) -> Prices:
    constraints, count = request.constraints, len(request.problem.catalog)
    levels = Levels(build_chains(request, fixing, request.deadline)) if request.method == "dars" else None
    program = Program.selecting(constraints, fixing, levels.chains.least_gain if levels else request.gains)
    program.add_matrix(constraints.added * fixing.allowed, constraints.added_capacity)
    rows, bounds = program.matrix().copy(), program.bounds
    releases = abs(rows) @ np.repeat(np.eye(len(request.tiers)), count, axis=0)
    between = np.count_nonzero(releases, axis=1) > 1
    program.bounds = bounds + between * _LOOSENED * np.maximum(bounds, 1)
    program.add_matrix(constraints.weights * fixing.allowed, constraints.capacity)
    if levels:
        levels.add_to(program, request.deadline)
    vertex = Relaxation(program, request.settings).solve(program.lower, program.upper, request.deadline)
    linking = vertex.prices[: len(bounds)] * between
    of_limits = vertex.prices[len(bounds) :][: len(constraints.capacity)]
    return Prices(-(linking @ rows), float(linking @ bounds), of_limits, vertex.bound)
