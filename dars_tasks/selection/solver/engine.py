"""What DARS asks of a solver."""

import os
from typing import NamedTuple, Protocol

from scipy.sparse import csr_array

from ...domain.catalog import Floats, Ints


class Answer(NamedTuple):
    values: Floats | None
    bound: float  # -inf if there is no solution
    finished: bool


class Goal(NamedTuple):
    """When an integer solve may stop."""

    relative_gap: float
    absolute_gap: float
    cutoff: float  # solutions worth no more than this need not be found


class Engine(Protocol):
    """One loaded program: maximise `gain @ x` under rows `matrix @ x <= bounds`. Each solve starts from the last."""

    def __init__(self, gain: Floats, lower: Floats, upper: Floats, integer: Ints) -> None: ...

    def add_rows(self, matrix: csr_array, bounds: Floats) -> None: ...

    def drop_rows(self, rows: Ints) -> None: ...

    def set_row_bounds(self, rows: Ints, bounds: Floats) -> None: ...

    def set_columns(self, columns: Ints, gain: Floats, lower: Floats, upper: Floats) -> None: ...

    def relax(self, seconds: float) -> tuple[Floats, Floats] | None:
        """The values and the rows' prices at the optimum of a program without integers; None if none was found."""

    def optimise(self, goal: Goal, seconds: float) -> Answer: ...


def wants_log() -> bool:
    return os.environ.get("DARS_SOLVER_LOG") == "1"
