"""Models and plans as the rows of the result tables, less `run_id`."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
import polars as pl

from ..domain.catalog import Catalog, Floats, Ints
from ..domain.findings import Finding
from ..domain.plan import Plan, Tier
from ..mining.model import Model

_IDS: Any = pl.List(pl.String)  # as Any, so that it mixes with the other types in a schema
_VALUES = ("cost", "accumulated_value", "expected_value", "overall_value", "value_loss")
_PLANS = pl.Schema(
    {
        **dict.fromkeys(("tier", "method", "status"), pl.String),
        **dict.fromkeys(("price_limit", "budget_limit", *_VALUES, "objective", "gap", "seconds"), pl.Float64),
        "reason": pl.String,
        **dict.fromkeys(("broken_rules", "included", "excluded"), _IDS),
        **dict.fromkeys(("weight", "sweep_percent"), pl.Float64),
        "max_changes": pl.Int64,
        "release_number": pl.Int64,
        "list_price": pl.Float64,
    }
)
_TODAY = pl.Schema(
    {
        "tier": pl.String,
        "requirements": _IDS,
        "ordinal": pl.Int64,
        "list_price": pl.Float64,
        "price_cell": pl.String,
        "add_ons": _IDS,
        "add_on_prices": pl.List(pl.Float64),
    }
)
_PLAN_ITEMS = pl.Schema(
    {
        **dict.fromkeys(("tier", "method", "requirement"), pl.String),
        "selected": pl.Boolean,
        "penalty": pl.Float64,
        "penalty_cause": pl.String,
        "overall_value": pl.Float64,
    }
)


def requirements(
    catalog: Catalog,
    buyers: Ints,
    customers: int,
    switchers: Floats | float = 0.0,
    entitled: Ints | None = None,
    buyers_on_sale: Floats | None = None,
) -> pl.DataFrame:
    """Return the rows of `requirements`.

    Args:
        switchers: How many more would buy each one if its rival were not there.
        entitled: How many accounts could use each one, if there is a table of accounts.
        buyers_on_sale: How many would have bought each one had it always been on sale, if demand is counted so.
    """
    demand: Ints | Floats = buyers
    if buyers_on_sale is not None:
        demand = buyers_on_sale
    probability = catalog.probability(np.add(demand, switchers), customers, entitled)
    shipped: list[bool | None] = [None] * len(catalog)
    unestimated = list(shipped)
    if catalog.shipped is not None:
        unestimated = [position in catalog.unestimated for position in range(len(catalog))]
        shipped = [position in catalog.shipped for position in range(len(catalog))]
    columns = {
        "requirement": catalog.ids,
        "name": catalog.names,
        "value": catalog.value,
        "cost": catalog.cost,
        "buyers": buyers,
        "probability": probability,
        "expected_value": probability * catalog.value,
        "stated_probability": catalog.stated_probability,
        "shipped": pl.Series(shipped, dtype=pl.Boolean),
        "switchers": switchers,
    }
    rows = _with_ordinal(pl.DataFrame(columns, nan_to_null=True))
    rows = rows.with_columns(entitled=pl.lit(entitled, pl.Int64))
    share_of_entitled = pl.when(pl.col("entitled") == 0).then(1.0).otherwise(pl.col("buyers") / pl.col("entitled"))
    return rows.with_columns(
        demand_low=pl.when(pl.col("entitled").is_not_null()).then(pl.col("buyers") / max(customers, 1)),
        demand_high=share_of_entitled,
        buyers_on_sale=pl.lit(buyers_on_sale, pl.Float64),
        unestimated=pl.Series(unestimated, dtype=pl.Boolean),
    )


def rules(catalog: Catalog) -> pl.DataFrame:
    """Return the rows of `rules`, in the order in which they were stated."""
    rows = [(rule.kind, catalog.ids[rule.requirement], _ids(catalog, rule.others), rule.line) for rule in catalog.rules]
    schema = pl.Schema({"rule": pl.String, "requirement": pl.String, "others": _IDS, "line": pl.Int64})
    return _with_ordinal(pl.DataFrame(rows, schema, orient="row"))


def bundles(catalog: Catalog) -> pl.DataFrame:
    """Return the rows of `bundles`, in the order in which they were stated."""
    rows = [(_ids(catalog, bundle.members), bundle.value) for bundle in catalog.bundles]
    return _with_ordinal(pl.DataFrame(rows, pl.Schema({"requirements": _IDS, "value": pl.Float64}), orient="row"))


def today(catalog: Catalog) -> pl.DataFrame:
    """Return the rows of `today`: each of today's tiers with the ids that it holds, its price and its add-ons."""
    rows = [
        {
            "tier": tier,
            "requirements": _ids(catalog, held),
            "ordinal": ordinal,
            "list_price": catalog.list_prices.get(tier),
            "price_cell": catalog.price_cells.get(tier),
            "add_ons": _ids(catalog, catalog.add_ons.get(tier, ())),
            "add_on_prices": [catalog.add_on_prices.get(position) for position in catalog.add_ons.get(tier, ())],
        }
        for ordinal, (tier, held) in enumerate(catalog.today.items())
    ]
    return pl.DataFrame(rows, _TODAY)


