"""What to do, tier by tier, and what it gains."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...analysis.changes import entered_and_left
from ...analysis.snapshot import Row, Snapshot
from ...domain.phrases import counted, listed
from ...domain.plan import TODAY
from ..blocks import Figure, amount, share
from . import moves


@dataclass(frozen=True)
class Advice:
    """One tier's plan, against today's tier if there is one and else against a plan that ignores dependencies."""

    tier: str
    plan: Row
    holds: list[str]  # names, those that earn most first
    against: Row | None  # a row of `plans`
    added: list[str]
    dropped: list[str]
    notes: list[str]

    @property
    def exists_today(self) -> bool:
        return self.against is not None and self.against["method"] == TODAY

    @property
    def gain(self) -> float | None:
        """As a share of the value that it is measured against; 0 if too small to show."""
        before = self.against["overall_value"] if self.against else None
        if not before:
            return None
        gain: float = self.plan["overall_value"] / before - 1
        return gain if abs(gain) >= 0.0005 else 0.0

    @property
    def worth(self) -> str:
        value = f"{amount(self.plan['overall_value'])} per customer"
        if self.against is None or (self.exists_today and not (self.added or self.dropped)):
            return value
        whose = "today" if self.exists_today else "when dependencies are ignored"
        return f"{value}, against {amount(self.against['overall_value'])} {whose}"

    @property
    def price(self) -> str:
        price = f"Price {amount(self.plan['accumulated_value'])}"
        if self.against and self.exists_today and price != f"Price {amount(self.against['accumulated_value'])}":
            price += f" ({amount(self.against['accumulated_value'])} today)"
        return f"{price}, {counted(len(self.holds), 'requirement')}"


def advice(stored: Snapshot) -> list[Advice]:
    return [_advice(stored, tier) for tier in stored.planned_tiers]


def todays_tiers(stored: Snapshot) -> list[str]:
    return stored.plans.filter(method=TODAY)["tier"].to_list()


def has_roadmap(stored: Snapshot) -> bool:
    return stored.method in stored.table("roadmap")["method"]


def verdict(stored: Snapshot, tiers: Sequence[Advice]) -> str:
    """The recommendation in a sentence or two."""
    if stored.run["kind"] == "what-if":
        return f"None: run {stored.run['run_id']} is a what-if, whose plans are the best only under what it asked."
    said = [_on_tiers(stored, tiers)] if tiers else []
    if has_roadmap(stored):
        backlog = stored.table("roadmap").filter(method=stored.method, shipped=False)
        shipping = f"{backlog['release'].count():,} of {counted(len(backlog), 'open requirement')}"
        said.append(f"Ship {shipping} in {counted(len(stored.releases), 'release')}.")
    if said:
        return " ".join(said)
    return "No plan was found." if stored.tiers_without_plan else "This run has no tier or release to recommend."


def omissions(stored: Snapshot) -> list[str]:
    """The tiers that the advice leaves out."""
    retired = [tier for tier in todays_tiers(stored) if tier not in stored.tiers]
    failed = {("The roadmap" if name in stored.releases else name): name for name in stored.tiers_without_plan}
    return [
        *(f"{whose} has no plan. {stored.plan(name)['reason']}" for whose, name in failed.items()),
        *([f"On offer today, but not among the tiers to plan: {listed(retired)}."] if retired else []),
    ]


def percent(gain: float, *, signed: bool = False) -> Figure:
    return share(gain, signed=signed, digits=1 if 0 < abs(gain) < 0.0995 else 0)


def _on_tiers(stored: Snapshot, tiers: Sequence[Advice]) -> str:
    existing = [tier for tier in tiers if tier.exists_today]
    if not existing:
        which = "this tier" if len(tiers) == 1 else f"these {len(tiers)} tiers"
        gains = _gains(tiers)
        return f"Offer {which}{f', for {gains} than plans that ignore dependencies' if gains else ''}."
    changed = [tier for tier in existing if tier.added or tier.dropped]
    new = [tier.tier for tier in tiers if not tier.exists_today]
    also = f" Add the tier{'s' * (len(new) > 1)} {listed(new)}." if new else ""
    if not changed:
        whole = len(existing) == len(todays_tiers(stored))
        kept = "today's tiers" if whole else listed(tier.tier for tier in existing)
        return f"Keep {kept} unchanged.{also}"
    changes = counted(sum(len(tier.added) + len(tier.dropped) for tier in changed), "change")
    where = changed[0].tier if len(changed) == 1 else f"{len(changed)} of today's tiers"
    where = "today's tiers" if len(changed) == len(todays_tiers(stored)) > 1 else where
    gains = _gains(changed)
    return f"Make {changes} to {where}{f', for {gains}' if gains else ''}.{also}"


def _gains(tiers: Sequence[Advice]) -> str | None:
    """Nothing unless it is true of every tier."""
    gains = [tier.gain for tier in tiers if tier.gain is not None]
    if len(gains) < len(tiers) or min(gains) < 0 or not max(gains):
        return None
    least, most = percent(min(gains)), percent(max(gains))
    span = most if least == most else f"up to {most}" if not min(gains) else f"{least} to {most}"
    return f"{span} more value per customer"


def _advice(stored: Snapshot, tier: str) -> Advice:
    names, plan = stored.names, stored.plan(tier)
    items = stored.plan_items(tier).sort("overall_value", "expected_value", descending=True, maintain_order=True)
    holds = items.filter("selected")["requirement"].to_list()
    others = {row["method"]: row for row in stored.plans.filter(tier=tier).drop_nulls("overall_value").to_dicts()}
    today = others.get(TODAY)
    if today is None:
        baseline = others.get("sbk") if stored.method == "dars" else None
        notes = ["A new tier."] if todays_tiers(stored) else []
        return Advice(tier, plan, [names[id_] for id_ in holds], baseline, [], [], notes)
    added, dropped = entered_and_left(stored.selected(tier, TODAY), holds)
    notes = [f"Today: {today['reason']}"] if today["reason"] else []
    if today["broken_rules"]:
        notes.append(f"Today it breaks these rules: {'; '.join(today['broken_rules'])}.")
    if plan["max_changes"] is not None:
        notes.append(f"The settings allow it {counted(plan['max_changes'], 'change')}.")
    elif len(added) + len(dropped) > 1 and plan["status"] != "kept" and tier in stored.table("moves")["tier"]:
        notes.append(moves.verdict(stored, tier))
    holds, added, dropped = ([names[id_] for id_ in ids] for ids in (holds, added, dropped))
    return Advice(tier, plan, holds, today, added, dropped, notes)
