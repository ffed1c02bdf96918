"""Roadmaps as the rows of their result tables, less `run_id`."""

from collections.abc import Sequence
from math import fsum

import numpy as np
import polars as pl

from ...domain.catalog import Catalog
from ...domain.plan import Plan, Tier, demand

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
    """Return the rows of `demands`: how much of each resource each requirement takes."""
    rows = [
        (id_, resource, amount)
        for resource, amounts in catalog.demands.items()
        for id_, amount in zip(catalog.ids, amounts.tolist(), strict=True)
    ]
    return pl.DataFrame(rows, _DEMANDS, orient="row")


def roadmap(catalog: Catalog, plans: Sequence[Plan]) -> pl.DataFrame:
    """Return the rows of `roadmap`: the release that adds each requirement, for each method that found a roadmap."""
    shipped = set(catalog.shipped or ())
    rows: list[tuple[str, str, str | None, int | None, bool]] = []
    for method, releases in _release_plans_by_method(plans).items():
        if not any(plan.score for plan in releases):
            continue
        for position, id_ in enumerate(catalog.ids):
            release = _first_to_hold(releases, position)
            if release is None or position in shipped:
                rows.append((method, id_, None, None, position in shipped))
            else:
                rows.append((method, id_, release.name, release.release_number, False))
    return pl.DataFrame(rows, _ROADMAP, orient="row")


def loads(catalog: Catalog, plans: Sequence[Plan]) -> pl.DataFrame:
    """Return the rows of `loads`: how much each release uses of every resource that any release limits."""
    rows = []
    for method, releases in _release_plans_by_method(plans).items():
        resources = dict.fromkeys(resource for plan in releases for resource, _ in plan.tier.capacity)
        before = np.zeros(len(catalog), dtype=bool)
        for plan in releases:
            for resource in resources:
                capacity = dict(plan.tier.capacity).get(resource)
                load = utilisation = None
                if plan.score:
                    load = fsum(demand(catalog, resource)[plan.score.selected & ~before])
                    if capacity:
                        utilisation = load / capacity
                rows.append((method, plan.tier.name, plan.tier.release_number, resource, load, capacity, utilisation))
            if plan.score:
                before = plan.score.selected
    return pl.DataFrame(rows, _LOADS, orient="row")


def _release_plans_by_method(plans: Sequence[Plan]) -> dict[str, list[Plan]]:
    by_method: dict[str, list[Plan]] = {}
    for plan in plans:
        if plan.tier.is_release:
            by_method.setdefault(plan.method, []).append(plan)
    return by_method


def _first_to_hold(plans: Sequence[Plan], position: int) -> Tier | None:
    for plan in plans:
        if plan.score and plan.score.selected[position]:
            return plan.tier
    return None
