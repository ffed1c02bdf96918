"""The alert for a good run whose plans changed or are missing, for those who asked for it."""

from pathlib import Path

from ...analysis.changes import compare
from ...analysis.snapshot import RunSnapshot
from ...domain.phrases import listed
from ...report.blocks import amount
from ...settings.operation import AlertSettings
from ...warehouse.results import open_results
from .sending import Alert

_LISTED_AT_MOST = 10


def change_alert(out: Path, run_id: int, settings: AlertSettings) -> Alert | None:
    """Word the alert for a published run, or return None if there is nothing to tell."""
    with open_results(out) as results:
        stored = results.snapshot(run_id)
        without_plan: list[str] = []
        if settings.on_no_plan:
            without_plan = list(stored.tiers_without_plan)
        lines = [_describe_missing_plan(stored, name) for name in without_plan]
        previous_id = results.planned_before(run_id)
        if settings.on_change and previous_id:
            lines += _describe_changes(results.snapshot(previous_id), stored, leave_out=without_plan)
    if not lines:
        return None
    text = "\n".join([*lines, f"This is run {run_id}. `dars diff` shows what changed in the inputs."])
    if without_plan:
        return Alert(f"a {_tier_or_release(stored, without_plan[0])} has no plan", text, "warning")
    return Alert("the plans changed", text, "info")


def _describe_missing_plan(stored: RunSnapshot, name: str) -> str:
    plan = stored.plan(name)
    return f"{_tier_or_release(stored, name).capitalize()} {name} has no plan ({plan['status']}). {plan['reason']}"


def _describe_changes(before: RunSnapshot, after: RunSnapshot, leave_out: list[str]) -> list[str]:
    """Word a line for each tier or release that a requirement has entered or left."""
    changes = compare(before, after)
    lines = []
    for change in changes.tiers:
        if change.tier in leave_out or not (change.entered or change.left):
            continue
        sentences = [f"{_tier_or_release(after, change.tier).capitalize()} {change.tier} changed."]
        for direction, ids in (("In", change.entered), ("Out", change.left)):
            if ids:
                names = [changes.names[id_] for id_ in ids]
                sentences.append(f"{direction}: {listed(names, _LISTED_AT_MOST)}.")
        sentences.append(f"Overall value: {_value(change.value_before)} before, {_value(change.value_after)} now.")
        lines.append(" ".join(sentences))
    return lines


def _tier_or_release(stored: RunSnapshot, name: str) -> str:
    if name in stored.releases:
        return "release"
    return "tier"


def _value(value: float | None) -> str:
    if value is None:
        return "none"
    return amount(value)
