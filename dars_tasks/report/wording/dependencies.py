"""Words dependencies for the user. What a strength means depends on the measure that mined it."""

from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from ...analysis.snapshot import Row, RunSnapshot
from ...domain.phrases import counted
from ..blocks import Figure, share
from . import track_record

if TYPE_CHECKING:  # `dars show` has no need of mining's libraries
    from ...mining.model import Model

_NOT_PROOF_OF_CAUSE = "Mined dependencies are associations in past sales, not proof of cause"


class Claim(NamedTuple):
    """What may be said of a run's lost shares."""

    as_loss: bool = False  # only if its track record came true; otherwise they are associations
    of_orders: bool = False

    @classmethod
    def of(cls, snapshot: RunSnapshot) -> "Claim":
        """Return what a run's measure and track record support."""
        return cls(track_record.came_true(snapshot), mined_within_orders(snapshot))


def counts_lost_buyers(snapshot: RunSnapshot) -> bool:
    """Return whether the run's strengths are shares of lost buyers, and not Eells' differences in purchase rates."""
    return bool(snapshot.run.get("measure") == "lost_buyers")


def mined_within_orders(snapshot: RunSnapshot) -> bool:
    """Return whether the run's strengths were mined from orders, and not from customers."""
    return bool(snapshot.run.get("mined_within") == "orders")


def caveat(snapshot: RunSnapshot) -> str:
    """Say what the run's mined dependencies do and do not show."""
    if counts_lost_buyers(snapshot):
        confidence = snapshot.run["settings"]["dependencies"]["confidence"]
        compared = "customers who buy about as much"
        if mined_within_orders(snapshot):
            compared = "orders of the same size and season"
        standing = f"{_NOT_PROOF_OF_CAUSE}. Plans take what is tied to a {snapshot.noun} as lost without it."
        if track_record.came_true(snapshot):
            _, _, detail = track_record.assess(snapshot)
            standing = f"The mined losses came true on the whole, which does not vouch for each one. {detail}"
        return (
            f"{standing} The figures compare {compared}, but may still reflect old bundles "
            f"or kinds of customer that the sales do not name. A range in brackets is a {100 * confidence:g}% "
            "interval for sampling error. It starts at 0 where the sales cannot tell which of the two gives way."
        )
    return (
        f"{_NOT_PROOF_OF_CAUSE}: they may reflect old bundles, kinds of customer, or that big customers buy "
        "everything. A strength is a difference between purchase rates, not a share of buyers who would go. A backtest "
        "(dars backtest) tells whether they hold on customers that they were not mined from."
    )


def ranked_by_stake(model: "Model") -> pl.DataFrame:
    """Return the model's dependencies with the most important first.

    The added column `stake` is the expected value that a requirement would lose to that dependency alone.
    """
    dependencies = model.dependencies.filter(pl.col("strength") != 0)
    expected_value = (model.probability * model.catalog.value)[dependencies["requirement"].to_numpy()]
    with_stake = dependencies.with_columns(stake=dependencies["strength"].abs() * expected_value)
    return with_stake.sort("stake", pl.col("strength").abs(), descending=True, maintain_order=True)


def selection_state(name: str, selected: bool) -> str:
    """Say that a requirement is selected or left out, as the cause of another's penalty."""
    if selected:
        return f"{name} is selected"
    return f"{name} is left out"


def sentences(dependencies: pl.DataFrame, snapshot: RunSnapshot) -> list[str]:
    """Word some rows of a model's dependencies, which give the requirements by position."""
    names = list(snapshot.names.values())
    claim = Claim.of(snapshot)
    return [
        sentence(row, names[row["requirement"]], names[row["depends_on"]], claim) for row in dependencies.to_dicts()
    ]


def sentence(dependency: Row, name: str, other: str, claim: Claim) -> str:
    """Say that the requirement `name` depends on `other`, with the evidence that suits the dependency's source."""
    if dependency["source"] == "stated":
        verb = "suffer" if dependency["strength"] < 0 else "gain"
        return f"{name} is stated to {verb} from {other}, with a strength of {abs(dependency['strength']):.2f}."
    if dependency["source"] == "essential":
        return f"Every customer has {other}, so {name} is taken to need it."
    if dependency.get("lost_share") is None:
        return _purchase_rates_sentence(dependency, name, other)
    return _lost_buyers_sentence(dependency, name, other, claim)


def _purchase_rates_sentence(dependency: Row, name: str, other: str) -> str:
    customers_with_other = dependency["with_both"] + dependency["with_depends_on_only"]
    customers_without = dependency["with_requirement_only"] + dependency["with_neither"]
    rate_with = _percent(dependency["with_both"] / customers_with_other)
    rate_without = _percent(dependency["with_requirement_only"] / customers_without)
    return f"{rate_with} of the customers with {other} have {name}, against {rate_without} of the rest."


def _lost_buyers_sentence(dependency: Row, name: str, other: str, claim: Claim) -> str:
    """Word a lost share with its interval. Those lost to a rival are stored as negative shares."""
    lost = _percent(abs(dependency["lost_share"]))
    if dependency["lost_share"] < 0:
        interval = _interval(-dependency["lost_low"], -dependency["lost_high"])
        if claim.as_loss:
            return f"With {other} on offer, {name} loses about {lost} of those who would buy it ({interval})."
        return f"{name} is bought less with {other}, as if it lost about {lost} of its sales to it ({interval})."
    interval = _interval(dependency["lost_low"], dependency["lost_high"])
    if claim.of_orders:
        whole = "orders"
    else:
        whole = counted(dependency["with_both"] + dependency["with_requirement_only"], "buyer")
    if claim.as_loss:
        return f"Without {other}, about {lost} of {name}'s {whole} would go ({interval})."
    return f"{name} is bought more with {other}: about {lost} of its {whole} are tied to it ({interval})."


def _interval(one_end: float, other_end: float) -> str:
    low, high = sorted((one_end, other_end))
    return f"{_percent(low)} to {_percent(high)}"


def _percent(value: float) -> Figure:
    """Format a share as a percentage, which has one decimal if it is below 1%."""
    if 0 < abs(value) < 0.01:
        return share(value, digits=1)
    return share(value)
