"""Solving a program until its answer also holds in exact terms, and not only within a solver's tolerances."""

from collections.abc import Callable
from math import inf

import numpy as np

from ..catalog import Bools
from .backend import optimise
from .constraints import ROUNDING
from .program import Program
from .request import Outcome, Request


def solve_checked(
    request: Request, program: Program, cutoff: float = -inf, accept: Callable[[Bools], bool] | None = None
) -> Outcome:
    """The best selection that the request admits and `accept` accepts. Any other is cut off and the solve repeated."""
    constraints = request.constraints
    while True:
        values, bound, finished = optimise(program, request.settings, request.deadline, cutoff)
        if values is None:
            return Outcome(None, bound, finished)
        selected = values[: constraints.size] > 0.5
        if request.admits(selected) and (accept is None or accept(selected)):
            return Outcome(selected, bound, finished)
        capacity = constraints.capacity * (1 + ROUNDING)
        exceeded = np.flatnonzero(constraints.weights @ selected > capacity)
        if len(exceeded):
            # Barring just the heaviest members that overflow bars many near misses at once.
            weights = constraints.weights[exceeded[0]] * selected
            heaviest = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
            cover = heaviest[: np.searchsorted(weights[heaviest].cumsum(), capacity[exceeded[0]], side="right") + 1]
            program.add_rows(cover, 1, len(cover) - 1)
        else:
            program.add_rows(np.arange(len(selected)), np.where(selected, 1, -1), selected.sum() - 1)
