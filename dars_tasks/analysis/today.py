"""The present packaging, scored like any plan."""

from collections.abc import Sequence
from itertools import pairwise
from math import fsum

from ..domain.catalog import match_key
from ..domain.findings import Finding
from ..domain.plan import TODAY, Plan, Problem, Score, Tier
from ..selection.constraints import allowance, stated_choices
from ..selection.rules import broken_rules
from ..selection.scoring import score


def score_today(problem: Problem, tiers: Sequence[Tier]) -> list[Plan]:
    """A plan for each of today's tiers: first those that are planned too, then those that are not."""
    planned = {match_key(tier.name) for tier in tiers}
    retired = [Tier(name, today=held) for name, held in problem.catalog.today.items() if match_key(name) not in planned]
    return [_plan(problem, tier) for tier in (*tiers, *retired) if tier.today is not None]


def beside(plans: Sequence[Plan], today: Sequence[Plan]) -> list[Plan]:
    """Each of today's after the plans of its tier."""
    places = {name: place for place, name in enumerate(dict.fromkeys(plan.tier.name for plan in (*plans, *today)))}
    return sorted((*plans, *today), key=lambda plan: places[plan.tier.name])


def today_findings(problem: Problem, today: Sequence[Plan], ladder: Sequence[Tier]) -> list[Finding]:
    """Warnings of the rules and limits that today's tiers break. `ladder` is empty unless the tiers must nest."""
    catalog, messages = problem.catalog, []
    for plan in today:
        if plan.broken_rules:
            rules = "; ".join(map(catalog.describe, plan.broken_rules))
            messages.append(f"Today's '{plan.tier.name}' breaks these rules: {rules}.")
        if plan.reason:
            messages.append(f"Today's '{plan.tier.name}' breaks a limit. {plan.reason}")
    existing = [tier for tier in ladder if tier.today is not None]
    for lower, higher in pairwise(existing):
        if lacking := sorted(set(lower.today or ()) - set(higher.today or ())):
            ids = ", ".join(catalog.ids[position] for position in lacking)
            messages.append(f"Today's tiers are not nested: '{lower.name}' holds {ids}, and '{higher.name}' does not.")
    return [Finding("warning", "today", message) for message in messages]


def _plan(problem: Problem, tier: Tier) -> Plan:
    scored = score(problem, tier.held_today(len(problem.catalog)))
    reason = " ".join(_broken_limits(problem, tier, scored)) or None
    broken = broken_rules(problem.catalog.rules, scored.selected)
    return Plan(tier, TODAY, "current", scored, scored.overall_value, None, 0.0, reason, broken)


def _broken_limits(problem: Problem, tier: Tier, scored: Score) -> list[str]:
    catalog = problem.catalog
    spent = (("price", "price limit", catalog.value, tier.price), ("cost", "budget", catalog.cost, tier.budget))
    return [
        *(
            f"Its {amount} of {total:.15g} is over the {name} of {limit:.15g}."
            for amount, name, amounts, limit in spent
            if limit is not None and (total := fsum(amounts[scored.selected])) > limit + allowance(limit)
        ),
        *(
            f"It lacks {id_}, which the tier includes."
            if rule.kind == "always"
            else f"It holds {id_}, which the tier excludes."
            for rule in broken_rules(stated_choices(tier), scored.selected)
            for id_ in [catalog.ids[rule.requirement]]
        ),
    ]
