"""The accounts in a form that may be published: how many have each tier, usage and add-ons, and what those pay.

That is all that a forecast needs, so the report and what-ifs can make one without the warehouse. A run's own forecast
starts from the same rows, and so agrees with theirs.
"""

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from ..domain.catalog import Catalog
from ..domain.purchases import Accounts, Purchases

USAGE_PATTERNS = "store.usage_patterns"
_PATTERN = ("tier", "used", "add_ons")


def to_patterns(purchases: Purchases, accounts: Accounts) -> pl.DataFrame:
    """Return a row for each distinct pattern. Accounts whose bill is unknown have rows of their own."""
    columns = {
        "tier": pl.Series(accounts.tiers).gather(accounts.tier),
        "used": _to_bits(purchases.matrix),
        "add_ons": _to_bits(accounts.add_ons),
        "pays": pl.Series(accounts.pays, nan_to_null=True),
    }
    pays = pl.col("pays")
    groups = pl.DataFrame(columns).sort("pays").group_by(*_PATTERN, is_known=pays.is_not_null())
    rows = groups.agg(accounts=pl.len().cast(pl.Int64), pays=pays.mean().round(8))
    return rows.sort(*_PATTERN, "is_known").drop("is_known")


def from_patterns(patterns: pl.DataFrame, catalog: Catalog) -> Purchases | None:
    """Return the accounts that these rows stand for, or None if there are no rows."""
    if patterns.is_empty():
        return None
    tiers = tuple(catalog.today)
    holds = np.zeros((len(tiers), len(catalog)), dtype=bool)
    for row, held in enumerate(catalog.today.values()):
        holds[row, list(held)] = True
    pattern = np.repeat(np.arange(len(patterns)), patterns["accounts"])
    tier = patterns["tier"].cast(pl.Enum(tiers)).to_physical().to_numpy().astype(np.int64)
    add_ons = _from_bits(patterns["add_ons"], len(catalog))
    accounts = Accounts(tiers, holds, tier, add_ons, patterns["pays"].to_numpy())
    return Purchases(_from_bits(patterns["used"], len(catalog)), accounts=accounts).take(pattern)


def _to_bits(matrix: csr_array) -> pl.Series:
    return pl.Series([row.tobytes() for row in np.packbits(matrix.toarray(), axis=1)], dtype=pl.Binary)


def _from_bits(rows: pl.Series, size: int) -> csr_array:
    packed = np.frombuffer(b"".join(rows), dtype=np.uint8).reshape(len(rows), -1)
    return csr_array(np.unpackbits(packed, axis=1, count=size).astype(bool))
