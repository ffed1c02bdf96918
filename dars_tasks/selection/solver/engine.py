"""The interface that HiGHS and CBC are wrapped in, so that the rest of DARS need not tell them apart."""

import os
from typing import NamedTuple, Protocol

from scipy.sparse import csr_array

from ...domain.catalog import Floats, Ints


class SolverResult(NamedTuple):
    """The result of solving an integer program."""

    values: Floats | None  # the best solution found
    bound: float  # no solution is worth more; -inf if there is no solution
    finished: bool  # False if the solver stopped without a proof


class StopCriteria(NamedTuple):
    """When a solver may stop work on an integer program."""

    relative_gap: float
    absolute_gap: float
    cutoff: float  # solutions worth no more than this need not be found


class Engine(Protocol):
    """A solver with one program loaded: maximise `gain @ x` subject to `matrix @ x <= bounds`.

    The program may be changed between solves, and each solve starts from where the last one ended.
    """

    def __init__(self, gain: Floats, lower: Floats, upper: Floats, integer: Ints) -> None:
        """Load the variables, with no rows yet."""

    def add_rows(self, matrix: csr_array, bounds: Floats) -> None:
        """Append the rows `matrix @ x <= bounds`."""

    def drop_rows(self, rows: Ints) -> None:
        """Delete these rows. The later ones move up."""

    def set_row_bounds(self, rows: Ints, bounds: Floats) -> None:
        """Change the right-hand sides of these rows."""

    def set_columns(self, columns: Ints, gain: Floats, lower: Floats, upper: Floats) -> None:
        """Change the gains and the bounds of these variables."""

    def solve_relaxation(self, seconds: float) -> tuple[Floats, Floats] | None:
        """Return the optimal values and the rows' duals of a program without integers, or None if none were found."""

    def optimise(self, stop: StopCriteria, seconds: float, *, only_branch: bool) -> SolverResult:
        """Solve the integer program, for at most so many seconds. `only_branch` is a hint that it may ignore."""


def wants_log() -> bool:
    """Return whether the user has asked to see the solver's own log."""
    return os.environ.get("DARS_SOLVER_LOG") == "1"
