"""The configured releases, resolved against the requirements and resources of the catalog."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...domain.catalog import Catalog, header_key
from ...domain.findings import Finding, InputError
from ...domain.phrases import listed
from ...domain.plan import BUDGET, Tier, demand, resource_name
from ...settings.releases import ReleaseSettings
from ..prerequisites import Prerequisites
from ..rounding import allowance
from ..rules import rule_rows
from ..tiers import find_all, missing_costs

_NAMED_AT_MOST = 10  # requirements in one message, so that it stays readable
_READ_AGAIN = "Make a full run, which reads the requirements again."


def resolve_releases(catalog: Catalog, releases: Sequence[ReleaseSettings]) -> tuple[Tier, ...]:
    """Look up each release's requirements and resources in the catalog.

    Raise `InputError` with all the findings if any is missing, or a budget lacks costs.
    """
    if releases and catalog.shipped is None:
        message = f"The stored requirements were read for a project without releases. {_READ_AGAIN}"
        raise InputError([Finding("error", "stale_model", message)])
    findings: list[Finding] = []
    resolved = []
    for number, release in enumerate(releases, start=1):
        label = f"Release '{release.name}'"
        capacity = _resolve_capacity(catalog, release, label, findings)
        resolved.append(
            Tier(
                release.name,
                include=find_all(catalog, release.include, f"{label}, include: ", findings),
                exclude=find_all(catalog, release.exclude, f"{label}, exclude: ", findings),
                weight=release.weight,
                release_number=number,
                capacity=capacity,
                shipped=catalog.shipped or (),
            )
        )
    if findings:
        raise InputError(findings)
    return _without_unestimated(catalog, resolved)


def _without_unestimated(catalog: Catalog, releases: Sequence[Tier]) -> tuple[Tier, ...]:
    """Exclude the work that has no estimate from each release, until one must hold it.

    A release must hold what it or an earlier one includes, what has shipped, what a rule always wants, and all that
    those require.
    """
    if not catalog.unestimated:
        return tuple(releases)
    prerequisites = Prerequisites(*rule_rows(catalog.rules, len(catalog)))
    wanted = np.zeros(len(catalog), dtype=bool)
    wanted[[member for rule in catalog.rules if rule.kind == "always" for member in rule.members]] = True
    resolved = []
    for release in releases:
        wanted[[*release.include, *release.shipped]] = True
        held = prerequisites.of(wanted)
        waiting = [position for position in catalog.unestimated if not held[position]]
        resolved.append(replace(release, exclude=tuple(dict.fromkeys((*release.exclude, *waiting)))))
    return tuple(resolved)


def warn_of_unestimated_effects(catalog: Catalog, releases: Sequence[Tier]) -> list[Finding]:
    """Warn of what waits for work that has no estimate, and of such work that has to be planned as free."""
    if not releases or not catalog.unestimated:
        return []
    is_unestimated = np.isin(np.arange(len(catalog)), catalog.unestimated)
    is_excluded = np.isin(np.arange(len(catalog)), releases[-1].exclude)
    waits = Prerequisites(*rule_rows(catalog.rules, len(catalog))).dependents(is_unestimated & is_excluded)
    effects = (
        (waits & ~is_unestimated, "waits_for_estimate", "In no release, since they need work that has no estimate"),
        (is_unestimated & ~is_excluded, "planned_as_free", "Planned as free after all, since a release must hold them"),
    )
    findings = []
    for affected, check_name, opening in effects:
        if ids := [catalog.ids[position] for position in np.flatnonzero(affected)]:
            message = f"{opening}: {listed(ids, _NAMED_AT_MOST)}."
            findings.append(Finding("warning", check_name, message, count=len(ids)))
    return findings


def _resolve_capacity(
    catalog: Catalog, release: ReleaseSettings, label: str, findings: list[Finding]
) -> tuple[tuple[str, float], ...]:
    """Return each resource that a release limits with its capacity, the budget first. Errors go to `findings`."""
    capacity: list[tuple[str, float]] = []
    if release.budget is not None:
        capacity.append((BUDGET, release.budget))
        findings.extend(missing_costs(catalog, label, release=True))
    resources = {header_key(resource): resource for resource in catalog.demands}
    for header, amount in release.capacity.items():
        resource = resources.get(header_key(resource_name(header)))
        if resource:
            capacity.append((resource, amount))
        else:
            message = f"{label} limits '{header}', a column that the stored requirements lack. {_READ_AGAIN}"
            findings.append(Finding("error", "stale_model", message))
    return tuple(capacity)


def warn_of_oversized(catalog: Catalog, releases: Sequence[Tier]) -> list[Finding]:
    """Warn of the requirements that fit no release even alone, since none is ever built over two."""
    if not releases:
        return []
    too_large = np.ones(len(catalog), dtype=bool)
    for release in releases:
        exceeds = [demand(catalog, resource) > limit + allowance(limit) for resource, limit in release.capacity]
        too_large &= np.any(exceeds, axis=0)
    ids = [catalog.ids[position] for position in np.flatnonzero(too_large)]
    if not ids:
        return []
    message = (
        f"Too large for any one release, and so in none: {listed(ids, _NAMED_AT_MOST)}. "
        "Split each into parts that require each other, or raise a capacity."
    )
    return [Finding("warning", "oversized", message, count=len(ids))]
