"""One fit of the model of revenue, and the plans that it gives."""

from collections.abc import Sequence
from dataclasses import replace
from time import monotonic

import numpy as np

from ...domain.catalog import Bools
from ...domain.plan import REVENUE, Plan, Problem, Status, Tier
from ...domain.purchases import Purchases
from ...revenue.exposure import ExposureCounter
from ...revenue.forecast import Forecaster
from ...revenue.packagings import Found, Packagings
from ...revenue.pricing import Pricing
from ...revenue.scenarios import draw_scenarios
from ...revenue.search import PackagingSearch
from ...revenue.usage_patterns import from_patterns, to_patterns
from ...selection.groups import group_tiers
from ...selection.scoring import score
from ...settings.selection import SelectionSettings


class RevenueStudy:
    """The model fitted to one company's accounts, ready to score and to search the packagings of its planned tiers."""

    def __init__(
        self, problem: Problem, purchases: Purchases, tiers: Sequence[Tier], settings: SelectionSettings, seed: int
    ) -> None:
        assert purchases.accounts is not None
        published = from_patterns(to_patterns(purchases, purchases.accounts), problem.catalog)
        assert published is not None
        self.problem = problem
        self.tiers = tuple(tiers)
        self.settings = settings
        self.pricing = Pricing.of(problem, published, tiers)
        self.scenarios = draw_scenarios(self.pricing, seed)
        rows = [self.pricing.row_of(tier) for tier in tiers]
        self.forecaster = Forecaster(self.pricing, self.scenarios, rows)
        self.exposure = ExposureCounter(self.pricing, rows)
        self.search = PackagingSearch(self.forecaster, settings)

    def solve(self, start: Bools | None = None) -> list[Plan]:
        """Return the plans of the method `revenue`. The search also tries to improve on `start`."""
        started = monotonic()
        if start is None and any(tier.today is None for tier in self.tiers):
            # An empty tier gains nothing from any one move, so a new one starts with all that the cheaper ones hold.
            prices, today = self.pricing.prices, self.pricing.today
            start = today[self.forecaster.rows]
            for place, row in enumerate(self.forecaster.rows):
                if self.tiers[place].today is None:
                    start[place] = today[prices < prices[row]].any(axis=0)
        plans = self.plans_of(self.search.best(self.tiers, start), self.tiers)
        return [replace(plan, seconds=(monotonic() - started) / len(plans)) for plan in plans]

    def plans_of(self, found: Found, tiers: Sequence[Tier]) -> list[Plan]:
        """Turn the outcome of a search into a plan per tier. Its objective is the revenue from the tier's accounts."""
        if found.packaging is None:
            return self._without_selection(tiers)
        status: Status = "optimal" if found.is_complete else "feasible"
        gap = 0.0 if found.is_complete else None
        revenue = self.pricing.by_tier(self.pricing.bills) + self.forecaster.switches(found.packaging).change
        revenue = np.pad(revenue, (0, len(self.pricing.names) - len(revenue)))  # a new tier has no accounts yet
        return [
            Plan(tier, REVENUE, status, score(self.problem, held), float(revenue[row]), gap, seconds=0.0)
            for tier, row, held in zip(tiers, self.forecaster.rows, found.packaging, strict=True)
        ]

    def keep(self, plans: list[Plan], previous: Bools | None) -> list[Plan]:
        """Return the last run's packaging in place of these plans, if it still gains and is within `keep_within`."""
        best = packaging_of(plans)
        keep_within = self.settings.keep_within
        if keep_within is None or previous is None or best is None or (previous == best).all():
            return plans
        if not Packagings(self.problem, self.tiers, self.settings).admits(previous):
            return plans
        today = self.pricing.bills.sum()
        kept, found = self.forecaster.change(previous), self.forecaster.change(best)
        gap = max(1 - (today + kept.mean) / max(today + found.mean, np.finfo(float).tiny), 0.0)
        least_gain = min(self.forecaster.cautious_gain(best), 0)
        if self.forecaster.cautious_gain(previous) < least_gain or gap > keep_within:
            return plans
        return [replace(plan, status="kept", gap=gap) for plan in self.plans_of(Found(previous, False), self.tiers)]

    def _without_selection(self, tiers: Sequence[Tier]) -> list[Plan]:
        """Say why there is no packaging. Any method that heeds the rules meets the same obstacle, and can name it."""
        groups = group_tiers(tiers, nested=self.settings.nested)
        others = [plan for group in groups for plan in group.solve(self.problem, "pcbk", self.settings)]
        failed = next((plan for plan in others if plan.score is None), None)
        if failed is None:
            reason = f"No plan was found within {self.settings.time_limit:g} seconds. Raise selection.time_limit."
            return [Plan(tier, REVENUE, "unsolved", None, None, None, 0.0, reason) for tier in tiers]
        along = replace(failed, reason=f"Accounts choose among all tiers, and '{failed.tier.name}' has no plan.")
        return [replace(along if plan.score else plan, tier=plan.tier, method=REVENUE) for plan in others]


def packaging_of(plans: Sequence[Plan]) -> Bools | None:
    """Return what these plans hold as a packaging, or None if one of them has no selection."""
    selections = [plan.score.selected for plan in plans if plan.score]
    if not plans or len(selections) < len(plans):
        return None
    return np.array(selections)
