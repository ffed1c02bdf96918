"""What the amounts of a billing export mean, and which tier a price id stands for, to go by the page's list prices."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import polars as pl

from ...backlog.pricing_page import PricingPage
from ...domain.phrases import listed
from ...formats.spelling import quote_cell
from ...sales.plan_names import months_of, months_of_interval
from .billing import named_tiers
from .column import ExportColumn
from .currencies import may_be_cents
from .feature_names import FeatureNames
from .proposal import Proposal
from .roles import Roles

_CLEAR_MARGIN = 0.1  # by which an amount must be steadier than the amount per seat to be the price of one
_SMALL_ACCOUNT = 0.1  # the quantile of what accounts pay at which they are taken to have a seat or two
_LEAST_CENTS = 40  # times the list price: 100 less a deep discount, and more seats than a small account has
_DEEPEST_DISCOUNT = 0.7  # the share of the list price that paying by the year may come to
_ROUNDING = 1.01
_YEAR = 12  # months
_MOST_QUESTIONS = 12
_MOST_NAMED = 5


class BilledPrices(NamedTuple):
    """What the billing shows beyond its own settings."""

    unknown_plans: list[str]  # those whose tier could not be told
    by_tier: dict[str, float]  # the median price of a seat, for the tiers that have amounts


def propose_prices(proposal: Proposal, page: PricingPage, names: FeatureNames) -> BilledPrices:
    """Propose how amounts are read, and the tier of each plan that names none."""
    roles = proposal.roles
    plan = roles.found["requirement"]
    counts = proposal.read().is_sale & plan.is_filled  # before any key is set that the trial reading lacks
    period = 1
    if {months_of(cell) for cell in page.price_cells.values()} - {None} == {_YEAR}:
        period = _YEAR
        roles.guesses.set("pays_per", "year", "as the list prices are")
    rows = pl.DataFrame({"plan": plan.cells, "price": _price_of_a_seat(roles, period)}).filter(counts)
    tiers = named_tiers(plan, page)
    unnamed = [text for text in rows["plan"].unique().sort() if text not in tiers and not names.find(text)]
    usual = dict(rows.group_by("plan").agg(pl.col("price").drop_nulls().mode().min()).iter_rows())
    prices = {text: usual[text] for text in unnamed if usual[text] is not None}

    list_prices = {text: page.list_prices.get(tier) or None for text, tier in tiers.items()}
    ratios = rows["price"] / rows["plan"].replace_strict(list_prices, default=None, return_dtype=pl.Float64)
    ratio = ratios.filter(ratios > 0).quantile(_SMALL_ACCOUNT)
    if period == 1 and ratio and _DEEPEST_DISCOUNT <= _YEAR * ratio <= _ROUNDING:
        roles.guesses.set("pays_per", "year", "the list prices are twelve times what a month costs", sure=False)
    elif "amount" in roles.found and _is_in_cents(roles, ratio, prices, page):
        roles.guesses.set("pays_in_cents", True, "the amounts are whole, and too large to be anything else")
        prices = {text: price / 100 for text, price in prices.items()}
        rows = rows.with_columns(pl.col("price") / 100)
    stated = {}
    # Beside plans that do name their tier, one that does not is as likely an add-on or an old plan.
    if 2 * rows["plan"].is_in(unnamed).sum() > rows.height:
        stated = _tiers_by_price(prices, page)
    if stated:
        reason = "their names are no tier's, so each has the tier whose list price fits its usual amount"
        roles.guesses.note("tiers", f"those of {listed(map(quote_cell, stated), _MOST_NAMED)}", reason, sure=False)
    left = [text for text in unnamed if text not in stated]
    if roles.guesses.ask and len(left) <= _MOST_QUESTIONS:
        answers = ["none: leave it out", *page.tiers]
        for text in left:
            stated[text] = ("", *page.tiers)[roles.guesses.ask(f"Which tier is the plan {quote_cell(text)}?", answers)]
        left = []
    if stated:
        roles.guesses.settings["tiers"] = stated
    if left:
        reason = "they name no tier or feature of the page; give each its tier under [accounts.tiers]"
        roles.guesses.note(
            "unknown plans", listed(map(quote_cell, left), _MOST_NAMED), reason, sure=False, about=["tiers"]
        )
    tier = pl.col("plan").replace_strict(tiers | stated, default=None, return_dtype=pl.String)
    by_tier = rows.filter(pl.col("price") > 0).group_by(tier).agg(pl.median("price").round(2))
    return BilledPrices(left, dict(by_tier.drop_nulls().iter_rows()))


def _price_of_a_seat(roles: Roles, period: int) -> pl.Series:
    """Return each row's amount for one seat and so many months. Set `pays_per_unit` if it is one seat's already."""
    money = roles.found.get("amount")
    plan = roles.found["requirement"]
    if not money:
        return pl.repeat(None, roles.export.height, dtype=pl.Float64, eager=True)
    prices = money.numbers * period / (months_of(money.header) or _months(roles).fill_null(period))
    seats = roles.found.get("quantity")
    if not seats or not (seats.numbers > 1).any():
        return prices
    per_seat = prices / seats.numbers.fill_null(1.0).clip(lower_bound=1)
    as_they_are, divided = (plan.determines(_as_column(numbers, money)) for numbers in (prices, per_seat))
    is_named_so = bool(re.search(r"\bunit\b|per (seat|user)", money.words))
    # One price for each plan is that of a seat where seats are billed, but a flat fee where they are only counted.
    is_billed = bool(re.search(r"quantit|\bqty\b", seats.words)) and not re.search(r"\b([am]rr|total)\b", money.words)
    if as_they_are <= divided + _CLEAR_MARGIN and not is_named_so:
        return per_seat
    if is_named_so or is_billed:
        roles.guesses.set("pays_per_unit", True, f"the amount does not grow with {seats}, so it is that of one")
    else:
        reason = f"the amount does not grow with {seats}; set this if it is that of one"
        roles.guesses.note("pays_per_unit", "false", reason, sure=False)
    return prices


def _months(roles: Roles) -> pl.Series:
    """Return the months that each row pays for: by its interval, else by its plan's name, else null."""

    def read(column: ExportColumn, reader: Callable[[str], float | None]) -> pl.Series:
        months = {text: reader(text) for text in column.texts}
        return column.cells.replace_strict(months, default=None, return_dtype=pl.Float64)

    months = read(roles.found["requirement"], months_of)
    if interval := roles.found.get("interval"):
        stated = read(interval, months_of_interval)
        if count := roles.found.get("interval_count"):
            stated = stated * count.numbers.fill_null(1.0)
        months = stated.fill_null(months)
    return months


