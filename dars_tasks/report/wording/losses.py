"""Where a plan loses value, and why."""

from collections.abc import Container, Mapping

import polars as pl

from ...analysis.snapshot import Snapshot
from ...domain.phrases import listed
from ...mining.model import Model
from ..blocks import Table, amount, share
from . import dependencies

_CAUSES_SHOWN = 6
_VICTIMS_NAMED = 5
_LOSSES_TOLD = 3


def cause(penalty_cause: str | None, selected: Container[str], names: Mapping[str, str]) -> str:
    if penalty_cause is None:
        return ""
    return f"{names[penalty_cause]} is {'selected' if penalty_cause in selected else 'left out'}"


def losses(stored: Snapshot, tier: str) -> Table:
    """The tier's lost value by cause, largest first."""
    names, selected = stored.names, set(stored.selected(tier))
    causes = (
        stored.plan_items(tier)
        .with_columns(lost=pl.col("expected_value") * pl.col("penalty"))
        .filter("selected", pl.col("lost") > 0)
        .sort("lost", descending=True, maintain_order=True)
        .group_by("penalty_cause", maintain_order=True)
        .agg(pl.sum("lost"), "requirement", "penalty")
        .sort("lost", descending=True, maintain_order=True)
    )
    rows: list[tuple[str, str, str]] = [
        (
            cause(culprit, selected, names),
            amount(lost),
            listed(
                (f"{names[id_]} ({share(penalty)})" for id_, penalty in zip(ids, penalties, strict=True)),
                _VICTIMS_NAMED,
            ),
        )
        for culprit, lost, ids, penalties in causes.head(_CAUSES_SHOWN).rows()
    ]
    if rest := causes["lost"][_CAUSES_SHOWN:].to_list():
        rows.append((f"{len(rest)} more", amount(sum(rest)), ""))
    return Table(("Because", "Lost", "By whom, and what share of their value"), rows)


def lost_buyers(stored: Snapshot, model: Model, tier: str) -> list[str]:
    """The buyers behind the tier's largest losses, where the measure counts them."""
    if not dependencies.counts_lost_buyers(stored):
        return []
    items = stored.plan_items(tier).filter("selected", pl.col("penalty") > 0)
    largest = items.sort(pl.col("expected_value") * pl.col("penalty"), descending=True, maintain_order=True)
    pairs = largest.head(_LOSSES_TOLD).select("requirement", "penalty_cause").rows()
    find = model.catalog.find
    direct = (model.dependencies.filter(requirement=find(id_), depends_on=find(culprit)) for id_, culprit in pairs)
    return [said for rows in direct for said in dependencies.sentences(rows, stored)]
