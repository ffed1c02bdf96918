"""Dependencies in the user's words. What a strength means depends on the measure that mined it."""

from typing import TYPE_CHECKING

import polars as pl

from ...analysis.snapshot import Row, Snapshot
from ...domain.phrases import counted
from ..blocks import Figure, share

if TYPE_CHECKING:  # `dars show` has no need of mining's libraries
    from ...mining.model import Model

_ASSOCIATIONS = "Mined dependencies are associations in past sales, not proof of cause"


def counts_lost_buyers(stored: Snapshot) -> bool:
    return bool(stored.run.get("measure") == "lost_buyers")


def caveat(stored: Snapshot) -> str:
    if counts_lost_buyers(stored):
        return (
            f"{_ASSOCIATIONS}. They compare customers who buy about as much, but may still reflect old bundles or "
            "kinds of customer that the sales do not name. A range in brackets is a "
            f"{100 * stored.run['settings']['dependencies']['confidence']:g}% interval for sampling error. It starts "
            "at 0 where the sales cannot tell which of the two gives way."
        )
    return (
        f"{_ASSOCIATIONS}: they may reflect old bundles, kinds of customer, or that big customers buy everything. "
        "A strength is a difference between purchase rates, not a share of buyers who would go. A backtest "
        "(dars backtest) tells whether they hold on customers that they were not mined from."
    )


def by_stake(model: "Model") -> pl.DataFrame:
    """The model's dependencies, the most important first. `stake` is what a requirement would lose to one alone."""
    found = model.dependencies.filter(pl.col("strength") != 0)
    expected = (model.probability * model.catalog.value)[found["requirement"].to_numpy()]
    staked = found.with_columns(stake=found["strength"].abs() * expected)
    return staked.sort("stake", pl.col("strength").abs(), descending=True, maintain_order=True)


def sentences(dependencies: pl.DataFrame, stored: Snapshot) -> list[str]:
    """For some rows of a model's dependencies."""
    names = list(stored.names.values())
    return [sentence(row, names[row["requirement"]], names[row["depends_on"]]) for row in dependencies.to_dicts()]


def sentence(link: Row, own: str, other: str) -> str:
    """That one requirement depends on the other, with the evidence for it."""
    if link["source"] == "stated":
        verb = "suffer" if link["strength"] < 0 else "gain"
        return f"{own} is stated to {verb} from {other}, with a strength of {abs(link['strength']):.2f}."
    if link["source"] == "essential":
        return f"Every customer has {other}, so {own} is taken to need it."
    buyers = link["with_both"] + link["with_requirement_only"]
    if link.get("lost_share") is None:
        with_it = link["with_both"] / (link["with_both"] + link["with_depends_on_only"])
        without = link["with_requirement_only"] / (link["with_requirement_only"] + link["with_neither"])
        return f"{_percent(with_it)} of the customers with {other} have {own}, against {_percent(without)} of the rest."
    sign = -1 if link["lost_share"] < 0 else 1
    low, high = sorted(sign * link[end] for end in ("lost_low", "lost_high"))
    lost, interval = _percent(abs(link["lost_share"])), f"({_percent(low)} to {_percent(high)})"
    if sign < 0:
        return f"With {other} on offer, {own} loses about {lost} of those who would buy it {interval}."
    return f"Without {other}, about {lost} of {own}'s {counted(buyers, 'buyer')} would go {interval}."


def _percent(value: float) -> Figure:
    return share(value, digits=1 if 0 < abs(value) < 0.01 else 0)
