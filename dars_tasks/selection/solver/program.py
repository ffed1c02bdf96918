"""An integer program as arrays, which is how the formulations write it: there is no Python object per row."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ...domain.catalog import Bools, Floats, Ints
from ..constraints import Constraints, Fixing

# Once the fixed variables are taken off a row's bound, what is left may fall a rounding error short.
_ROW_TOLERANCE = 1e-7


@dataclass(eq=False)
class Program:
    """Maximise `gain @ x` subject to `matrix() @ x <= bounds` and `lower <= x <= upper`.

    The first variables are the selection.
    """

    gain: Floats
    lower: Floats
    upper: Floats
    integer: Ints  # 1 for a variable that must be a whole number
    bounds: Floats = field(default_factory=lambda: np.zeros(0))
    _blocks: list[csr_array] = field(default_factory=list)  # the rows as they were added, stacked when needed

    @classmethod
    def selecting(cls, constraints: Constraints, fixing: Fixing, gain: Floats) -> Self:
        """Return a program over the selection alone, under its rules. The limits are added when it is solved."""
        lower = fixing.required.astype(float)
        upper = fixing.allowed.astype(float)
        program = cls(gain * upper, lower, upper, np.ones(len(gain), dtype=np.int64))
        # The rules on prerequisites are replaced by the few pairs that imply them all.
        prerequisites = constraints.prerequisites
        pairs = np.array(prerequisites.pairs, dtype=np.int64).reshape(-1, 2)
        program.add_rows(pairs[fixing.free[pairs].all(axis=1)], [1, -1], 0)
        other_rules = ~prerequisites.rows
        program.add_matrix(constraints.rules[other_rules], constraints.bounds[other_rules])
        return program

    def add_variables(self, gain: Floats, *, integer: bool, lower: ArrayLike = 0, upper: ArrayLike = 1) -> Ints:
        """Add a variable for each gain, and return their columns."""
        columns = len(self.gain) + np.arange(len(gain))
        self.gain = np.append(self.gain, gain)
        self.lower = np.append(self.lower, np.broadcast_to(lower, len(gain)))
        self.upper = np.append(self.upper, np.broadcast_to(upper, len(gain)))
        self.integer = np.append(self.integer, np.full(len(gain), integer))
        return columns

    def add_rows(self, columns: ArrayLike, coefficients: ArrayLike, bounds: ArrayLike) -> None:
        """Add a row for each row of `columns`, which names its variables. The coefficients and bounds are broadcast.

        For example, `add_rows([[0, 1], [2, 3]], [1, -1], 0)` adds `x0 - x1 <= 0` and `x2 - x3 <= 0`.
        """
        table = np.atleast_2d(columns)
        count, width = table.shape
        entries = np.broadcast_to(coefficients, table.shape).astype(float).ravel()
        row_starts = width * np.arange(count + 1)
        self.add_matrix(csr_array((entries, table.flatten(), row_starts), shape=(count, len(self.gain))), bounds)

    def add_matrix(self, rows: csr_array | Floats, bounds: ArrayLike) -> None:
        """Add the rows `rows @ x <= bounds`. They may leave out the last variables."""
        if not isinstance(rows, csr_array):
            rows = csr_array(rows)
        self._blocks.append(rows)
        self.bounds = np.append(self.bounds, np.broadcast_to(bounds, rows.shape[0]))

    def matrix(self) -> csr_array:
        """Return the coefficients of all rows, with a column for every variable."""
        blocks = self._blocks
        if len(blocks) > 1 or blocks[0].shape[1] != len(self.gain):
            # The arrays are joined directly, since `vstack` takes as long as solving a small relaxation.
            entries = np.concatenate([block.data for block in blocks], dtype=float)
            columns = np.concatenate([block.indices for block in blocks])
            row_starts = np.concatenate([[0], *(np.diff(block.indptr) for block in blocks)]).cumsum()
            self._blocks = [csr_array((entries, columns, row_starts), shape=(len(self.bounds), len(self.gain)))]
            self._blocks[0].eliminate_zeros()
        return self._blocks[0]

    def drop_rows(self, dropped: Bools) -> None:
        """Delete the rows that are marked."""
        self._blocks = [self.matrix()[~dropped]]
        self.bounds = self.bounds[~dropped]

    def copy(self) -> Self:
        """Return a copy to which rows and variables can be added without changing this program."""
        return self.within(self.lower, self.upper)

    def within(self, lower: Floats, upper: Floats) -> Self:
        """Return a copy with other bounds on the variables."""
        return replace(self, lower=lower, upper=upper, _blocks=[self.matrix().copy()])

    def without_fixed(self) -> Self | None:
        """Return the program of the free variables and the rows that can still bind, or None if a row cannot hold."""
        free = self.lower < self.upper
        bounds = self.bounds - self.matrix() @ np.where(free, 0, self.lower)
        matrix = self.matrix()[:, free]
        lower, upper = self.lower[free], self.upper[free]
        positive, negative = matrix.maximum(0), matrix.minimum(0)
        least_activity = positive @ lower + negative @ upper
        if (least_activity > bounds + _ROW_TOLERANCE).any():
            return None
        most_activity = positive @ upper + negative @ lower
        binding = most_activity > bounds + _ROW_TOLERANCE
        return type(self)(self.gain[free], lower, upper, self.integer[free], bounds[binding], [matrix[binding]])
