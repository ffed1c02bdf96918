"""An integer program as arrays, which is how the formulations write it: no Python object per row."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, vstack

from ...domain.catalog import Bools, Floats, Ints
from ..constraints import Constraints, Fixing


@dataclass(eq=False)
class Program:
    """Maximise `gain @ x` subject to `matrix() @ x <= bounds`. The first variables are the selection."""

    gain: Floats
    lower: Floats
    upper: Floats
    integer: Ints
    bounds: Floats = field(default_factory=lambda: np.zeros(0))
    _blocks: list[csr_array] = field(default_factory=list)

    @classmethod
    def selecting(cls, constraints: Constraints, fixing: Fixing, gain: Floats) -> Self:
        """A program over the selection alone, under its rules. Limits are added when it is solved."""
        lower, upper = fixing.required.astype(float), fixing.allowed.astype(float)
        program = cls(gain * upper, lower, upper, np.ones(len(gain), dtype=np.int64))
        prerequisites = constraints.prerequisites
        links = np.array(prerequisites.links, dtype=np.int64).reshape(-1, 2)
        program.add_rows(links[fixing.free[links].all(axis=1)], [1, -1], 0)
        program.add_matrix(constraints.rules[~prerequisites.rows], constraints.bounds[~prerequisites.rows])
        return program

    def add_variables(self, gain: Floats, *, integer: bool, lower: ArrayLike = 0, upper: ArrayLike = 1) -> Ints:
        """Returns their columns."""
        columns = len(self.gain) + np.arange(len(gain))
        self.gain = np.append(self.gain, gain)
        self.lower = np.append(self.lower, np.broadcast_to(lower, len(gain)))
        self.upper = np.append(self.upper, np.broadcast_to(upper, len(gain)))
        self.integer = np.append(self.integer, np.full(len(gain), integer))
        return columns

    def add_rows(self, columns: ArrayLike, coefficients: ArrayLike, bounds: ArrayLike) -> None:
        """A row for each row of `columns`. The coefficients and bounds are broadcast."""
        table = np.atleast_2d(columns)
        count, width = table.shape
        entries = np.broadcast_to(coefficients, table.shape).astype(float).ravel()
        self.add_matrix(
            csr_array((entries, table.flatten(), width * np.arange(count + 1)), shape=(count, len(self.gain))), bounds
        )

    def add_matrix(self, rows: csr_array | Floats, bounds: ArrayLike) -> None:
        self._blocks.append(csr_array(rows))
        self.bounds = np.append(self.bounds, np.broadcast_to(bounds, rows.shape[0]))

    def matrix(self) -> csr_array:
        for block in self._blocks:
            block.resize(block.shape[0], len(self.gain))
        if len(self._blocks) > 1:
            self._blocks = [vstack(self._blocks, format="csr")]
            self._blocks[0].eliminate_zeros()
        return self._blocks[0]

    def keep_rows(self, kept: Bools) -> None:
        self._blocks, self.bounds = [self.matrix()[kept]], self.bounds[kept]

    def within(self, lower: Floats, upper: Floats) -> Self:
        """A copy with other bounds on the variables."""
        return replace(self, lower=lower, upper=upper, _blocks=[self.matrix().copy()])

    def without_fixed(self) -> Self | None:
        """The free variables and the rows that can still bind; None if some row cannot hold."""
        free = self.lower < self.upper
        matrix = self.matrix()
        bounds = self.bounds - matrix @ np.where(free, 0, self.lower)
        matrix, lower, upper = matrix[:, free], self.lower[free], self.upper[free]
        # What is left of a bound may fall a rounding error short.
        slack, raising, lowering = bounds + 1e-7, matrix.maximum(0), matrix.minimum(0)
        if (raising @ lower + lowering @ upper > slack).any():
            return None
        binding = raising @ upper + lowering @ lower > slack
        return type(self)(self.gain[free], lower, upper, self.integer[free], bounds[binding], [matrix[binding]])
