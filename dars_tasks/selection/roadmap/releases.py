"""From releases as configured to releases whose requirements and resources are those of the catalog."""

from collections.abc import Sequence

import numpy as np

from ...domain.catalog import Catalog, header_key
from ...domain.findings import Finding, InputError
from ...domain.plan import BUDGET, Release, demand, resource_name
from ...settings.releases import ReleaseSettings
from ..constraints import allowance
from ..tiers import find_all, missing_costs

_NAMED_AT_MOST = 10
_READ_AGAIN = "Make a full run, which reads the requirements again."


def resolve_releases(catalog: Catalog, releases: Sequence[ReleaseSettings]) -> tuple[Release, ...]:
    problems: list[Finding] = []
    if releases and catalog.shipped is None:
        message = f"The stored requirements were read for a project without releases. {_READ_AGAIN}"
        raise InputError([Finding("error", "stale_model", message)])
    resources = {header_key(resource): resource for resource in catalog.demands}
    resolved = []
    for number, release in enumerate(releases, start=1):
        who = f"Release '{release.name}'"
        capacity = [] if release.budget is None else [(BUDGET, release.budget)]
        problems += missing_costs(catalog, who, release=True) if capacity else []
        for header, amount in release.capacity.items():
            if resource := resources.get(header_key(resource_name(header))):
                capacity.append((resource, amount))
            else:
                message = f"{who} limits '{header}', a column that the stored requirements lack. {_READ_AGAIN}"
                problems.append(Finding("error", "stale_model", message))
        resolved.append(
            Release(
                release.name,
                include=find_all(catalog, release.include, f"{who}, include: ", problems),
                exclude=find_all(catalog, release.exclude, f"{who}, exclude: ", problems),
                weight=release.weight,
                number=number,
                capacity=tuple(capacity),
                shipped=catalog.shipped or (),
            )
        )
    if problems:
        raise InputError(problems)
    return tuple(resolved)


def oversized(catalog: Catalog, releases: Sequence[Release]) -> list[Finding]:
    """A warning of the requirements that fit no release even alone, since none is ever built over two."""
    too_large = np.full(len(catalog), bool(releases))
    for release in releases:
        too_large &= np.any([demand(catalog, name) > most + allowance(most) for name, most in release.capacity], axis=0)
    ids = [catalog.ids[position] for position in np.flatnonzero(too_large)]
    if not ids:
        return []
    more = f" and {len(ids) - _NAMED_AT_MOST:,} more" if len(ids) > _NAMED_AT_MOST else ""
    message = (
        f"Too large for any one release, and so in none: {', '.join(ids[:_NAMED_AT_MOST])}{more}. "
        "Split each into parts that require each other, or raise a capacity."
    )
    return [Finding("warning", "oversized", message, count=len(ids))]
