"""What must hold before any plan is made."""

from dataclasses import dataclass

from ..domain.catalog import Catalog, match_key
from ..domain.findings import Finding, InputError, suggestion
from ..domain.plan import Release, Tier
from ..settings.project import Settings
from .diagnosis import unselectable
from .roadmap.releases import oversized, resolve_releases
from .tiers import resolve_tiers, sweep_tiers


@dataclass(frozen=True)
class PlanningTargets:
    """The tiers and releases to plan, and warnings about the rules."""

    tiers: tuple[Tier, ...]
    sweep: tuple[Tier, ...]
    findings: tuple[Finding, ...]
    releases: tuple[Release, ...] = ()

    @property
    def named(self) -> tuple[Tier, ...]:
        return self.tiers + self.releases


def planning_targets(catalog: Catalog, settings: Settings) -> PlanningTargets:
    tiers = resolve_tiers(catalog, settings.tiers)
    sweep = sweep_tiers(catalog, settings.sweep) if settings.sweep else ()
    releases = resolve_releases(catalog, settings.releases)
    findings = unselectable(catalog, settings.selection) + oversized(catalog, releases)
    steps = {match_key(step.name) for step in sweep}
    findings += [
        Finding("error", "settings", f"The {kind} '{tier.name}' has the name of a step of the sweep. Rename it.")
        for kind, group in (("tier", tiers), ("release", releases))
        for tier in group
        if match_key(tier.name) in steps
    ]
    if errors := [finding for finding in findings if finding.severity == "error"]:
        raise InputError(errors)
    names = [tier.name for tier in tiers]
    for name in catalog.today:
        if match_key(name) not in map(match_key, names):
            message = f"Today's tier '{name}' is not in [[tiers]], so it is scored, and taken to be withdrawn."
            findings.append(Finding("warning", "today", message + suggestion(name, names), settings.today.path))
    if "increase_decrease" in settings.selection.methods and not catalog.bundles:
        message = "Without bundles, increase_decrease is the same as pcbk. Name a table of them in bundles.path."
        findings.append(Finding("warning", "no_bundles", message))
    return PlanningTargets(tiers, sweep, tuple(findings), releases)


def require_tiers(settings: Settings, file: str | None = None) -> None:
    if not settings.tiers and not settings.releases and settings.sweep is None:
        message = (
            'There is nothing to plan. Add a tier, such as [[tiers]] with name = "basic" and price_percent = 40, '
            "or [[releases]] for a roadmap."
        )
        raise InputError([Finding("error", "settings", message, file)])