def _as_column(numbers: pl.Series, like: ExportColumn) -> ExportColumn:
    return ExportColumn(0, "", numbers.round(2).cast(pl.String).fill_null(""), like.file)


def _is_in_cents(roles: Roles, ratio: float | None, unnamed: Mapping[str, float], page: PricingPage) -> bool:
    """Tell whether the amounts are cents: by the list prices if they can be compared, and else by the headers.

    `ratio` is what a small account pays over its list price, and `unnamed` has the prices of plans that name no tier.
    """
    money = roles.found["amount"]
    if not money.is_whole or any(re.search(r"[.,]\d\d?$|[$€£]", text) for text in money.sample):
        return False
    if re.search(r"\b(cents?|minor)\b", money.words):
        return True
    if ratio is not None:
        return ratio >= _LEAST_CENTS
    as_whole = sum(_tier_at(price, page) is not None for price in unnamed.values())
    as_cents = sum(_tier_at(price / 100, page) is not None for price in unnamed.values())
    if as_whole != as_cents:
        return as_cents > as_whole
    return may_be_cents(money, roles)


def _tiers_by_price(prices: Mapping[str, float], page: PricingPage) -> dict[str, str]:
    """Give each plan the tier of its price. One above all list prices gets the tier that has none, if one has none."""
    unpriced = [tier for tier in page.tiers if tier not in page.list_prices]
    tiers = {}
    for plan, price in prices.items():
        if tier := _tier_at(price, page):
            tiers[plan] = tier
        elif len(unpriced) == 1 and price > max(page.list_prices.values(), default=float("inf")):
            tiers[plan] = unpriced[0]
    return tiers


def _tier_at(price: float, page: PricingPage) -> str | None:
    """Return the one tier whose list price is this price or the next above it, within a yearly discount."""
    fitting = {
        tier: listed_at
        for tier, listed_at in page.list_prices.items()
        if _DEEPEST_DISCOUNT * listed_at <= price <= _ROUNDING * listed_at
    }
    nearest = [tier for tier, listed_at in fitting.items() if listed_at == min(fitting.values())]
    if len(nearest) == 1:
        return nearest[0]
    return None
