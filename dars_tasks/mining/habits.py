"""Allowing for habits: fifty orders in which one customer has the same pair are not fifty pieces of evidence."""

import numpy as np
from scipy.sparse import csr_array

from ..domain.catalog import Bools, Floats, Ints
from .counts import CHUNK_CELLS


def design_effects(baskets: csr_array, placed_by: Ints, pairs: Bools) -> Floats:
    """Return for each marked pair how many times more its orders vary between customers than chance would have it.

    That is the design effect of a sample of clusters (Kish, 1965), and is at least 1. `pairs` is symmetric.
    """
    effects = np.ones(pairs.shape)
    firsts, seconds = np.nonzero(np.triu(pairs))
    if not len(firsts):
        return effects
    orders = len(placed_by)
    customer_of = csr_array((np.ones(orders), placed_by, np.arange(orders + 1)))
    orders_of_customer = customer_of.sum(axis=0)
    holding = baskets.T.tocsr()  # a row per requirement
    step = max(1, CHUNK_CELLS // int(np.diff(holding.indptr).max()))
    for start in range(0, len(firsts), step):
        own, other = firsts[start : start + step], seconds[start : start + step]
        times = holding[own].multiply(holding[other]) @ customer_of  # a row per pair and a column per customer
        both = times.sum(axis=1)
        rate = both / orders
        # The sum over all customers of (times - rate * their orders) ** 2, multiplied out.
        squares = csr_array((times.data**2, times.indices, times.indptr), shape=times.shape).sum(axis=1)
        squares += rate**2 * np.square(orders_of_customer).sum() - 2 * rate * (times @ orders_of_customer)
        effects[own, other] = effects[other, own] = np.maximum(squares / np.maximum(both * (1 - rate), 1), 1)
    return effects
