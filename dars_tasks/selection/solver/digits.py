"""Limits on real amounts, written for a solver in small whole numbers, where its tolerances decide nothing.

Given a selection that barely misses a limit, a solver may take it for a solution, reject it on a second look, and
discard its whole branch, optimum and all. In rows of small whole numbers no selection misses by less than 1. So amounts
are cut into digits, with a row per digit and carries between them, as in long addition. Leaving out the last digits
rounds every amount down, which lets in a few selections too many but never shuts one out.
"""

from bisect import bisect
from dataclasses import dataclass
from math import ceil, frexp, fsum

import numpy as np

from ...domain.catalog import Floats, Ints
from .program import Program

# The bits of a digit. A digit times a solver's tolerance of 1e-6 must stay far below 1. The digits of a quadratic limit
# are shorter, since those of many pairs are added up in one coefficient.
_LINEAR_BITS = 14
_QUADRATIC_BITS = 10
# The first digit of a quadratic limit is as long as keeps those sums within so many bits. Most pairs are far smaller
# than the largest, so this rounds off much less, and a second digit is seldom needed.
_ROW_SUM_BITS = 16
# More bits than a float has, so further digits would add nothing.
_ALL_BITS = 64


@dataclass(eq=False)
class DigitLimit:
    """A limit on 0-1 variables `x`: `amounts @ x <= most` or, for a matrix of amounts, `x @ amounts @ x <= most`."""

    columns: Ints  # of `x` in the program
    amounts: Floats
    most: float
    digits: int = 1  # how many are written

    def holds(self, values: Floats) -> bool:
        """Return whether a solution of the program obeys the limit, judged by the exact amounts."""
        chosen = np.flatnonzero(values[self.columns] > 0.5)
        return fsum(self._amounts_of(chosen).ravel()) <= self.most

    def refine(self) -> bool:
        """Double the number of digits that are written. Return False if all were written already."""
        all_digits = ceil(_ALL_BITS / self._bits)
        if self.digits >= all_digits:
            return False
        self.digits = min(2 * self.digits, all_digits)
        return True

    def add_cover(self, program: Program, values: Floats) -> None:
        """Add a cover inequality for a solution that breaks the limit: take fewer of the large amounts than it does.

        The large amounts are those of which any so many exceed the limit. Where amounts are nearly equal, this one row
        rules out countless near misses. It applies only to a linear limit with no negative amount.
        """
        if self.is_quadratic or (self.amounts < 0).any():
            return
        order = np.argsort(self.amounts, kind="stable")
        amounts = self.amounts[order]
        count = int((values[self.columns] > 0.5).sum())
        starts = range(len(order) - count + 1)
        first_large = bisect(starts, self.most, key=lambda start: fsum(amounts[start : start + count]))
        program.add_rows(self.columns[order[first_large:]], 1, count - 1)

    def add_to(self, program: Program) -> None:
        """Write the limit into the program as a row per digit, the most significant first."""
        possible = np.flatnonzero(program.upper[self.columns] > 0)
        columns = self.columns[possible]
        base = 2.0**self._bits
        amounts, most = _scaled(self._amounts_of(possible), self.most)
        carry_out: list[int] = []  # the variable that this digit's row passes to the row before, if there is one
        for place in range(1, self.digits + 1):
            digit, most_digit = np.floor(amounts), np.floor(most)
            amounts, most = (amounts - digit) * base, (most - most_digit) * base
            terms, coefficients = columns, digit
            if self.is_quadratic:
                terms, coefficients = _linearise(program, columns, digit)
            is_last = place == self.digits or not amounts.any()
            carry_in = []
            if not is_last:
                carry_in = program.add_variables(np.zeros(1), integer=True, upper=amounts.size).tolist()
            program.add_rows(
                np.array([*terms, *carry_in, *carry_out], dtype=np.int64),
                [*coefficients, *np.ones(len(carry_in)), *np.full(len(carry_out), -base)],
                most_digit,
            )
            if is_last:
                return
            carry_out = carry_in

    @property
    def is_quadratic(self) -> bool:
        """Whether the amounts are those of pairs."""
        return self.amounts.ndim > 1

    @property
    def _bits(self) -> int:
        return _QUADRATIC_BITS if self.is_quadratic else _LINEAR_BITS

    def _amounts_of(self, positions: Ints) -> Floats:
        """Return the amounts of these variables, or of their pairs."""
        if self.is_quadratic:
            return self.amounts[np.ix_(positions, positions)]
        return self.amounts[positions]


def _scaled(amounts: Floats, most: float) -> tuple[Floats, float]:
    """Return the amounts and their limit in units in which the whole part of each amount is its first digit."""
    coefficients, ceiling = np.abs(amounts), 2.0**_LINEAR_BITS
    if amounts.ndim > 1:
        coefficients, ceiling = coefficients.sum(axis=1), 2.0**_ROW_SUM_BITS
    largest = coefficients.max(initial=0.0)
    scale = 1.0
    if largest > ceiling or (amounts % 1).any():
        _, exponent = frexp(largest)
        scale = ceiling / 2.0**exponent  # a power of two scales without rounding
    # A limit beyond any possible sum is brought near, so that it stays a small number too.
    beyond_any_sum = 2 * fsum(np.abs(amounts).ravel()) + 1 / scale
    return amounts * scale, float(np.clip(most, -beyond_any_sum, beyond_any_sum)) * scale


def _linearise(program: Program, columns: Ints, pairs: Floats) -> tuple[Ints, Floats]:
    """Return the columns and coefficients of a linear sum that stands for `x @ pairs @ x` in a limit.

    This is Glover's exact linearisation. It adds a variable per column, which is at least the sum of that column's
    pairs with the other chosen ones if the column is chosen, and at least 0 if not.
    """
    diagonal = np.diag(pairs)
    off_diagonal = pairs - np.diag(diagonal)
    least = np.minimum(off_diagonal, 0).sum(axis=1)
    most = np.maximum(off_diagonal, 0).sum(axis=1)
    ones = np.ones(len(columns))
    sums = program.add_variables(np.zeros(len(columns)), integer=False, lower=least, upper=most)
    # sum >= least * x
    program.add_rows(np.column_stack([columns, sums]), np.column_stack([least, -ones]), 0)
    # sum >= off_diagonal @ x - most * (1 - x)
    program.add_rows(
        np.column_stack([np.tile(columns, (len(columns), 1)), sums]),
        np.column_stack([off_diagonal + np.diag(most), -ones]),
        most,
    )
    return np.r_[columns, sums], np.r_[diagonal, ones]
