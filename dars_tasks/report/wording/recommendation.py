"""Words the recommendation of a whole run in a sentence or two, and names what it leaves out."""

from collections.abc import Sequence

from ...analysis.snapshot import Row, RunSnapshot
from ...domain.phrases import counted, listed
from ...domain.plan import REVENUE
from ..blocks import percent_gain
from . import revenue
from .plan_groups import THE_ROADMAP, no_plan
from .roadmap import has_roadmap
from .tier_advice import TierAdvice, todays_tiers


def in_brief(snapshot: RunSnapshot, tiers: Sequence[TierAdvice]) -> str:
    """Say what to do with the tiers and the roadmap, and what that gains. A what-if recommends nothing."""
    if snapshot.run["kind"] == "what-if":
        return f"None: run {snapshot.run['run_id']} is a what-if, whose plans are the best only under what it asked."
    sentences = []
    if tiers and snapshot.forecast is not None:
        sentences += _on_revenue(snapshot, tiers, snapshot.forecast)
    elif tiers:
        sentences += _on_tiers(snapshot, tiers)
    if has_roadmap(snapshot):
        sentences.append(_on_roadmap(snapshot))
    if sentences:
        return " ".join(sentences)
    if snapshot.tiers_without_plan:
        return "No plan was found."
    return "This run has no tier or release to recommend."


def omissions(snapshot: RunSnapshot) -> list[str]:
    """Name what the recommendation leaves out: whatever has no plan, and today's tiers that were not planned."""
    without_plan = snapshot.tiers_without_plan
    sentences = [no_plan(name, snapshot.plan(name)) for name in without_plan if name not in snapshot.releases]
    releases = [name for name in without_plan if name in snapshot.releases]
    if releases:
        sentences.append(no_plan(THE_ROADMAP, snapshot.plan(releases[-1])))
    retired = [tier for tier in todays_tiers(snapshot) if tier not in snapshot.tiers]
    if retired:
        sentences.append(f"On offer today, but not among the tiers to plan: {listed(retired)}.")
    return sentences


def _on_roadmap(snapshot: RunSnapshot) -> str:
    backlog = snapshot.table("roadmap").filter(method=snapshot.method, shipped=False)
    scheduled = backlog["release"].count()
    releases = counted(len(snapshot.releases), "release")
    return f"Ship {scheduled:,} of {counted(len(backlog), 'open requirement')} in {releases}."


def _on_revenue(snapshot: RunSnapshot, tiers: Sequence[TierAdvice], forecast: Row) -> list[str]:
    """Recommend the tiers by their forecast. Another method's plans are advised against if they lose revenue."""
    stays = all(advice.exists_today and not advice.changes for advice in tiers)
    if stays and len(tiers) == len(todays_tiers(snapshot)):
        if snapshot.method == REVENUE:
            return ["Change nothing. No change that the settings allow gains under the plausible readings of the data."]
        return _on_tiers(snapshot, tiers)
    if snapshot.method != REVENUE and forecast["change"] < 0:
        return [f"Do not adopt the {snapshot.method} plan as it is.", revenue.outcome(snapshot, forecast)]
    return [*_on_tiers(snapshot, tiers), revenue.outcome(snapshot, forecast)]


def _on_tiers(snapshot: RunSnapshot, tiers: Sequence[TierAdvice]) -> list[str]:
    existing = [advice for advice in tiers if advice.exists_today]
    if not existing:
        return [_on_first_tiers(tiers)]
    sentences = [_on_existing_tiers(existing, len(todays_tiers(snapshot)))]
    new = [advice.tier for advice in tiers if not advice.exists_today]
    if len(new) == 1:
        sentences.append(f"Add the tier {new[0]}.")
    elif new:
        sentences.append(f"Add the tiers {listed(new)}.")
    return sentences


def _on_first_tiers(tiers: Sequence[TierAdvice]) -> str:
    """Recommend tiers of which none exists today."""
    offer = f"Offer these {len(tiers)} tiers"
    if len(tiers) == 1:
        offer = "Offer this tier"
    gain = _common_gain(tiers)
    if gain is None:
        return f"{offer}."
    return f"{offer}, for {gain} more value per customer than plans that ignore dependencies."


def _on_existing_tiers(existing: Sequence[TierAdvice], tiers_today: int) -> str:
    """Recommend the changes to tiers that exist today, of which there are `tiers_today` in all."""
    changed = [advice for advice in existing if advice.changes]
    if not changed:
        if len(existing) == tiers_today:
            return "Keep today's tiers unchanged."
        return f"Keep {listed(advice.tier for advice in existing)} unchanged."

    if len(changed) == 1:
        which = changed[0].tier
    elif len(changed) == tiers_today:
        which = "today's tiers"
    else:
        which = f"{len(changed)} of today's tiers"
    changes = counted(sum(advice.changes for advice in changed), "change")
    gain = _common_gain(changed)
    if gain is None:
        return f"Make {changes} to {which}."
    return f"Make {changes} to {which}, for {gain} more value per customer."


def _common_gain(tiers: Sequence[TierAdvice]) -> str | None:
    """Word the range of the tiers' gains. Return None if any gain is unknown or negative, or if all are 0."""
    gains = [advice.gain for advice in tiers if advice.gain is not None]
    if len(gains) < len(tiers) or min(gains) < 0 or max(gains) == 0:
        return None
    least = percent_gain(min(gains))
    most = percent_gain(max(gains))
    if least == most:
        return most
    if min(gains) == 0:
        return f"up to {most}"
    return f"{least} to {most}"
