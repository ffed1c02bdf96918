"""What differs between two runs: in their plans, and in what they were given."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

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
    tiers: list[TierChange]
    inputs: list[InputChange]
    names: dict[str, str]  # of the requirements that entered or left


def compare(before: Snapshot, after: Snapshot) -> Changes:
    # A what-if holds only the tiers that it asked about; the others have not gone.
    partial = [side for side in (after, before) if side.run["kind"] == "what-if"]
    tiers = [
        tier for tier in dict.fromkeys([*after.tiers, *before.tiers]) if all(tier in side.tiers for side in partial)
    ]
    changes = [_tier_change(before, after, tier) for tier in tiers]
    known = before.names | after.names
    names = {id_: known[id_] for change in changes for id_ in (*change.entered, *change.left)}
    return Changes(before.run["run_id"], after.run["run_id"], changes, list(_input_changes(before, after)), names)


def entered_and_left(before: Sequence[str], after: Sequence[str]) -> tuple[list[str], list[str]]:
    old, new = set(before), set(after)
    return [id_ for id_ in after if id_ not in old], [id_ for id_ in before if id_ not in new]


def _tier_change(before: Snapshot, after: Snapshot, tier: str) -> TierChange:
    old, new = (side.plan(tier) if tier in side.plans["tier"] else {} for side in (before, after))
    entered, left = entered_and_left(before.selected(tier), after.selected(tier))
    return TierChange(
        tier, entered, left, old.get("status"), new.get("status"), old.get("overall_value"), new.get("overall_value")
    )


def _input_changes(before: Snapshot, after: Snapshot) -> Iterator[InputChange]:
    old, new = before.run, after.run
    for table in dict.fromkeys([*new["input_hashes"], *old["input_hashes"]]):
        if old["input_hashes"].get(table) != new["input_hashes"].get(table):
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


def _flattened(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if key == "tiers" and not prefix:
            value = {tier["name"]: {k: v for k, v in tier.items() if k != "name"} for tier in value}
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value != []:
            yield f"{prefix}{key}", value
