"""Mining the strengths alone, for the checks that mine several times over."""

import polars as pl

from ..domain.catalog import Catalog
from ..domain.purchases import Purchases
from ..settings.mining import DependencySettings
from .counts import count_pairs
from .dependencies import find_strengths
from .lost_buyers import lost_buyers
from .packaging import Credible, credible_pairs, credible_to_both


def mine_strengths(
    catalog: Catalog, rows: Purchases, settings: DependencySettings, among: Credible | None = None
) -> pl.DataFrame:
    """Return the dependencies in these rows by the configured measure, with no resample. `among` limits the mined."""
    counts = count_pairs(rows)
    lost_shares = None
    if settings.measure == "lost_buyers":
        lost_shares = lost_buyers(rows, counts, settings)
    credible = credible_to_both(credible_pairs(rows, counts, settings, lost_shares), among)
    return find_strengths(catalog, counts, settings, lost_shares, credible)
