"""The placebo check: how many dependencies are found in purchases that cannot hold any.

It mines one draw from the fixed-margins null model, which shuffle.py makes.
"""

import numpy as np
import polars as pl

from ..domain.catalog import Catalog
from ..domain.purchases import Purchases
from ..settings.mining import DependencySettings
from .model import Placebo
from .shuffle import shuffle
from .strengths import mine_strengths

# Larger sales are checked on a sample of their customers, so that the check stays a small part of a run. The sample
# has about so many purchases, but at least so many customers.
_MOST_PURCHASES = 100_000
_FEWEST_CUSTOMERS = 1_000


def check_placebo(
    catalog: Catalog, purchases: Purchases, dependencies: pl.DataFrame, settings: DependencySettings, seed: int
) -> Placebo:
    """Count the dependencies mined from the purchases, and from a shuffle of them.

    `dependencies` are those already found in all the purchases. If their rows are orders, those stand for customers.
    """
    random = np.random.default_rng(seed)
    sample_size = max(_FEWEST_CUSTOMERS, purchases.customers * _MOST_PURCHASES // max(purchases.matrix.nnz, 1))
    if purchases.customers > sample_size:
        purchases = purchases.take(np.sort(random.choice(purchases.customers, sample_size, replace=False)))
        # Fewer customers show fewer dependencies, so both counts must be the sample's.
        dependencies = mine_strengths(catalog, purchases, settings)
    shuffled = mine_strengths(catalog, shuffle(purchases, random), settings)
    return Placebo(
        customers=purchases.customers,
        found=len(dependencies.filter(source="mined")),
        shuffled=len(shuffled.filter(source="mined")),
    )
