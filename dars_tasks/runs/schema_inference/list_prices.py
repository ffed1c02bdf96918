"""Guessing the list price of a tier that the pricing page sells on request, since a forecast of revenue needs one."""

from collections.abc import Mapping

from ...backlog.pricing_page import PricingPage
from .guesses import Guesses

_STEP_WITHOUT_BILLS = 2  # times the dearest list price, as the placeholder values assume too


def missing_list_prices(page: PricingPage, billed: Mapping[str, float], guesses: Guesses) -> dict[str, float] | None:
    """Return a price for each tier that has none on the page, or None if nothing shows what any tier costs.

    `billed` has the usual price of each tier in the billing export.
    """
    known = {**billed, **page.list_prices}
    if not any(known.values()):
        return None
    prices = {}
    for tier in page.tiers:
        if tier in page.list_prices:
            continue
        prices[tier] = billed.get(tier, _STEP_WITHOUT_BILLS * max(known.values()))
        reason = "the page names none, so this is twice the dearest that is known"
        if tier in billed:
            reason = "the page names none, so this is the median of what its accounts pay"
        elif tier == page.tiers[0]:
            prices[tier] = 0
            reason = "the page names none, and its accounts pay nothing"
        setting = "tiers" if "." in tier else f"tiers.{tier}.list_price"  # a dot would split the key
        guesses.note("tiers", f"a list price of {prices[tier]:g} for {tier}", reason, sure=False, about=[setting])
    return prices
