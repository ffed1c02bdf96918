"""Changing a roadmap's releases as a what-if asks."""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite

from ...domain.catalog import Catalog, header_key
from ...domain.findings import bad_input, suggestion
from ...domain.phrases import listed
from ...domain.plan import BUDGET, Limit, Tier, resource_name


def with_choices(tiers: Sequence[Tier], place: int, include: set[int], exclude: set[int]) -> list[Tier]:
    """Make the tier at `place` include and exclude these requirements, whatever any of the tiers said of them.

    Each tier holds all of the one before. So no earlier one may include what it excludes, and no later one may exclude
    what it includes.
    """
    changed = []
    for index, tier in enumerate(tiers):
        included, excluded = set(tier.include), set(tier.exclude)
        if index <= place:
            included -= exclude
        if index >= place:
            excluded -= include
        if index == place:
            included |= include
            excluded |= exclude
        changed.append(replace(tier, include=tuple(sorted(included)), exclude=tuple(sorted(excluded))))
    return changed


def with_capacity_change(release: Tier, catalog: Catalog, change: str) -> Tier:
    """Return the release with one capacity changed. The change reads NAME=AMOUNT, or NAME=+AMOUNT for so much more."""
    name, _, text = (part.strip() for part in change.rpartition("="))
    amount = _parse_amount(text)
    if not name or amount is None:
        message = f"The capacity '{change}' should read NAME=AMOUNT or NAME=+AMOUNT, with an amount of 0 or more."
        raise bad_input("what_if", message)
    resource = _find_resource(catalog, name)
    if text.startswith("+"):
        capacity = dict(release.capacity)
        if resource not in capacity:
            raise bad_input("what_if", f"'{release.name}' has no limit on {resource} to add to. Leave out the +.")
        amount += capacity[resource]
    return release.with_limits([*release.limits, Limit.on_added(resource, amount)])


def _parse_amount(text: str) -> float | None:
    """Read a finite number of 0 or more, or return None."""
    try:
        amount = float(text)
    except ValueError:
        return None
    if isfinite(amount) and amount >= 0:
        return abs(amount)  # -0 is 0
    return None


def _find_resource(catalog: Catalog, name: str) -> str:
    """Return the resource that the user means by this name. A column named "budget" goes before the budget itself."""
    known = {header_key(resource): resource for resource in (BUDGET, *catalog.demands)}
    resource = known.get(header_key(resource_name(name))) or known.get(header_key(name))
    if resource is None:
        hint = suggestion(name, catalog.demands) or f" It can change: {listed(known.values())}."
        raise bad_input("what_if", f"No release of the latest plans has a capacity for '{name}'.{hint}")
    return resource
