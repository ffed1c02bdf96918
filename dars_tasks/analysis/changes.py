"""What differs between two runs: in their plans, and in what they were given."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from .roadmap.slips import Slip, main_roadmap, slips, weighted_value
from .snapshot import Row, RunSnapshot


@dataclass(frozen=True)
class TierChange:
    """How one tier's plan differs between two runs. For a release, the plan is the whole product after it."""

    tier: str
    entered: list[str]
    left: list[str]
    status_before: str | None  # None if the tier did not exist
    status_after: str | None
    value_before: float | None  # overall value
    value_after: float | None

    @property
    def value_change(self) -> float | None:
        """The overall value gained, or None unless both runs have a plan."""
        if self.value_before is None or self.value_after is None:
            return None
        return self.value_after - self.value_before


@dataclass(frozen=True)
class InputChange:
    """One difference in what two runs were given, in words for the user."""

    input: str  # a table, or "settings"
    change: str


@dataclass(frozen=True)
class Changes:
    """All that differs between two runs."""

    before: int  # the run's id
    after: int
    tiers: list[TierChange]  # and releases
    inputs: list[InputChange]
    names: dict[str, str]  # of the requirements that entered, left or slipped
    slips: list[Slip] = field(default_factory=list)
    releases: list[str] = field(default_factory=list)  # which of the tiers are releases
    weighted_before: float | None = None  # the roadmap's overall value
    weighted_after: float | None = None


def compare(before: RunSnapshot, after: RunSnapshot) -> Changes:
    """Compare the main method's plans of two runs, and their inputs and settings."""
    tiers = [_tier_change(before, after, name) for name in _comparable_tiers(before, after)]
    releases = [change.tier for change in tiers if change.tier in (*after.releases, *before.releases)]
    slipped = slips(main_roadmap(before), main_roadmap(after), [before.releases, after.releases])
    ids = [id_ for change in tiers for id_ in (*change.entered, *change.left)]
    ids += [slip.requirement for slip in slipped]
    names = before.names | after.names
    weighted_before = weighted_after = None
    if releases:
        weighted_before = weighted_value(before)
        weighted_after = weighted_value(after)
    return Changes(
        before=before.run["run_id"],
        after=after.run["run_id"],
        tiers=tiers,
        inputs=[*_table_changes(before, after), *_setting_changes(before, after)],
        names={id_: names[id_] for id_ in ids},
        slips=slipped,
        releases=releases,
        weighted_before=weighted_before,
        weighted_after=weighted_after,
    )


def entered_and_left(before: Sequence[str], after: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the ids that are only in `after`, and those that are only in `before`, each in their own order."""
    old, new = set(before), set(after)
    return [id_ for id_ in after if id_ not in old], [id_ for id_ in before if id_ not in new]


def _comparable_tiers(before: RunSnapshot, after: RunSnapshot) -> list[str]:
    """Name the tiers and releases of either run.

    A what-if holds only the tiers that it asked about. The others have not gone, so they are not compared.
    """
    names = list(dict.fromkeys([*after.tiers, *before.tiers, *after.releases, *before.releases]))
    for stored in (before, after):
        if stored.run["kind"] == "what-if":
            names = [name for name in names if name in (*stored.tiers, *stored.releases)]
    return names


def _tier_change(before: RunSnapshot, after: RunSnapshot, tier: str) -> TierChange:
    old, new = _plan_or_empty(before, tier), _plan_or_empty(after, tier)
    entered, left = entered_and_left(before.selected(tier), after.selected(tier))
    return TierChange(
        tier, entered, left, old.get("status"), new.get("status"), old.get("overall_value"), new.get("overall_value")
    )


def _plan_or_empty(stored: RunSnapshot, tier: str) -> Row:
    if tier in stored.plans.filter(method=stored.method)["tier"]:
        return stored.plan(tier)
    return {}


def _table_changes(before: RunSnapshot, after: RunSnapshot) -> Iterator[InputChange]:
    """Yield the changes in the input tables. Only of the requirements is enough stored to tell them in detail."""
    old, new = before.run, after.run
    for table in dict.fromkeys([*new["input_hashes"], *old["input_hashes"]]):
        if old["input_hashes"].get(table, "") == new["input_hashes"].get(table, ""):
            continue
        details: list[str] = []
        if table == "requirements":
            details = [*_requirement_changes(before, after), *_demand_changes(before, after)]
        for detail in details or ["the content changed"]:
            yield InputChange(table, detail)
    if old["customers"] != new["customers"]:
        yield InputChange("sales", f"from {old['customers']:,} to {new['customers']:,} customers")
    if old["as_of"] and new["as_of"] and old["as_of"] != new["as_of"]:
        yield InputChange("sales", f"the window's end moved from {old['as_of']} to {new['as_of']}")


def _requirement_changes(before: RunSnapshot, after: RunSnapshot) -> Iterator[str]:
    """Word which requirements came or went, and whose figures or shipped mark changed."""
    old, new = before.requirements, after.requirements
    added, removed = entered_and_left(old["requirement"].to_list(), new["requirement"].to_list())
    for id_ in added:
        yield f"{id_} was added"
    for id_ in removed:
        yield f"{id_} was removed"
    both = old.join(new, on="requirement", suffix="_after", maintain_order="left")
    for column in ("value", "cost", "stated_probability"):
        changed = both.filter(pl.col(column).ne_missing(pl.col(f"{column}_after")))
        for id_, was, now in changed.select("requirement", column, f"{column}_after").rows():
            yield f"{column.removeprefix('stated_')} of {id_} from {_figure(was)} to {_figure(now)}"
    changed = both.filter(pl.col("shipped") != pl.col("shipped_after"))
    for id_, has_shipped in changed.select("requirement", "shipped_after").rows():
        if has_shipped:
            yield f"{id_} has shipped"
        else:
            yield f"{id_} is no longer marked as shipped"


def _demand_changes(before: RunSnapshot, after: RunSnapshot) -> Iterator[str]:
    """Word which requirements take another amount of a resource."""
    old, new = before.table("demands"), after.table("demands")
    both = old.join(new, on=["requirement", "resource"], suffix="_after", maintain_order="left")
    changed = both.filter(pl.col("amount") != pl.col("amount_after"))
    for resource, id_, was, now in changed.select("resource", "requirement", "amount", "amount_after").rows():
        yield f"{resource} of {id_} from {_figure(was)} to {_figure(now)}"


def _figure(amount: float | None) -> str:
    if amount is None:
        return "blank"
    return f"{amount:.12g}"


def _setting_changes(before: RunSnapshot, after: RunSnapshot) -> Iterator[InputChange]:
    old = dict(_flattened(before.run["settings"]))
    new = dict(_flattened(after.run["settings"]))
    for key in dict.fromkeys([*new, *old]):
        was, now = old.get(key), new.get(key)
        if was != now:
            yield InputChange("settings", f"{key} from {_setting_text(was)} to {_setting_text(now)}")


def _setting_text(value: Any) -> str:
    if value is None:
        return "unset"
    return json.dumps(value, ensure_ascii=False)


def _flattened(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each setting with its dotted key. Tiers and releases go by their names, and an empty list is left out."""
    for key, value in settings.items():
        if key in ("tiers", "releases") and not prefix:
            value = {tier["name"]: _without_name(tier) for tier in value}
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value != []:
            yield f"{prefix}{key}", value


def _without_name(tier: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in tier.items() if key != "name"}
