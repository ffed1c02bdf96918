"""A large problem mined from synthetic sales in which tastes are correlated."""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri

from dars_tasks.domain.catalog import Catalog
from dars_tasks.domain.plan import Problem
from dars_tasks.domain.purchases import Purchases
from dars_tasks.mining.pipeline import mine
from dars_tasks.settings.mining import DependencySettings, ResamplingSettings


def correlated_problem(size: int = 1000, customers: int = 20_000, seed: int = 0) -> Problem:
    """Each requirement draws on a general appetite and on one of 25 topics; a few are popular and most are rare."""
    random = np.random.default_rng(seed)
    general, topical = random.uniform(0.1, 0.4, size), random.uniform(0.3, 0.8, size)
    taste = (
        general * random.standard_normal((customers, 1))
        + topical * random.standard_normal((customers, 25))[:, random.integers(25, size=size)]
        + np.sqrt(1 - general**2 - topical**2) * random.standard_normal((customers, size))
    )
    bought = taste < ndtri(np.exp(random.uniform(np.log(0.005), np.log(0.3), size)))
    ids = tuple(f"r{number}" for number in range(1, size + 1))
    value, cost = random.integers(1, 21, (2, size)).astype(float)
    catalog = Catalog(ids, ids, value, cost, np.full(size, np.nan))
    return mine(catalog, Purchases(csr_array(bought)), ResamplingSettings(), DependencySettings()).problem()
