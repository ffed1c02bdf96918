"""The placebo check: how many dependencies are found in sales that cannot hold any."""

import numpy as np
import polars as pl

from ..domain.catalog import Catalog
from ..domain.purchases import Purchases
from ..settings.mining import DependencySettings
from .counts import count_pairs
from .dependencies import bare_dependencies
from .lost_buyers import lost_buyers
from .model import Placebo
from .shuffle import shuffle

# Larger sales are checked on a sample of their customers, so that the check stays a small part of a run.
_MOST_PURCHASES = 100_000
_FEWEST_CUSTOMERS = 1_000


def check_placebo(
    catalog: Catalog, purchases: Purchases, dependencies: pl.DataFrame, settings: DependencySettings, seed: int
) -> Placebo:
    """`dependencies` are those of all the purchases."""

    def mined_from(sales: Purchases) -> pl.DataFrame:
        counts = count_pairs(sales)
        losses = lost_buyers(sales, counts, settings) if settings.measure == "lost_buyers" else None
        return bare_dependencies(catalog, counts, settings, losses, sales.together)

    random = np.random.default_rng(seed)
    most = max(_FEWEST_CUSTOMERS, purchases.customers * _MOST_PURCHASES // max(purchases.matrix.nnz, 1))
    if purchases.customers > most:
        purchases = purchases.take(np.sort(random.choice(purchases.customers, most, replace=False)))
        dependencies = mined_from(purchases)  # fewer customers show fewer, and like must be compared with like
    found, shuffled = (
        len(frame.filter(source="mined")) for frame in (dependencies, mined_from(shuffle(purchases, random)))
    )
    return Placebo(purchases.customers, found, shuffled)
