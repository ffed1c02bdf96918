"""The columns of the tables on revenue, less `run_id`. A run without a forecast needs these and nothing else."""

from typing import Any

import polars as pl

_TEXTS: Any = pl.List(pl.String)  # as Any, so that it mixes with the other types in a schema
_CHANGE = dict.fromkeys(("change", "change_low", "change_high"), pl.Float64)
_WHO = {
    **dict.fromkeys(("upgrades", "downgrades", "leaves", "losing_accounts"), pl.Int64),
    "losing_pay": pl.Float64,
    "could_pay_less": pl.Int64,
    "could_save": pl.Float64,
}
REVENUE_ROWS = pl.Schema({"method": pl.String, "today": pl.Float64, **_CHANGE, "accounts": pl.Int64, **_WHO})
REVENUE_BY_TIER = pl.Schema(
    {"method": pl.String, "tier": pl.String, "today": pl.Float64, "change": pl.Float64, "accounts": pl.Int64, **_WHO}
)
REVENUE_MOVES = pl.Schema(
    {
        **dict.fromkeys(("requirement", "move"), pl.String),
        **dict.fromkeys(("tiers", "along"), _TEXTS),
        "worth_testing": pl.Boolean,
        **_CHANGE,
        **_WHO,
    }
)


def empty_tables() -> dict[str, pl.DataFrame]:
    """Return the tables of a run that has no forecast, by name."""
    schemas = {"revenue": REVENUE_ROWS, "revenue_by_tier": REVENUE_BY_TIER, "revenue_moves": REVENUE_MOVES}
    return {name: pl.DataFrame(schema=schema) for name, schema in schemas.items()}
