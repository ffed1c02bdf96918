"""Works out the advice for each tier: what it should hold, what changes from today, and what that gains."""

from dataclasses import dataclass, field, replace

from ...analysis.changes import entered_and_left
from ...analysis.snapshot import Row, RunSnapshot
from ...domain.phrases import counted, listed
from ...domain.plan import TODAY
from ..blocks import amount
from . import moves, revenue
from .plan_groups import breaks_rules
from .pricing_page import PageFacts

_ADD_ONS_NAMED = 4
_SMALLEST_GAIN_SHOWN = 0.0005  # a smaller one would read "0.0%"


@dataclass(frozen=True)
class TierAdvice:
    """One tier's plan, compared with today's tier if there is one, and else with a plan that ignores dependencies.

    The plans are rows of `plans`, and the lists hold the requirements' names.
    """

    tier: str
    plan: Row
    holds: list[str]  # those that earn most first
    notes: list[str]
    today: Row | None = None
    baseline: Row | None = None  # only for a tier that does not exist today
    added: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    noun: str = "feature"  # what the report calls a requirement
    revenue_text: str | None = None  # what its accounts pay and would pay; it then stands in for the overall value

    @property
    def exists_today(self) -> bool:
        """Whether a tier of this name is on offer today."""
        return self.today is not None

    @property
    def changes(self) -> int:
        """The number of requirements added to or dropped from today's tier."""
        return len(self.added) + len(self.dropped)

    @property
    def gain(self) -> float | None:
        """The gain as a share of the value compared with, or None without one. It is 0 if too small to show."""
        compared_with = self.today or self.baseline
        if self.revenue_text or compared_with is None or not compared_with["overall_value"]:
            return None
        gain: float = self.plan["overall_value"] / compared_with["overall_value"] - 1
        if abs(gain) < _SMALLEST_GAIN_SHOWN:
            return 0.0
        return gain

    @property
    def value_text(self) -> str:
        """The plan's overall value in words, with the value that it is compared with."""
        if self.revenue_text:
            return self.revenue_text
        value = f"{amount(self.plan['overall_value'])} per customer"
        if self.today is not None and self.changes:
            return f"{value}, against {amount(self.today['overall_value'])} today"
        if self.baseline is not None:
            return f"{value}, against {amount(self.baseline['overall_value'])} when dependencies are ignored"
        return value

    @property
    def price_text(self) -> str:
        """The tier's list price, its size, and the sum of its values against today's and against any cap."""
        values = amount(self.plan["accumulated_value"])
        text = f"{counted(len(self.holds), self.noun)} with values of {values}"
        if self.today is not None and amount(self.today["accumulated_value"]) != values:
            text += f" ({amount(self.today['accumulated_value'])} today)"
        if self.plan["price_limit"] is not None:
            text += f", under a cap of {amount(self.plan['price_limit'])}"
        if self.plan["list_price"] is not None:
            return f"List price {amount(self.plan['list_price'])}. {text}"
        return text


def advice_per_tier(snapshot: RunSnapshot) -> list[TierAdvice]:
    """Return the advice for each tier that has a plan."""
    return [
        replace(_advise(snapshot, tier), noun=snapshot.noun, revenue_text=_revenue_text(snapshot, tier))
        for tier in snapshot.planned_tiers
    ]


def todays_tiers(snapshot: RunSnapshot) -> list[str]:
    """Return the names of the tiers on offer today, whether or not they were planned."""
    return snapshot.plans.filter(method=TODAY)["tier"].to_list()


def _revenue_text(snapshot: RunSnapshot, tier: str) -> str | None:
    """Say what the accounts of a tier pay and would do, if the run has a forecast."""
    if snapshot.forecast is None:
        return None
    rows = snapshot.table("revenue_by_tier").filter(method=snapshot.method, tier=tier).to_dicts()
    if not rows:
        return "No account has it yet"
    row = rows[0]
    text = f"{counted(row['accounts'], 'account')} with a revenue of {revenue.money(snapshot, row['today'])}"
    if not row["change"]:
        return text
    change = revenue.money(snapshot, row["change"], signed=True)
    return f"{text}, forecast to change by {change}. {revenue.switches(row).removesuffix('.')}"


def _advise(snapshot: RunSnapshot, tier: str) -> TierAdvice:
    def named(ids: list[str]) -> list[str]:
        return [snapshot.names[id_] for id_ in ids]

    plan = snapshot.plan(tier)
    selected = snapshot.plan_items(tier).filter("selected")
    by_earnings = selected.sort("overall_value", "expected_value", descending=True, maintain_order=True)
    held = by_earnings["requirement"].to_list()
    by_method = {row["method"]: row for row in snapshot.plans.filter(tier=tier).drop_nulls("overall_value").to_dicts()}

    if TODAY in by_method:
        today = by_method[TODAY]
        added, dropped = entered_and_left(snapshot.selected(tier, TODAY), held)
        notes = _notes_on_changes(snapshot, plan, today, len(added) + len(dropped))
        on_sale = PageFacts.of_run(snapshot).add_ons(tier)
        if given_away := named([id_ for id_ in added if id_ in on_sale]):
            notes.append(f"This gives away what it sells as an add-on today: {listed(given_away, _ADD_ONS_NAMED)}.")
        return TierAdvice(tier, plan, named(held), notes, today=today, added=named(added), dropped=named(dropped))

    notes = []
    if todays_tiers(snapshot):
        notes.append("A new tier.")
    baseline = None
    if snapshot.method == "dars":
        baseline = by_method.get("sbk")
    return TierAdvice(tier, plan, named(held), notes, baseline=baseline)


def _notes_on_changes(snapshot: RunSnapshot, plan: Row, today: Row, changes: int) -> list[str]:
    """Say what is wrong with today's tier, and how many changes are allowed or how few bring most of the gain."""
    notes = []
    if today["reason"]:
        notes.append(f"Today: {today['reason']}")
    if today["broken_rules"]:
        notes.append(breaks_rules("Today it", today["broken_rules"]))
    if plan["max_changes"] is not None:
        notes.append(f"The settings allow it {counted(plan['max_changes'], 'change')}.")
    elif changes > 1 and plan["status"] != "kept" and plan["tier"] in moves.tiers_with_moves(snapshot):
        notes.append(moves.conclusion(snapshot, plan["tier"]))
    return notes
