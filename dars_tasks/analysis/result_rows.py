"""Models and plans as the rows of the result tables, less `run_id`."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
import polars as pl

from ..domain.catalog import Catalog, Floats, Ints
from ..domain.findings import Finding
from ..domain.plan import BUDGET, Plan, Release, Tier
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


def requirements(catalog: Catalog, buyers: Ints, customers: int, switchers: Floats | float = 0.0) -> pl.DataFrame:
    probability = catalog.probability(np.add(buyers, switchers), customers)
    shipped = [None if catalog.shipped is None else position in catalog.shipped for position in range(len(catalog))]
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
    return _numbered(pl.DataFrame(columns, nan_to_null=True))


def rules(catalog: Catalog) -> pl.DataFrame:
    rows = [(rule.kind, catalog.ids[rule.requirement], _ids(catalog, rule.others), rule.line) for rule in catalog.rules]
    schema = pl.Schema({"rule": pl.String, "requirement": pl.String, "others": _IDS, "line": pl.Int64})
    return _numbered(pl.DataFrame(rows, schema, orient="row"))


def bundles(catalog: Catalog) -> pl.DataFrame:
    rows = [(_ids(catalog, bundle.members), bundle.value) for bundle in catalog.bundles]
    return _numbered(pl.DataFrame(rows, pl.Schema({"requirements": _IDS, "value": pl.Float64}), orient="row"))


def today(catalog: Catalog) -> pl.DataFrame:
    rows = [(tier, _ids(catalog, held)) for tier, held in catalog.today.items()]
    return _numbered(pl.DataFrame(rows, pl.Schema({"tier": pl.String, "requirements": _IDS}), orient="row"))


def dependencies(model: Model) -> pl.DataFrame:
    return _named(model.catalog, model.dependencies)


def influences(model: Model) -> pl.DataFrame:
    positive, negative = model.influence.positive, model.influence.negative
    pairs = np.nonzero(positive + negative)
    columns = {
        "requirement": pairs[0],
        "depends_on": pairs[1],
        "positive": positive[pairs],
        "negative": negative[pairs],
    }
    return _named(model.catalog, pl.DataFrame(columns)).with_columns(influence=pl.col("positive") - pl.col("negative"))


def pair_counts(model: Model) -> pl.DataFrame:
    observed = model.counts.joint
    resampled = model.resample.counts.joint if model.resample else np.zeros_like(observed)
    pairs = np.nonzero(np.triu(observed + resampled))
    columns = {"requirement": pairs[0], "depends_on": pairs[1], "with_both": observed[pairs]}
    if model.resample:
        columns["resampled_with_both"] = resampled[pairs]
    return _named(model.catalog, pl.DataFrame(columns))


def plans(catalog: Catalog, solved: Sequence[Plan]) -> pl.DataFrame:
    rows = [
        {
            "tier": plan.tier.name,
            "method": plan.method,
            "status": plan.status,
            "price_limit": plan.tier.price,
            "budget_limit": plan.tier.budget,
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
            **_as_release(plan.tier),
        }
        for plan in solved
    ]
    later = ("release_number", "max_changes")  # these follow `ordinal`, as in the table
    return _numbered(pl.DataFrame(rows, _PLANS)).select(pl.exclude(later), *later)


def plan_items(catalog: Catalog, solved: Sequence[Plan]) -> pl.DataFrame:
    ids, causes = pl.Series(catalog.ids), pl.Series([None, *catalog.ids], dtype=pl.String)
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
    texts = dict.fromkeys(("severity", "check_name", "message", "file"), pl.String)
    schema = pl.Schema({**texts, "line": pl.Int64, "count": pl.Int64})
    return pl.DataFrame([astuple(finding) for finding in found], schema, orient="row")


def _as_release(tier: Tier) -> dict[str, float | None]:
    if not isinstance(tier, Release):
        return {}
    return {"release_number": tier.number, "budget_limit": dict(tier.capacity).get(BUDGET)}


def _ids(catalog: Catalog, positions: Iterable[int]) -> list[str]:
    return [catalog.ids[position] for position in positions]


def _named(catalog: Catalog, pairs: pl.DataFrame) -> pl.DataFrame:
    ids = pl.Series(catalog.ids)
    return pairs.with_columns(ids.gather(pairs[side]).alias(side) for side in ("requirement", "depends_on"))


def _numbered(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(ordinal=pl.int_range(pl.len()))
