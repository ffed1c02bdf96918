"""The placebo check: how many dependencies are found in purchases that cannot hold any.

It mines one draw from the fixed-margins null model, which shuffle.py makes.
"""

import numpy as np
import polars as pl

from ..domain.catalog import Catalog
from ..domain.purchases import Purchases
from ..settings.mining import DependencySettings
from .counts import count_pairs
from .dependencies import find_strengths
from .lost_buyers import lost_buyers
from .model import Placebo
from .packaging import credible_pairs
from .shuffle import shuffle

# Larger sales are checked on a sample of their customers, so that the check stays a small part of a run. The sample
# has about so many purchases, but at least so many customers.
_MOST_PURCHASES = 100_000
_FEWEST_CUSTOMERS = 1_000


def check_placebo(
    catalog: Catalog, purchases: Purchases, dependencies: pl.DataFrame, settings: DependencySettings, seed: int
) -> Placebo:
    """Count the dependencies mined from the purchases, and from a shuffle of them.

    `dependencies` are those already found in all the purchases.
    """
    random = np.random.default_rng(seed)
    sample_size = max(_FEWEST_CUSTOMERS, purchases.customers * _MOST_PURCHASES // max(purchases.matrix.nnz, 1))
    if purchases.customers > sample_size:
        purchases = purchases.take(np.sort(random.choice(purchases.customers, sample_size, replace=False)))
        # Fewer customers show fewer dependencies, so both counts must be the sample's.
        dependencies = _mine_strengths(catalog, purchases, settings)
    shuffled = _mine_strengths(catalog, shuffle(purchases, random), settings)
    return Placebo(
        customers=purchases.customers,
        found=len(dependencies.filter(source="mined")),
        shuffled=len(shuffled.filter(source="mined")),
    )


def _mine_strengths(catalog: Catalog, purchases: Purchases, settings: DependencySettings) -> pl.DataFrame:
    """Return the dependencies in these purchases by the configured measure, with no resample."""
    counts = count_pairs(purchases)
    lost_shares = None
    if settings.measure == "lost_buyers":
        lost_shares = lost_buyers(purchases, counts, settings)
    credible = credible_pairs(purchases, counts, settings, lost_shares)
    return find_strengths(catalog, counts, settings, lost_shares, credible)
