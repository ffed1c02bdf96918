"""Limits on real amounts, written for a solver in small whole numbers, where its tolerances decide nothing.

Given a selection that misses a limit by a hair, a solver may take it for a solution, reject it on a second look, and
discard its whole branch, optimum and all. In rows of small whole numbers no selection misses by less than 1. So amounts
are cut into digits, with a row per digit and carries between them, as in long addition. Leaving out the last digits
rounds every amount down, which lets in a few selections too many but never shuts one out.
"""

from bisect import bisect
from dataclasses import dataclass
from math import frexp, fsum

import numpy as np

from ...domain.catalog import Floats, Ints
from .program import Program

# A digit times a solver's tolerance of 1e-6 must stay far below 1. Those of pairs are added up in one coefficient.
_LINEAR_BITS = 14
_PAIR_BITS = 10
_ALL_BITS = 64


@dataclass(eq=False)
class Limit:
    """`amounts @ x <= most` or, if the amounts are a matrix, `x @ amounts @ x <= most`, for 0-1 variables `x`."""

    columns: Ints
    amounts: Floats
    most: float
    digits: int = 1

    @property
    def _bits(self) -> int:
        return _LINEAR_BITS if self.amounts.ndim == 1 else _PAIR_BITS

    def holds(self, values: Floats) -> bool:
        chosen = np.flatnonzero(values[self.columns] > 0.5)
        return fsum(self.amounts[np.ix_(*[chosen] * self.amounts.ndim)].ravel()) <= self.most

    def refine(self) -> bool:
        """Doubles the digits that are written. False if there are no more."""
        if self.digits * self._bits >= _ALL_BITS:
            return False
        self.digits = min(2 * self.digits, -(-_ALL_BITS // self._bits))
        return True

    def add_cover(self, program: Program, values: Floats) -> None:
        """Bars taking as many of the heavy amounts as these values do, which settles near-equal amounts at once."""
        if self.amounts.ndim > 1 or (self.amounts < 0).any():
            return
        order = np.argsort(self.amounts, kind="stable")
        amounts, count = self.amounts[order], int((values[self.columns] > 0.5).sum())
        first = bisect(range(len(order) - count + 1), self.most, key=lambda at: fsum(amounts[at : at + count]))
        program.add_rows(self.columns[order[first:]], 1, count - 1)

    def add_to(self, program: Program) -> None:
        possible = np.flatnonzero(program.upper[self.columns] > 0)
        columns, amounts = self.columns[possible], self.amounts[np.ix_(*[possible] * self.amounts.ndim)]
        base, largest = 2.0**self._bits, np.abs(amounts).max(initial=0.0)
        # Powers of two scale without rounding.
        scale = 1.0 if largest <= base and not (amounts % 1).any() else base / 2.0 ** frexp(largest)[1]
        reach = 2 * fsum(np.abs(amounts).ravel()) + 1 / scale
        amounts, most = amounts * scale, float(np.clip(self.most, -reach, reach)) * scale
        carried: list[int] = []
        for place in range(1, self.digits + 1):
            digit, most_digit = np.floor(amounts), np.floor(most)
            amounts, most = (amounts - digit) * base, (most - most_digit) * base
            terms, factors = (columns, digit) if digit.ndim == 1 else _linearised(program, columns, digit)
            last = place == self.digits or not amounts.any()
            carry = [] if last else program.add_variables(np.zeros(1), integer=True, upper=amounts.size).tolist()
            program.add_rows(
                np.array([*terms, *carry, *carried], dtype=np.int64),
                [*factors, *[1] * len(carry), *[-base] * len(carried)],
                most_digit,
            )
            if last:
                return
            carried = carry


def _linearised(program: Program, columns: Ints, pairs: Floats) -> tuple[Ints, Floats]:
    """Glover's exact linearisation: a variable per column holds the sum of its pairs with the others chosen."""
    own = np.diag(pairs)
    shared = pairs - np.diag(own)
    least, most = np.minimum(shared, 0).sum(axis=1), np.maximum(shared, 0).sum(axis=1)
    share = program.add_variables(np.zeros(len(columns)), integer=False, lower=least, upper=most)
    program.add_rows(np.column_stack([columns, share]), np.column_stack([least, -np.ones(len(share))]), 0)
    program.add_rows(
        np.column_stack([np.tile(columns, (len(columns), 1)), share]),
        np.column_stack([shared + np.diag(most), -np.ones(len(share))]),
        most,
    )
    return np.r_[columns, share], np.r_[own, np.ones(len(share))]
