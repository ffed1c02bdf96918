"""What differs between two runs: in their plans, and in what they were given."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from .roadmap.slips import Slip, slips, timetable, weighted_value
from .snapshot import Snapshot


@dataclass(frozen=True)
class TierChange:
    tier: str
    entered: list[str]
    left: list[str]
    status_before: str | None  # None if the tier did not exist
    status_after: str | None
    value_before: float | None  # overall value
    value_after: float | None

    @property
    def value_change(self) -> float | None:
        return None if self.value_before is None or self.value_after is None else self.value_after - self.value_before


@dataclass(frozen=True)
class InputChange:
    input: str  # a table, or "settings"
    change: str


@dataclass(frozen=True)
class Changes:
    before: int
    after: int
    tiers: list[TierChange]  # and releases, each as the whole product after it
    inputs: list[InputChange]
    names: dict[str, str]  # of the requirements that entered or left
    slips: list[Slip] = field(default_factory=list)
    releases: list[str] = field(default_factory=list)  # which of the tiers are releases
    weighted_before: float | None = None  # the roadmap's overall value
    weighted_after: float | None = None


def compare(before: Snapshot, after: Snapshot) -> Changes:
    # A what-if holds only the tiers that it asked about; the others have not gone.
    partial = [side for side in (after, before) if side.run["kind"] == "what-if"]
    tiers = [
        _tier_change(before, after, name)
        for name in dict.fromkeys([*after.tiers, *before.tiers, *after.releases, *before.releases])
        if all(name in (*side.tiers, *side.releases) for side in partial)
    ]
    releases = [change.tier for change in tiers if change.tier in (*after.releases, *before.releases)]
    moved = slips(timetable(before), timetable(after), [before.releases, after.releases])
    known = before.names | after.names
    ids = [id_ for change in tiers for id_ in (*change.entered, *change.left)]
    names = {id_: known[id_] for id_ in (*ids, *(slip.requirement for slip in moved))}
    values = (weighted_value(side) if releases else None for side in (before, after))
    inputs = list(_input_changes(before, after))
    return Changes(before.run["run_id"], after.run["run_id"], tiers, inputs, names, moved, releases, *values)


def entered_and_left(before: Sequence[str], after: Sequence[str]) -> tuple[list[str], list[str]]:
    old, new = set(before), set(after)
    return [id_ for id_ in after if id_ not in old], [id_ for id_ in before if id_ not in new]


def _tier_change(before: Snapshot, after: Snapshot, tier: str) -> TierChange:
    old, new = (
        side.plan(tier) if tier in side.plans.filter(method=side.method)["tier"] else {} for side in (before, after)
    )
    entered, left = entered_and_left(before.selected(tier), after.selected(tier))
    return TierChange(
        tier, entered, left, old.get("status"), new.get("status"), old.get("overall_value"), new.get("overall_value")
    )


def _input_changes(before: Snapshot, after: Snapshot) -> Iterator[InputChange]:
    old, new = before.run, after.run
    for table in dict.fromkeys([*new["input_hashes"], *old["input_hashes"]]):
        if old["input_hashes"].get(table, "") != new["input_hashes"].get(table, ""):
            details = list(_requirement_changes(before, after)) if table == "requirements" else []
            yield from (InputChange(table, detail) for detail in details or ["the content changed"])
    if old["customers"] != new["customers"]:
        yield InputChange("sales", f"from {old['customers']:,} to {new['customers']:,} customers")
    if old["as_of"] != new["as_of"] and old["as_of"] and new["as_of"]:
        yield InputChange("sales", f"the window's end moved from {old['as_of']} to {new['as_of']}")
    old_settings, new_settings = (dict(_flattened(run["settings"])) for run in (old, new))
    for key in dict.fromkeys([*new_settings, *old_settings]):
        values = old_settings.get(key), new_settings.get(key)
        if values[0] != values[1]:
            was, now = ("unset" if value is None else json.dumps(value, ensure_ascii=False) for value in values)
            yield InputChange("settings", f"{key} from {was} to {now}")


def _requirement_changes(before: Snapshot, after: Snapshot) -> Iterator[str]:
    added, removed = entered_and_left(*(side.requirements["requirement"].to_list() for side in (before, after)))
    yield from (f"{id_} was added" for id_ in added)
    yield from (f"{id_} was removed" for id_ in removed)
    both = before.requirements.join(after.requirements, on="requirement", suffix="_after", maintain_order="left")
    for column in ("value", "cost", "stated_probability"):
        changed = both.filter(pl.col(column).ne_missing(pl.col(f"{column}_after")))
        for id_, *values in changed.select("requirement", column, f"{column}_after").rows():
            was, now = ("blank" if value is None else f"{value:.12g}" for value in values)
            yield f"{column.removeprefix('stated_')} of {id_} from {was} to {now}"
    for id_, shipped in both.filter(pl.col("shipped") != pl.col("shipped_after"))[
        "requirement", "shipped_after"
    ].rows():
        yield f"{id_} {'has shipped' if shipped else 'is no longer marked as shipped'}"
    demands = before.table("demands").join(
        after.table("demands"), on=["requirement", "resource"], maintain_order="left"
    )
    for row in demands.filter(pl.col("amount") != pl.col("amount_right")).to_dicts():
        yield f"{row['resource']} of {row['requirement']} from {row['amount']:.12g} to {row['amount_right']:.12g}"


def _flattened(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if key in ("tiers", "releases") and not prefix:
            value = {tier["name"]: {k: v for k, v in tier.items() if k != "name"} for tier in value}
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value != []:
            yield f"{prefix}{key}", value
