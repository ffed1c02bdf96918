"""Words where a plan loses value to dependencies, and why."""

from collections.abc import Container, Mapping

import polars as pl

from ...analysis.snapshot import RunSnapshot
from ...domain.phrases import and_more, listed
from ...mining.model import Model
from ..blocks import TextTable, amount, share
from . import dependencies

_CAUSES_SHOWN = 6
_NAMED_PER_CAUSE = 5
_LOSSES_WITH_BUYERS = 3

_LOST_VALUE = pl.col("expected_value") * pl.col("penalty")


def cause_text(penalty_cause: str | None, selected: Container[str], names: Mapping[str, str]) -> str:
    """Word the cause of a penalty, such as "API is left out". Without a penalty, the text is empty."""
    if penalty_cause is None:
        return ""
    return dependencies.selection_state(names[penalty_cause], penalty_cause in selected)


def loss_table(snapshot: RunSnapshot, tier: str) -> TextTable:
    """Show the value that a tier or release loses by cause, with the largest loss first."""
    names = snapshot.names
    selected = set(snapshot.selected(tier))
    causes = (
        snapshot.plan_items(tier)
        .with_columns(lost=_LOST_VALUE)
        .filter("selected", pl.col("lost") > 0)
        .sort("lost", descending=True, maintain_order=True)
        .group_by("penalty_cause", maintain_order=True)
        .agg(pl.sum("lost"), "requirement", "penalty")
        .sort("lost", descending=True, maintain_order=True)
    )
    rows: list[tuple[str, str, str]] = []
    for cause, lost, ids, penalties in causes.head(_CAUSES_SHOWN).rows():
        affected = [f"{names[id_]} ({share(penalty)})" for id_, penalty in zip(ids, penalties, strict=True)]
        rows.append((cause_text(cause, selected, names), amount(lost), listed(affected, _NAMED_PER_CAUSE)))
    smaller_losses = causes["lost"][_CAUSES_SHOWN:].to_list()
    if smaller_losses:
        rows.append((and_more(len(smaller_losses)), amount(sum(smaller_losses)), ""))
    return TextTable(("Because", "Lost", "By whom, and what share of their value"), rows)


def lost_buyers(snapshot: RunSnapshot, model: Model, tier: str) -> list[str]:
    """Say how many buyers are behind the tier's largest losses, if the measure counts them.

    A loss that comes only through a chain has no dependency of its own, and so gets no sentence.
    """
    if not dependencies.counts_lost_buyers(snapshot):
        return []
    penalised = snapshot.plan_items(tier).filter("selected", pl.col("penalty") > 0)
    largest = penalised.sort(_LOST_VALUE, descending=True, maintain_order=True).head(_LOSSES_WITH_BUYERS)
    find = model.catalog.find
    sentences = []
    for id_, cause in largest.select("requirement", "penalty_cause").rows():
        direct = model.dependencies.filter(requirement=find(id_), depends_on=find(cause))
        sentences += dependencies.sentences(direct, snapshot)
    return sentences