def usage_limits(catalog: Catalog) -> pl.DataFrame:
    """Return the rows of `usage_limits`: one for each tier's cell in each such row of the pricing page."""
    ids: dict[int | None, str] = dict(enumerate(catalog.ids))
    rows = [
        (limit.name, tier, cell, ids.get(limit.requirement), ordinal)
        for ordinal, limit in enumerate(catalog.usage_limits)
        for tier, cell in limit.cells.items()
    ]
    schema = pl.Schema({**dict.fromkeys(("name", "tier", "cell", "requirement"), pl.String), "ordinal": pl.Int64})
    return pl.DataFrame(rows, schema, orient="row")


def dependencies(model: Model) -> pl.DataFrame:
    """Return the rows of `dependencies`, both mined and stated."""
    return _with_ids(model.catalog, model.dependencies)


def off_sale(catalog: Catalog, by_position: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of `off_sale`, given them with the requirements by position."""
    return by_position.with_columns(requirement=pl.Series(catalog.ids).gather(by_position["requirement"]))


def track_events(model: Model) -> pl.DataFrame:
    """Return the rows of `track_events`."""
    return _with_ids(model.catalog, model.track_record.events)


def influences(model: Model) -> pl.DataFrame:
    """Return the rows of `influences`: one for each ordered pair with a chain of either sign."""
    positive, negative = model.influence.positive, model.influence.negative
    pairs = np.nonzero(positive + negative)
    columns = {
        "requirement": pairs[0],
        "depends_on": pairs[1],
        "positive": positive[pairs],
        "negative": negative[pairs],
    }
    rows = _with_ids(model.catalog, pl.DataFrame(columns))
    return rows.with_columns(influence=pl.col("positive") - pl.col("negative"))


def pair_counts(model: Model) -> pl.DataFrame:
    """Return the rows of `pair_counts`: one for each pair that an observed or a resampled customer has."""
    observed = model.counts.joint
    resampled = np.zeros_like(observed)
    if model.resample:
        resampled = model.resample.counts.joint
    pairs = np.nonzero(np.triu(observed + resampled))
    columns = {"requirement": pairs[0], "depends_on": pairs[1], "with_both": observed[pairs]}
    if model.resample:
        columns["resampled_with_both"] = resampled[pairs]
    return _with_ids(model.catalog, pl.DataFrame(columns))


def plans(catalog: Catalog, solved: Sequence[Plan]) -> pl.DataFrame:
    """Return the rows of `plans`. A plan without a selection has nulls for its cost and values."""
    rows = [
        {
            "tier": plan.tier.name,
            "method": plan.method,
            "status": plan.status,
            "price_limit": plan.tier.price,
            "budget_limit": _budget(plan.tier),
            **{value: getattr(plan.score, value) for value in _VALUES if plan.score},
            "objective": plan.objective,
            "gap": plan.gap,
            "seconds": plan.seconds,
            "reason": plan.reason,
            "broken_rules": [catalog.describe(rule) for rule in plan.broken_rules],
            "included": _ids(catalog, plan.tier.include),
            "excluded": _ids(catalog, plan.tier.exclude),
            "weight": plan.tier.weight,
            "sweep_percent": plan.tier.sweep_percent,
            "max_changes": plan.tier.max_changes,
            "release_number": plan.tier.release_number,
            "list_price": plan.tier.list_price,
        }
        for plan in solved
    ]
    later = ("release_number", "max_changes", "list_price")  # these follow `ordinal`, as in the table
    return _with_ordinal(pl.DataFrame(rows, _PLANS)).select(pl.exclude(later), *later)


def plan_items(catalog: Catalog, solved: Sequence[Plan]) -> pl.DataFrame:
    """Return the rows of `plan_items`: one per requirement, selected or not, for each plan with a selection."""
    ids = pl.Series(catalog.ids)
    causes = pl.Series([None, *catalog.ids], dtype=pl.String)  # shifted by one, since a cause of -1 is none
    frames = [
        pl.DataFrame(
            {
                "tier": plan.tier.name,
                "method": plan.method,
                "requirement": ids,
                "selected": plan.score.selected,
                "penalty": plan.score.penalty,
                "penalty_cause": causes.gather(plan.score.penalty_cause + 1),
                "overall_value": plan.score.earned,
            },
            _PLAN_ITEMS,
        )
        for plan in solved
        if plan.score
    ]
    return pl.concat([pl.DataFrame(schema=_PLAN_ITEMS), *frames], rechunk=True)


def findings(found: Iterable[Finding]) -> pl.DataFrame:
    """Return the rows of `findings`, in the order given."""
    texts = dict.fromkeys(("severity", "check_name", "message", "file"), pl.String)
    schema = pl.Schema({**texts, "line": pl.Int64, "count": pl.Int64})
    return pl.DataFrame([astuple(finding) for finding in found], schema, orient="row")


def _budget(tier: Tier) -> float | None:
    """Return the budget of a tier or release, whether it binds on the whole selection or on what is added."""
    return next((limit.most for limit in tier.limits if limit.kind == "budget"), None)


def _ids(catalog: Catalog, positions: Iterable[int]) -> list[str]:
    return [catalog.ids[position] for position in positions]


def _with_ids(catalog: Catalog, pairs: pl.DataFrame) -> pl.DataFrame:
    """Replace the positions of both requirements of each pair by their ids."""
    ids = pl.Series(catalog.ids)
    return pairs.with_columns(ids.gather(pairs[side]).alias(side) for side in ("requirement", "depends_on"))


def _with_ordinal(frame: pl.DataFrame) -> pl.DataFrame:
    """Add the column `ordinal`, which records the order of the rows."""
    return frame.with_columns(ordinal=pl.int_range(pl.len()))
