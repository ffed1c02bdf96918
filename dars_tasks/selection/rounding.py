"""How sums of floats are compared with limits, and how a limit is scaled so that a solver compares it the same way."""

from math import floor, frexp, fsum

import numpy as np

from ..domain.catalog import Floats

# Sums of floats stray by about this share, so a sum that far above its limit still fits: 0.1 + 0.2 fits 0.3.
ROUNDING = 1e-13
# But never by a visible part of a cent, for as long as floats can tell one.
_UNSEEN_MONEY = 1e-4
# The relative error that a few operations on floats leave.
_FLOAT_ERROR = 1e-15
# Deductions allow far more than that, so that no rounding can rule out a plan that fits.
MARGIN = 1e-9

# A limit is put in whole units only if it is at most so many of them, since a solver's tolerances blur larger counts.
_MOST_WHOLE_UNITS = 1e7
# Any other limit is scaled to just under 2 to this power, which is neither large nor small for a solver.
_SCALED_LIMIT_BITS = 14
# Amounts with more significant digits than this are not taken for short decimals.
_MOST_DIGITS = 8


def allowance(amount: float) -> float:
    """Return how far a sum may be from this amount and still count as equal to it."""
    return max(min(ROUNDING * amount, _UNSEEN_MONEY), _FLOAT_ERROR * amount)


def scale_limit(amounts: Floats, limit: float) -> tuple[Floats, float]:
    """Return the amounts and their limit in units that suit a solver.

    The units are whole ones where possible, so that the limit rounds down. An amount that is over the limit on its own
    stays over it, but by no more than is needed to be plain to the solver.
    """
    fits = amounts <= limit + allowance(limit)
    fitting_amounts = np.where(fits, amounts, 0.0)
    limit = min(limit, fsum(fitting_amounts))
    if limit == 0:
        return (~fits).astype(float), 0.0
    limit += allowance(limit)
    unit = common_unit(fitting_amounts)
    if unit is not None and limit / unit <= _MOST_WHOLE_UNITS:
        scaled_amounts = np.round(fitting_amounts / unit)
        scaled_limit = float(floor(limit / unit))
    else:
        _, exponent = frexp(limit)
        unit = 2.0 ** (exponent - _SCALED_LIMIT_BITS)  # a power of two divides without rounding
        scaled_amounts = fitting_amounts / unit
        scaled_limit = limit / unit
    return np.where(fits, scaled_amounts, 2 * scaled_limit), scaled_limit


def common_unit(amounts: Floats) -> float | None:
    """Return the largest amount of which all are multiples, or None unless they are short decimals such as prices."""
    largest = np.abs(amounts).max(initial=0.0)
    if largest == 0:
        return None
    for digits in range(_MOST_DIGITS):
        step = 10.0 ** (floor(np.log10(largest)) - digits)
        steps = amounts / step
        whole = steps.round()
        if (np.abs(steps - whole) <= _FLOAT_ERROR / 2 * np.abs(whole)).all():
            return float(step * np.gcd.reduce(whole.astype(np.int64)))
    return None
