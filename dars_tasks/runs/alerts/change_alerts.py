"""The alert for a good run whose plans changed or are missing, for those who asked for it."""

from pathlib import Path

from ...analysis.changes import compare
from ...domain.phrases import listed
from ...report.blocks import amount
from ...settings.operation import AlertSettings
from ...warehouse.results import Results, open_results
from .sending import Alert

_LISTED_AT_MOST = 10


def change_alert(out: Path, run_id: int, settings: AlertSettings) -> Alert | None:
    """Word the alert for a published run, or return None if there is nothing to tell."""
    with open_results(out) as results:
        return _describe(results, run_id, settings)


def _describe(results: Results, run_id: int, settings: AlertSettings) -> Alert | None:
    stored = results.snapshot(run_id)
    without = stored.tiers_without_plan if settings.on_no_plan else []

    def named(name: str) -> str:
        return f"{'Release' if name in stored.releases else 'Tier'} {name}"

    lines = [
        f"{named(tier)} has no plan ({stored.plan(tier)['status']}). {stored.plan(tier)['reason']}" for tier in without
    ]
    if settings.on_change and (previous := results.planned_before(run_id)):
        changes = compare(results.snapshot(previous), stored)
        for tier in changes.tiers:
            moves = [
                f"{word}: {listed((changes.names[id_] for id_ in ids), _LISTED_AT_MOST)}."
                for word, ids in (("In", tier.entered), ("Out", tier.left))
                if ids
            ]
            if moves and tier.tier not in without:
                was, now = (
                    "none" if value is None else amount(value) for value in (tier.value_before, tier.value_after)
                )
                lines.append(f"{named(tier.tier)} changed. {' '.join(moves)} Overall value: {was} before, {now} now.")
    if not lines:
        return None
    text = "\n".join([*lines, f"This is run {run_id}. `dars diff` shows what changed in the inputs."])
    if without:
        return Alert(f"a {'release' if without[0] in stored.releases else 'tier'} has no plan", text, "warning")
    return Alert("the plans changed", text, "info")
