"""What must hold before any plan is made."""

from dataclasses import dataclass

from ..domain.catalog import Catalog, match_key
from ..domain.findings import Finding, InputError
from ..domain.plan import Tier
from ..settings.project import Settings
from .diagnosis import unselectable
from .tiers import resolve_tiers, sweep_tiers


@dataclass(frozen=True)
class Brief:
    """The tiers to plan, and warnings about the rules."""

    tiers: tuple[Tier, ...]
    sweep: tuple[Tier, ...]
    findings: tuple[Finding, ...]


def brief(catalog: Catalog, settings: Settings) -> Brief:
    tiers = resolve_tiers(catalog, settings.tiers)
    sweep = sweep_tiers(catalog, settings.sweep) if settings.sweep else ()
    findings = unselectable(catalog, settings.selection)
    steps = {match_key(step.name) for step in sweep}
    findings += [
        Finding("error", "settings", f"The tier '{tier.name}' has the name of a step of the sweep. Rename it.")
        for tier in tiers
        if match_key(tier.name) in steps
    ]
    if errors := [finding for finding in findings if finding.severity == "error"]:
        raise InputError(errors)
    if "increase_decrease" in settings.selection.methods and not catalog.bundles:
        message = "Without bundles, increase_decrease is the same as pcbk. Name a table of them in bundles.path."
        findings.append(Finding("warning", "no_bundles", message))
    return Brief(tiers, sweep, tuple(findings))


def require_tiers(settings: Settings, file: str | None = None) -> None:
    if not settings.tiers and settings.sweep is None:
        message = 'There is nothing to plan. Add a tier, such as [[tiers]] with name = "basic" and price_percent = 40.'
        raise InputError([Finding("error", "settings", message, file)])
