"""A stored roadmap's releases, as they were or as a question changes them."""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite

from ...domain.catalog import Catalog, header_key
from ...domain.findings import bad_input, suggestion
from ...domain.plan import BUDGET, Release, resource_name
from ..snapshot import Snapshot


def stored_releases(stored: Snapshot, catalog: Catalog) -> list[Release]:
    limited = stored.table("loads").filter(method=stored.method).drop_nulls("capacity")
    return [
        Release(
            name,
            include=(tier := stored.limits(name, catalog)).include,
            exclude=tier.exclude,
            weight=tier.weight,
            number=number,
            capacity=tuple(limited.filter(release=name).select("resource", "capacity").rows()),
            shipped=catalog.shipped or (),
        )
        for number, name in enumerate(stored.releases, start=1)
    ]


def with_choices(releases: Sequence[Release], place: int, include: set[int], exclude: set[int]) -> list[Release]:
    """The product after the release at `place` holds these and lacks those, whatever any release said of them."""
    changed = []
    for at, release in enumerate(releases):
        held = set(release.include) - (exclude if at <= place else set()) | (include if at == place else set())
        lacked = set(release.exclude) - (include if at >= place else set()) | (exclude if at == place else set())
        changed.append(replace(release, include=tuple(sorted(held)), exclude=tuple(sorted(lacked))))
    return changed


def with_capacities(release: Release, catalog: Catalog, budget: float | None, changes: Sequence[str]) -> Release:
    """Each change reads NAME=AMOUNT, or NAME=+AMOUNT for so much more."""
    capacity = dict(release.capacity) | ({} if budget is None else {BUDGET: budget})
    known = {header_key(resource): resource for resource in (BUDGET, *catalog.demands)}
    for change in changes:
        name, _, text = (part.strip() for part in change.rpartition("="))
        try:
            amount = float(text)
        except ValueError:
            amount = -1
        if not (name and isfinite(amount) and amount >= 0):
            message = f"The capacity '{change}' should read NAME=AMOUNT or NAME=+AMOUNT, with an amount of 0 or more."
            raise bad_input("what_if", message)
        resource = known.get(header_key(resource_name(name))) or known.get(header_key(name))
        if resource is None:
            hint = suggestion(name, catalog.demands) or f" It can change: {', '.join(known.values())}."
            raise bad_input("what_if", f"No release of the latest plans has a capacity for '{name}'.{hint}")
        if text.startswith("+") and resource not in capacity:
            raise bad_input("what_if", f"'{release.name}' has no limit on {resource} to add to. Leave out the +.")
        capacity[resource] = amount + (capacity[resource] if text.startswith("+") else 0)
    return replace(release, capacity=tuple(capacity.items()))
