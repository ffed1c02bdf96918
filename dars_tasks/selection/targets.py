"""What a run is to plan, resolved from the settings and checked against the catalog before any plan is made."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..domain.catalog import Catalog, match_key
from ..domain.findings import Finding, InputError, bad_input, errors_in, suggestion
from ..domain.plan import REVENUE, Tier
from ..settings.project import Settings
from .diagnosis import unselectable
from .roadmap.releases import resolve_releases, warn_of_oversized, warn_of_unestimated_effects
from .tiers import resolve_tiers, sweep_tiers


@dataclass(frozen=True)
class PlanningTargets:
    """The tiers, steps of a sweep and releases to plan, and the warnings about them and about the rules."""

    tiers: tuple[Tier, ...]
    sweep: tuple[Tier, ...]
    findings: tuple[Finding, ...]
    releases: tuple[Tier, ...] = ()

    @property
    def named(self) -> tuple[Tier, ...]:
        """The tiers and then the releases: all that the user has named."""
        return self.tiers + self.releases


def planning_targets(catalog: Catalog, settings: Settings) -> PlanningTargets:
    """Resolve what the settings ask to plan. Raise an InputError if that does not suit the catalog or its rules."""
    tiers = resolve_tiers(catalog, settings.tiers)
    sweep: tuple[Tier, ...] = ()
    if settings.sweep:
        sweep = sweep_tiers(catalog, settings.sweep)
    releases = resolve_releases(catalog, settings.releases)
    findings = unselectable(catalog, settings.selection) + warn_of_oversized(catalog, releases)
    findings += warn_of_unestimated_effects(catalog, releases)
    findings += _named_like_steps([*tiers, *releases], sweep)
    if releases and REVENUE in settings.selection.methods:
        message = 'The method "revenue" plans tiers, and no roadmap. Keep [[releases]] in a project without it.'
        findings.append(Finding("error", "settings", message))
    if errors := errors_in(findings):
        raise InputError(errors)
    findings += _withdrawn_tiers(catalog, tiers, settings.today.path)
    if "increase_decrease" in settings.selection.methods and not catalog.bundles:
        message = "Without bundles, increase_decrease is the same as pcbk. Name a table of them in bundles.path."
        findings.append(Finding("warning", "no_bundles", message))
    return PlanningTargets(tiers, sweep, tuple(findings), releases)


def require_tiers(settings: Settings, file: str | None = None) -> None:
    """Raise an InputError if the settings, which came from `file`, give no tier, release or sweep to plan."""
    if not settings.tiers and not settings.releases and settings.sweep is None:
        message = (
            'There is nothing to plan. Add a tier, such as [[tiers]] with name = "basic" and price_percent = 40, '
            "or [[releases]] for a roadmap."
        )
        raise bad_input("settings", message, file)


def _named_like_steps(tiers: Sequence[Tier], sweep: Sequence[Tier]) -> list[Finding]:
    """Return an error for each tier or release that has the name of a step of the sweep."""
    step_names = {match_key(step.name) for step in sweep}
    return [
        Finding("error", "settings", f"The {tier.noun} '{tier.name}' has the name of a step of the sweep. Rename it.")
        for tier in tiers
        if match_key(tier.name) in step_names
    ]


def _withdrawn_tiers(catalog: Catalog, tiers: Sequence[Tier], file: str | None) -> list[Finding]:
    """Return a warning for each of today's tiers that is not planned, since its name may just be misspelt."""
    names = [tier.name for tier in tiers]
    planned = {match_key(name) for name in names}
    warnings = []
    for name in catalog.today:
        if match_key(name) not in planned:
            message = f"Today's tier '{name}' is not in [[tiers]], so it is scored, and taken to be withdrawn."
            warnings.append(Finding("warning", "today", message + suggestion(name, names), file))
    return warnings
