"""Today's tiers, scored like any plan and checked against the rules and limits."""

from collections.abc import Sequence
from itertools import pairwise

from ..domain.catalog import Bools, Catalog, match_key
from ..domain.findings import Finding
from ..domain.phrases import listed
from ..domain.plan import TODAY, Plan, Problem, Tier
from ..selection.constraints import stated_choices
from ..selection.rounding import allowance
from ..selection.rules import broken_rules
from ..selection.scoring import score


def score_today(problem: Problem, tiers: Sequence[Tier]) -> list[Plan]:
    """Return a plan for each of today's tiers: first those that are planned too, then those that are withdrawn."""
    planned = {match_key(tier.name) for tier in tiers}
    withdrawn = [
        Tier(name, today=held, list_price=problem.catalog.list_price(name))
        for name, held in problem.catalog.today.items()
        if match_key(name) not in planned
    ]
    return [_as_plan(problem, tier) for tier in (*tiers, *withdrawn) if tier.today is not None]


def merge_today_plans(plans: Sequence[Plan], today: Sequence[Plan]) -> list[Plan]:
    """Merge today's plans into the others, so that each follows the plans of its own tier."""
    merged = [*plans, *today]
    names = dict.fromkeys(plan.tier.name for plan in merged)
    places = {name: place for place, name in enumerate(names)}
    return sorted(merged, key=lambda plan: places[plan.tier.name])


def today_findings(problem: Problem, today: Sequence[Plan], ladder: Sequence[Tier]) -> list[Finding]:
    """Return warnings of the rules and limits that today's tiers break. `ladder` is empty unless tiers must nest."""
    catalog = problem.catalog
    messages = []
    for plan in today:
        if plan.broken_rules:
            rules = listed(map(catalog.describe, plan.broken_rules), separator="; ")
            messages.append(f"Today's '{plan.tier.name}' breaks these rules: {rules}.")
        if plan.reason:
            messages.append(f"Today's '{plan.tier.name}' breaks a limit. {plan.reason}")
        if _has_list_price_as_cap(plan):
            messages.append(
                f"The `price` of '{plan.tier.name}' is a cap on the sum of its values, but equals its list price. "
                "If you mean what the tier sells for, write `list_price`, or leave it to the pricing page."
            )
    existing = [tier for tier in ladder if tier.today is not None]
    for lower, higher in pairwise(existing):
        if lacking := sorted(set(lower.today or ()) - set(higher.today or ())):
            ids = listed(catalog.ids[position] for position in lacking)
            messages.append(f"Today's tiers are not nested: '{lower.name}' holds {ids}, and '{higher.name}' does not.")
    return [Finding("warning", "today", message) for message in messages]


def _has_list_price_as_cap(today: Plan) -> bool:
    """Tell whether today's tier is over a cap that was likely meant as its list price."""
    cap = today.tier.price
    if cap is None or today.score is None or cap != today.tier.list_price:
        return False
    return today.score.accumulated_value > cap + allowance(cap)


def _as_plan(problem: Problem, tier: Tier) -> Plan:
    catalog = problem.catalog
    selected = tier.held_today(len(catalog))
    scored = score(problem, selected)
    breaches = _broken_limits(catalog, tier, selected) + _broken_choices(catalog, tier, selected)
    return Plan(
        tier=tier,
        method=TODAY,
        status="current",
        score=scored,
        objective=scored.overall_value,
        gap=None,
        seconds=0.0,
        reason=" ".join(breaches) or None,
        broken_rules=broken_rules(catalog.rules, selected),
    )


def _broken_limits(catalog: Catalog, tier: Tier, selected: Bools) -> list[str]:
    """Write a sentence for each limit that today's selection is over. It makes no changes, so that limit holds."""
    sentences = []
    for limit in tier.limits:
        used = tier.usage(catalog, limit, selected)
        is_over = used > limit.most + allowance(limit.most)
        if is_over and limit.kind == "price":
            sentences.append(f"Its values sum to {used:.15g}, over the cap of {limit.most:.15g}.")
        elif is_over:
            sentences.append(f"Its cost of {used:.15g} is over the budget of {limit.most:.15g}.")
    return sentences


def _broken_choices(catalog: Catalog, tier: Tier, selected: Bools) -> list[str]:
    """Write a sentence for each include or exclude of the tier that today's selection goes against."""
    sentences = []
    for rule in broken_rules(stated_choices(tier), selected):
        id_ = catalog.ids[rule.requirement]
        if rule.kind == "always":
            sentences.append(f"It lacks {id_}, which the tier includes.")
        else:
            sentences.append(f"It holds {id_}, which the tier excludes.")
    return sentences
