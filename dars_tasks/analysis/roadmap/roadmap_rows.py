"""Roadmaps as the rows of their result tables, less `run_id`."""

from collections.abc import Sequence
from math import fsum

import numpy as np
import polars as pl

from ...domain.catalog import Catalog
from ...domain.plan import Plan, Release, demand

_DEMANDS = pl.Schema({"requirement": pl.String, "resource": pl.String, "amount": pl.Float64})
_ROADMAP = pl.Schema(
    {
        **dict.fromkeys(("method", "requirement", "release"), pl.String),
        "release_number": pl.Int64,
        "shipped": pl.Boolean,
    }
)
_LOADS = pl.Schema(
    {
        **dict.fromkeys(("method", "release"), pl.String),
        "release_number": pl.Int64,
        "resource": pl.String,
        **dict.fromkeys(("load", "capacity", "utilisation"), pl.Float64),
    }
)


def demands(catalog: Catalog) -> pl.DataFrame:
    rows = [
        (id_, resource, amount)
        for resource, amounts in catalog.demands.items()
        for id_, amount in zip(catalog.ids, amounts.tolist(), strict=True)
    ]
    return pl.DataFrame(rows, _DEMANDS, orient="row")


def roadmap(catalog: Catalog, plans: Sequence[Plan]) -> pl.DataFrame:
    rows, shipped = [], set(catalog.shipped or ())
    for method, steps in _by_method(plans).items():
        products = [(release, plan.score.selected) for release, plan in steps if plan.score]
        for position, id_ in enumerate(catalog.ids if products else ()):
            first = next((release for release, held in products if held[position] and position not in shipped), None)
            rows.append((method, id_, *((first.name, first.number) if first else (None, None)), position in shipped))
    return pl.DataFrame(rows, _ROADMAP, orient="row")


def loads(catalog: Catalog, plans: Sequence[Plan]) -> pl.DataFrame:
    rows = []
    for method, steps in _by_method(plans).items():
        resources = dict.fromkeys(resource for release, _ in steps for resource, _ in release.capacity)
        before = np.zeros(len(catalog), dtype=bool)
        for release, plan in steps:
            for resource in resources:
                load = fsum(demand(catalog, resource)[plan.score.selected & ~before]) if plan.score else None
                capacity = dict(release.capacity).get(resource)
                used = load / capacity if load is not None and capacity else None
                rows.append((method, release.name, release.number, resource, load, capacity, used))
            before = plan.score.selected if plan.score else before
    return pl.DataFrame(rows, _LOADS, orient="row")


def _by_method(plans: Sequence[Plan]) -> dict[str, list[tuple[Release, Plan]]]:
    grouped: dict[str, list[tuple[Release, Plan]]] = {}
    for plan in plans:
        if isinstance(plan.tier, Release):
            grouped.setdefault(plan.method, []).append((plan.tier, plan))
    return grouped
