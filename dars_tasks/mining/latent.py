"""The tetrachoric correlations: those of a latent Gaussian that, cut at thresholds, reproduces the observed pairs."""

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import ndtri

from ..domain.catalog import Floats
from .counts import Counts

# The largest correlation that is fitted. A pair with an empty cell would need exactly 1 or -1.
_LARGEST_CORRELATION = 0.9999
# The Gauss-Legendre quadrature of the bivariate normal integral.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
# This bounds the memory, since the quadrature holds a value for each table and node.
_TABLES_AT_ONCE = 100_000


def tetrachoric_correlations(counts: Counts) -> Floats:
    """Return the matrix of tetrachoric correlations. Every requirement in `counts` must vary.

    Each pair is fitted on its own, so the matrix need not be positive semidefinite.
    """
    size = len(counts.buyers)
    rows, columns = np.triu_indices(size, 1)
    first, second = counts.buyers[rows], counts.buyers[columns]
    # Few customers mean few distinct 2x2 tables, however many pairs there are.
    tables, table_of_pair = np.unique(
        np.stack([np.minimum(first, second), np.maximum(first, second), counts.joint[rows, columns]], axis=1),
        axis=0,
        return_inverse=True,
    )
    fitted = np.zeros(len(tables))
    for start in range(0, len(tables), _TABLES_AT_ONCE):
        chunk = slice(start, start + _TABLES_AT_ONCE)
        fitted[chunk] = _fit_correlations(*(tables[chunk].T / counts.customers))

    # These pairs are at a Fréchet bound: they have the most, or the fewest, co-purchases that their buyers allow.
    rarer, commoner, both = tables.T
    fitted[both == rarer] = _LARGEST_CORRELATION
    fitted[both == np.maximum(0, rarer + commoner - counts.customers)] = -_LARGEST_CORRELATION

    correlations = np.eye(size)
    correlations[rows, columns] = fitted[table_of_pair]
    correlations[columns, rows] = fitted[table_of_pair]
    return correlations


def repaired_factor(correlations: Floats) -> Floats:
    """Return a factor F such that F F' is a valid correlation matrix close to the given one.

    The repair is eigenvalue clipping: negative eigenvalues become 0, and the result is rescaled to a unit diagonal.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(correlations)
    # The symmetric root is unique, so the draws do not depend on the signs that LAPACK gives the eigenvectors.
    root: Floats = (eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))) @ eigenvectors.T
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root


def _fit_correlations(first: Floats, second: Floats, both: Floats) -> Floats:
    """Solve for each table's correlation, given the shares of customers with the first, the second and both.

    A table that no correlation in range reproduces gets the extreme of its sign.
    """
    covariance = both - first * second
    largest_angle = np.arcsin(_LARGEST_CORRELATION)
    result = find_root(
        _covariance_error,
        (-largest_angle, largest_angle),
        args=(ndtri(first), ndtri(second), covariance),
        tolerances={"xatol": 1e-10},
    )
    return np.where(result.success, np.sin(result.x), np.sign(covariance) * _LARGEST_CORRELATION)


def _covariance_error(angle: Floats, first: Floats, second: Floats, target: Floats) -> Floats:
    """Return the covariance of two Gaussians with correlation sin(angle), cut at these thresholds, less the target.

    The integral is Sheppard's formula. Over the angle its integrand stays smooth as the correlation nears 1, which it
    does not over the correlation.
    """
    sine = np.sin(np.multiply.outer(angle, (_NODES + 1) / 2))
    exponent = ((first * second)[..., None] * sine - ((first**2 + second**2) / 2)[..., None]) / (1 - sine**2)
    error: Floats = angle * (np.exp(exponent) @ _WEIGHTS) / (4 * np.pi) - target
    return error
