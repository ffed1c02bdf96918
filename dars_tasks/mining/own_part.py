"""The own part of a dependency: what is left of it when all other requirements are held fixed.

Ten colours of one cup then share the credit for a saucer's sales, instead of each claiming all of it.
"""

import numpy as np

from ..domain.catalog import Floats, Ints
from .residuals import Residuals, divide_or_zero

# The ridge that is added to the correlations. It keeps requirements that nearly always go together from making their
# inverse unstable.
_RIDGE = 0.1


def own_parts(residuals: Residuals, own: Ints, other: Ints) -> Floats:
    """Return for each pair the partial slope of `own` on `other` over the plain one, between 0 and 1.

    Both are slopes of ridge regressions within the strata, so a pair that has no neighbour keeps all of its strength.
    So does a rival: sharing out its effect too cost about a tenth of the gain in simulated markets.
    """
    deviation = np.sqrt(residuals.purchase_variance)
    correlation = divide_or_zero(residuals.values, np.outer(deviation, deviation))
    np.fill_diagonal(correlation, 1 + _RIDGE)
    precision = np.asarray(np.linalg.inv(correlation), dtype=np.float64)
    partial = divide_or_zero(-precision[own, other], precision[own, own])
    plain = correlation[own, other] / (1 + _RIDGE)
    return np.where(plain > 0, divide_or_zero(partial, plain).clip(0, 1), 1)
