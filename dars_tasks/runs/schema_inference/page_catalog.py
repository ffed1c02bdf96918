"""From a pricing page to the tiers of a project, and to values with which its features can start."""

from itertools import pairwise
from statistics import median

from ...backlog.pricing_page import PricingPage
from .guesses import Guesses
from .initial_catalog import rounded_value

_UNPRICED_STEP = 2  # a tier that says "Contact sales" is taken to cost so many times the one below


def ladder_of(page: PricingPage) -> list[str] | None:
    """Return the tiers in an order in which each holds all the features of the one before, or None if there is none."""
    holds = tier_contents(page)
    tiers = sorted(_by_price(page), key=lambda tier: len(holds[tier]))
    if len(tiers) > 1 and all(set(holds[lower]) <= set(holds[upper]) for lower, upper in pairwise(tiers)):
        return tiers
    return None


def tier_contents(page: PricingPage) -> dict[str, list[str]]:
    """Return the features that each tier holds."""
    return {tier: [row.name for row in page.features if tier in row.held_by] for tier in page.tiers}


def placeholder_values(page: PricingPage, guesses: Guesses) -> dict[str, float]:
    """Value the features by sharing each step in list price equally among those that the step adds.

    A feature that comes with no step, as those of a free tier do, gets the smallest share, since a value of 0 would
    hide it from the plans. One that no tier holds gets its price as an add-on, or else the median share.
    """
    holds = tier_contents(page)
    shares: dict[str, float] = {}
    below = 0.0
    for tier in _by_price(page):
        price = page.list_prices.get(tier, _UNPRICED_STEP * below)
        added = [feature for feature in holds[tier] if feature not in shares]
        if added:  # or else the step goes to the next tier that adds any
            shares |= dict.fromkeys(added, (price - below) / len(added))
            below = price
    positive = [share for share in shares.values() if share > 0]
    if not positive:
        guesses.note("values", "1 each", "placeholders, since the page has no list prices", sure=False)
        return {row.name: 1.0 for row in page.features}
    guess = "each step in list price, shared among the features that it adds"
    guesses.note("values", guess, "placeholders; write yours into requirements.csv", sure=False)
    values = {}
    for row in page.features:
        if row.name in shares:
            values[row.name] = rounded_value(shares[row.name] or min(positive))
        else:
            values[row.name] = rounded_value(row.add_on_price or median(positive))
    return values


def _by_price(page: PricingPage) -> list[str]:
    """Return the tiers from the cheapest to the dearest. Those with no list price come last, the smallest first."""
    holds = tier_contents(page)
    return sorted(page.tiers, key=lambda tier: (page.list_prices.get(tier, float("inf")), len(holds[tier])))
