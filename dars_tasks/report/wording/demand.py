"""Words the demand for each feature where accounts can use only what their tier holds."""

import polars as pl

from ...analysis.snapshot import Row
from ...domain.phrases import counted
from ..blocks import Block, Figure, TextTable, count, share

_LEGEND = (
    "An account can use only what its tier holds. So the share who want a gated feature lies between its share of all "
    "accounts and its share of the entitled, who may have chosen their tier for it. Plans take the midpoint as its "
    "probability, unless you state one."
)


def has_accounts(requirements: pl.DataFrame) -> bool:
    """Tell whether these rows of `requirements` come from a project with a table of accounts."""
    return bool(requirements["entitled"].count())


def describe_demand(requirements: pl.DataFrame) -> list[Block]:
    """Show for each feature how many accounts could use it, how many do, and what share want it."""
    if not has_accounts(requirements):
        return []
    rows = [(row["name"], count(row["entitled"]), count(row["buyers"]), wanted(row)) for row in requirements.to_dicts()]
    return [TextTable(("Feature", "Could use it", "Use it", "Want it"), rows), _LEGEND]


def wanted(requirement: Row) -> Figure:
    """Format the share of the accounts who want a feature: one figure if all could use it, and else its bounds."""
    if not requirement["entitled"]:
        return Figure("unknown")
    low, high = share(requirement["demand_low"]), share(requirement["demand_high"])
    if low == high:
        return low
    return Figure(f"{low} to {high}")


def demand_sentences(requirement: Row, accounts: int) -> list[Block]:
    """Say how many accounts could use one feature and how many do, if there is a table of accounts."""
    entitled = requirement["entitled"]
    if entitled is None:
        return []
    if not entitled:
        return ["No account could use it, so the usage does not show who wants it."]
    if entitled == accounts:
        return [f"All {counted(accounts, 'account')} could use it, and {requirement['buyers']:,} do."]
    return [
        f"{entitled:,} of {counted(accounts, 'account')} could use it, and {requirement['buyers']:,} do. So the share "
        f"who want it lies between {share(requirement['demand_low'])}, the share of all, and "
        f"{share(requirement['demand_high'])}, the share of the entitled."
    ]
