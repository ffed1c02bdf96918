"""The correlations of a Gaussian that, cut at thresholds, reproduces the observed pairs."""

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import ndtri

from ..domain.catalog import Floats
from .counts import Counts

_EXTREME = 0.9999
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_PAIRS_AT_ONCE = 100_000


def latent_correlations(counts: Counts) -> Floats:
    """Fit each pair on its own. Every requirement in `counts` must vary."""
    size = len(counts.buyers)
    rows, columns = np.triu_indices(size, 1)
    first, second = counts.buyers[rows], counts.buyers[columns]
    # Few customers mean few distinct tables, however many pairs there are.
    tables, table_of_pair = np.unique(
        np.stack([np.minimum(first, second), np.maximum(first, second), counts.joint[rows, columns]], axis=1),
        axis=0,
        return_inverse=True,
    )
    rarer, commoner, both = tables.T
    fitted = np.zeros(len(tables))
    for start in range(0, len(tables), _PAIRS_AT_ONCE):
        part = slice(start, start + _PAIRS_AT_ONCE)
        fitted[part] = _solve(*(tables[part].T / counts.customers))
    fitted[both == rarer] = _EXTREME
    fitted[both == np.maximum(0, rarer + commoner - counts.customers)] = -_EXTREME
    correlations = np.eye(size)
    correlations[rows, columns] = correlations[columns, rows] = fitted[table_of_pair]
    return correlations


def repair(correlations: Floats) -> Floats:
    """A factor F whose F F' is `correlations` without its negative eigenvalues, rescaled to a unit diagonal."""
    eigenvalues, eigenvectors = np.linalg.eigh(correlations)
    # The symmetric root is unique, so the draws do not depend on the signs that LAPACK gives the eigenvectors.
    root: Floats = (eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))) @ eigenvectors.T
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root


def _solve(first: Floats, second: Floats, both: Floats) -> Floats:
    covariance = both - first * second
    widest = np.arcsin(_EXTREME)
    result = find_root(
        _excess_covariance,
        (-widest, widest),
        args=(ndtri(first), ndtri(second), covariance),
        tolerances={"xatol": 1e-10},
    )
    return np.where(result.success, np.sin(result.x), np.sign(covariance) * _EXTREME)


def _excess_covariance(angle: Floats, first: Floats, second: Floats, target: Floats) -> Floats:
    """The covariance of two indicators cut at these thresholds, at correlation sin(angle), less the target.

    Over the angle the integrand stays smooth as the correlation nears 1, which it does not over the correlation.
    """
    sine = np.sin(np.multiply.outer(angle, (_NODES + 1) / 2))
    exponent = ((first * second)[..., None] * sine - ((first**2 + second**2) / 2)[..., None]) / (1 - sine**2)
    excess: Floats = angle * (np.exp(exponent) @ _WEIGHTS) / (4 * np.pi) - target
    return excess
