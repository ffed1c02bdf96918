"""When a requirement ships, and what stops it from shipping by a given release."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import fsum

import numpy as np

from ...domain.catalog import Bools, Catalog, match_key
from ...domain.plan import Plan, demand
from ...selection.prerequisites import Prerequisites
from ...selection.rounding import allowance
from ...selection.rules import broken_rules, rule_rows
from ..snapshot import RunSnapshot
from . import roadmap_rows
from .slips import Slip, main_roadmap, slips, weighted_value


@dataclass(frozen=True)
class Shortage:
    """A resource of which a release has too little left to add a requirement."""

    resource: str
    needed: float  # by the requirement and its missing prerequisites
    left: float
    capacity: float


@dataclass(frozen=True)
class Timing:
    """When a requirement ships, and why it is or is not in the product after the release in question."""

    release: str | None  # in which it ships
    shipped: bool
    decided_by: str | None  # the release whose own `include` or `exclude` decides the question
    # The rest is about one that is not in the product after the release in question.
    prerequisites: list[str] = field(default_factory=list)  # those that are not either
    blocked_by: list[str] = field(default_factory=list)  # the rules that adding it with those would break
    shortages: list[Shortage] = field(default_factory=list)  # of that release
    # From solving again with it in by then:
    slips: list[Slip] = field(default_factory=list)
    value_change: float | None = None  # of the weighted overall value
    unestimated: bool = False  # whether it has no estimate, and so takes nothing if it is planned


def requirement_instead_of_release(stored: RunSnapshot, text: str) -> str | None:
    """Return the id of the requirement that the user named where a release was expected.

    Return None if the run has no roadmap, if the text is the name of a plan, or if it names no requirement.
    """
    if not stored.releases or match_key(text) in map(match_key, stored.plans["tier"]):
        return None
    id_ = stored.find_requirement(text)
    if id_ not in stored.names:
        return None
    return id_


def release_in_question(stored: RunSnapshot, requirement: str) -> str:
    """Choose the release to explain a requirement by: the last one that it misses, or the first if it misses none."""
    rows = main_roadmap(stored).filter(requirement=requirement)
    if rows.is_empty():
        return stored.releases[-1]
    number: int | None = rows["release_number"][0]
    if rows["shipped"][0] or number == 1:
        return stored.releases[0]
    if number is None:
        return stored.releases[-1]
    own_place = number - 1
    return stored.releases[own_place - 1]


def timing(stored: RunSnapshot, catalog: Catalog, release: str, position: int) -> Timing:
    """Tell when the requirement at `position` ships, and what stands in its way if that is not by this release."""
    id_ = catalog.ids[position]
    row = main_roadmap(stored).filter(requirement=id_).row(0, named=True)
    selected = stored.selection(release)
    decided_by = _deciding_release(stored, release, id_, is_held=bool(selected[position]))
    found = Timing(row["release"], row["shipped"], decided_by, unestimated=position in catalog.unestimated)
    if selected[position]:
        return found
    rules = catalog.rules
    if stored.method == "bk":
        rules = ()
    missing = Prerequisites(*rule_rows(rules, len(catalog))).matrix[position] & ~selected
    return replace(
        found,
        prerequisites=[catalog.ids[other] for other in np.flatnonzero(missing) if other != position],
        blocked_by=[catalog.describe(rule) for rule in broken_rules(rules, selected | missing)],
        shortages=_shortages(stored, catalog, release, missing),
    )


def brought_forward(found: Timing, stored: RunSnapshot, catalog: Catalog, plans: Sequence[Plan]) -> Timing:
    """Add to a requirement's timing what it would cost to ship it in time, given the plans of a roadmap that does."""
    value = fsum(plan.tier.weight * plan.score.overall_value for plan in plans if plan.score)
    slipped = slips(main_roadmap(stored), roadmap_rows.roadmap(catalog, plans), [stored.releases, stored.releases])
    return replace(found, slips=slipped, value_change=value - (weighted_value(stored) or 0.0))


def _deciding_release(stored: RunSnapshot, release: str, id_: str, *, is_held: bool) -> str | None:
    """Name the first release whose `include` or `exclude` decides whether this release holds a requirement.

    What one release must hold, so must the later ones. What it must lack, so must the earlier ones.
    """
    place = stored.releases.index(release)
    if is_held:
        deciding = (name for name in stored.releases[: place + 1] if id_ in stored.plan(name)["included"])
    else:
        deciding = (name for name in stored.releases[place:] if id_ in stored.plan(name)["excluded"])
    return next(deciding, None)


def _shortages(stored: RunSnapshot, catalog: Catalog, release: str, missing: Bools) -> list[Shortage]:
    """List the resources of which a release has too little left to add the missing requirements."""
    loads = stored.table("loads").filter(method=stored.method, release=release).drop_nulls("capacity")
    shortages = []
    for resource, load, capacity in loads.select("resource", "load", "capacity").rows():
        needed = fsum(demand(catalog, resource)[missing])
        slack = max(capacity - load, 0.0)
        if needed > slack + allowance(capacity):
            shortages.append(Shortage(resource, needed, slack, capacity))
    return shortages
