"""A product with a sparse matrix that the searches need thousands of times, without SciPy's overhead."""

import numpy as np
from scipy.sparse import csr_array

from ..domain.catalog import Bools, Floats


def weighted_rows(matrix: csr_array, weights: Floats | Bools) -> Floats:
    """Return `weights @ matrix`. SciPy first builds the transpose, which for a small matrix takes most of the time."""
    per_entry = weights.repeat(matrix.indptr[1:] - matrix.indptr[:-1])
    return np.bincount(matrix.indices, matrix.data * per_entry, matrix.shape[1]).astype(float, copy=False)
