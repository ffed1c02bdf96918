"""When a requirement ships, and what keeps it from shipping by a given release."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import fsum

import numpy as np

from ...domain.catalog import Catalog, match_key
from ...domain.plan import Plan, demand
from ...selection.constraints import allowance
from ...selection.prerequisites import Prerequisites
from ...selection.rules import broken_rules, rule_rows
from ..snapshot import Snapshot
from . import roadmap_rows
from .slips import Slip, slips, timetable, weighted_value


@dataclass(frozen=True)
class Shortage:
    resource: str
    needed: float  # by the requirement and its missing prerequisites
    left: float
    capacity: float


@dataclass(frozen=True)
class Timing:
    release: str | None  # in which it ships
    shipped: bool
    decided_by: str | None  # the release whose own `include` or `exclude` settles the question
    # The rest is about one that is not in the product after the release in question.
    prerequisites: list[str] = field(default_factory=list)  # those that are not either
    blocked_by: list[str] = field(default_factory=list)  # the rules that adding it with those would break
    shortages: list[Shortage] = field(default_factory=list)  # of that release
    # From solving again with it in by then:
    slips: list[Slip] = field(default_factory=list)
    value_change: float | None = None  # of the weighted overall value


def named_alone(stored: Snapshot, text: str) -> str | None:
    """The id of the requirement that stands where a release was expected, if the text names no plan."""
    if not stored.releases or match_key(text) in map(match_key, stored.plans["tier"]):
        return None
    return found if (found := stored.find_requirement(text)) in stored.names else None


def release_in_question(stored: Snapshot, requirement: str) -> str:
    """The last release that a requirement misses, or else the first."""
    numbers = timetable(stored).filter(requirement=requirement).select("release_number", "shipped").rows()
    number, shipped = numbers[0] if numbers else (None, False)
    return stored.releases[0 if shipped else -1 if number is None else max(number - 2, 0)]


def timing(stored: Snapshot, catalog: Catalog, release: str, position: int) -> Timing:
    row = timetable(stored).filter(requirement=catalog.ids[position]).row(0, named=True)
    held, place = stored.selection(release), stored.releases.index(release)
    # What one release must hold, so must the later ones; what it must lack, so must the earlier ones.
    column, binding = ("included", slice(place + 1)) if held[position] else ("excluded", slice(place, None))
    deciding = (name for name in stored.releases[binding] if catalog.ids[position] in stored.plan(name)[column])
    found = Timing(row["release"], row["shipped"], next(deciding, None))
    if held[position]:
        return found
    rules = () if stored.method == "bk" else catalog.rules
    missing = Prerequisites(*rule_rows(rules, len(catalog))).matrix[position] & ~held
    loads = stored.table("loads").filter(method=stored.method, release=release).drop_nulls("capacity")
    needs = (
        Shortage(resource, fsum(demand(catalog, resource)[missing]), max(capacity - load, 0.0), capacity)
        for resource, load, capacity in loads.select("resource", "load", "capacity").rows()
    )
    return replace(
        found,
        prerequisites=[catalog.ids[other] for other in np.flatnonzero(missing) if other != position],
        blocked_by=[catalog.describe(rule) for rule in broken_rules(rules, held | missing)],
        shortages=[need for need in needs if need.needed > need.left + allowance(need.capacity)],
    )


def brought_forward(found: Timing, stored: Snapshot, catalog: Catalog, plans: Sequence[Plan]) -> Timing:
    """With what it costs, given the roadmap that has it in time."""
    value = fsum(plan.tier.weight * plan.score.overall_value for plan in plans if plan.score)
    moved = slips(timetable(stored), roadmap_rows.roadmap(catalog, plans), [stored.releases] * 2)
    return replace(found, slips=moved, value_change=value - (weighted_value(stored) or 0.0))
