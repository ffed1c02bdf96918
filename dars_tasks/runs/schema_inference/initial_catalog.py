"""From the purchases in an export to requirements with values, and tiers to start with."""

from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from ...domain.findings import bad_input
from ...domain.phrases import listed
from ...formats import limits
from ...formats.spelling import ROUNDED_ID, loose_key, quote_cell
from ...formats.vocabulary import TOTAL_WORD, words
from ...sales.reasons import Reason
from . import header_words
from .guesses import Guesses
from .proposal import Proposal
from .roles import Roles
from .usual_prices import find_usual_prices

_MOST_REQUIREMENTS = 200  # so that a first run is quick, and its plans can be read
_COVERED_CUSTOMERS = {"basic": 0.5, "plus": 0.75, "pro": 0.95}  # the share whose purchases each tier's price covers
_PERCENT_OF_FULL_PRICE = {"basic": 50, "plus": 75, "pro": 100}  # where those shares give no three different prices
_ORDERS_WITH_CHARGE = 0.8  # the share of the orders on which a charge stands
_LEAST_CHARGES = 8  # on fewer orders, a product may be on all by chance
_LIKE_A_TOTAL = rf"(?i)^(?:{TOTAL_WORD})\b|\b(?:{TOTAL_WORD})$"


class TierLimit(NamedTuple):
    """The one limit of a tier, as its setting and that setting's value."""

    key: str
    value: float


@dataclass(frozen=True, eq=False)
class InitialCatalog:
    """The requirements and tiers with which a project starts."""

    requirements: pl.DataFrame  # `id`, `name` and `value`, from the most bought to the least
    left_out: pl.DataFrame  # the same of the other items
    tiers: dict[str, TierLimit]


def derive_catalog(proposal: Proposal) -> InitialCatalog:
    """Make a requirement of each of the most bought items, valued at its usual price, and set tiers by the spending."""
    roles = proposal.roles
    items = _distinct_items(proposal)
    settings = proposal.settings()
    owned = proposal.read().ownership(items["id"].to_list(), settings)
    all_may_have_ended = settings.uses_dates and items.height > 0  # an earlier --as-of then finds subscribers
    if not owned.nnz and not all_may_have_ended:
        message = "No row names both a customer and what they bought. Name the columns with --column."
        raise bad_input("empty", message, roles.export.name)
    items = items.with_row_index("column").with_columns(buyers=owned.sum(axis=0), unpriced=pl.col("value").is_null())
    items = _with_values(items.sort("buyers", "key", descending=[True, False]), roles.guesses)
    chosen, left_out = _choose_requirements(items, roles)
    if 0 < (unpriced := int(chosen["unpriced"].sum())) < chosen.height:
        reason = "no line gives their own; correct them in requirements.csv"
        about = [f"value of {id_}" for id_ in chosen.filter("unpriced")["id"]]
        roles.guesses.note("values", f"the median for {unpriced:,} of the items", reason, sure=False, about=about)
    owned = owned[:, chosen["column"].to_numpy()]
    spending = pl.Series(owned @ chosen["value"].to_numpy()).filter(owned.sum(axis=1) > 0)
    columns = ("id", "name", "value")
    return InitialCatalog(chosen.select(columns), left_out.select(columns), _tiers(spending, roles.guesses))


def usual_prices(proposal: Proposal) -> dict[str, float]:
    """Return the usual unit price of each item that has one."""
    items = _distinct_items(proposal).drop_nulls("value")
    return {id_: rounded_value(value) for id_, value in items.select("id", "value").iter_rows()}


def _purchases(proposal: Proposal) -> pl.DataFrame:
    """Return the purchases with `row`, `item`, its `key`, `quantity`, `name`, and whether the row `tells_price`."""
    roles = proposal.roles
    reading = proposal.read()
    purchases = reading.purchases()
    row = purchases["row"]
    spellings = purchases["item"].unique()
    key = pl.col("item").replace_strict(spellings, list(map(loose_key, spellings)), return_dtype=pl.String)
    purchases = purchases.with_columns(key=key, name=pl.lit(""), tells_price=pl.col("quantity") > 0, is_credit=False)
    if "name" in roles.found:
        purchases = purchases.with_columns(name=roles.found["name"].cells.gather(row))
    if money := proposal.money:
        purchases = purchases.with_columns(is_credit=(money.numbers.gather(row) < 0).fill_null(False))
    if roles.layout == "long":
        # Guests buy too, but a row such as "Total sales" has no customer for another reason.
        is_nameless = reading.is_set_aside_for([Reason.NO_CUSTOMER]).gather(row)
        return purchases.filter(~(pl.col("item").str.contains(_LIKE_A_TOTAL) & is_nameless))
    # Only a row with one of one thing tells its price.
    is_alone = row.is_unique()
    if "requirement" in roles.found:
        is_alone &= purchases["item"] == roles.found["requirement"].cells.gather(row)
    return purchases.with_columns(pl.col("tells_price") & is_alone)


def _distinct_items(proposal: Proposal) -> pl.DataFrame:
    """Return each item that can be a requirement: its commonest spelling as `id`, `name`, `value` and `is_charge`."""
    purchases = _purchases(proposal)
    items = purchases.group_by("key").agg(
        id=pl.col("item").mode().min(),
        name=pl.col("name").filter(pl.col("name") != "").mode().min(),
        is_charge=(pl.col("is_credit") & (pl.col("quantity") > 0)).all(),  # such as a coupon
    )
    id_ = pl.col("id")
    items = items.filter(~id_.str.contains(rf"{ROUNDED_ID}|[\r\n]"), id_.str.len_chars() <= limits.ID_CHARACTERS)
    by_words = [_is_charge(text) or _is_charge(name or "") for text, name in items["id", "name"].iter_rows()]
    items = items.with_columns(pl.col("is_charge") | pl.Series(by_words, dtype=pl.Boolean))
    if proposal.roles.layout != "long" or items["is_charge"].all():
        items = items.with_columns(is_charge=False)
    is_product = pl.col("key").is_in(items.remove("is_charge")["key"].implode())
    _doubt_unknown_charges(proposal, purchases.filter(is_product))
    prices = find_usual_prices(proposal, purchases.filter("tells_price", is_product))
    return items.join(prices, on="key", how="left")


def _doubt_unknown_charges(proposal: Proposal, purchases: pl.DataFrame) -> None:
    """Name the items that are on most orders and never on one alone, as postage, tax and fees are."""
    order = proposal.mapped.get("order") or proposal.mapped.get("customer")
    if not order or not proposal.money:
        return
    lines = purchases.select("item", order=proposal.read().cells(order).gather(purchases["row"])).unique()
    orders = lines["order"].n_unique()
    is_common = pl.len().over("item") >= max(_LEAST_CHARGES, _ORDERS_WITH_CHARGE * orders)
    others = lines.filter(~is_common)["order"].n_unique()
    common = sorted(set(lines.filter(is_common)["item"]))
    if common and others == orders:
        reason = "most orders have it, and none has nothing else; if it is a charge such as postage, delete its row"
        guess = f"{listed(map(quote_cell, common))} is a product"
        proposal.guesses.note("requirements", guess, reason, sure=False, about=[f"value of {id_}" for id_ in common])


def _with_values(items: pl.DataFrame, guesses: Guesses) -> pl.DataFrame:
    """Give every item a rounded value: its own price, or else the median of all."""
    value = pl.col("value")
    if not items["value"].count():
        guesses.note("values", "1 each", "the export has no prices; write yours into requirements.csv", sure=False)
        return items.with_columns(value=1.0)
    return items.with_columns(value.fill_null(value.median()).map_elements(rounded_value, return_dtype=pl.Float64))


def rounded_value(value: float) -> float:
    """Round to cents, but leave a tiny value three digits."""
    if value >= 0.1:
        return round(value, 2)
    return float(f"{value:.3g}")


def _choose_requirements(items: pl.DataFrame, roles: Roles) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Split the items into the requirements and those left out: the least bought, and charges such as postage."""
    products = items.remove("is_charge")
    charges = items.filter("is_charge")
    if charges.height:
        roles.guesses.note("left out", ", ".join(map(quote_cell, charges["id"])), "charges are no products")
    chosen = products.head(_MOST_REQUIREMENTS)
    if products.height > chosen.height:
        guess = f"the {chosen.height} most bought of {products.height:,}"
        roles.guesses.note("requirements", guess, "to keep a first run quick")
    else:
        roles.guesses.note("requirements", f"{chosen.height}", "one for each thing that was sold")
    return chosen, pl.concat([products.slice(_MOST_REQUIREMENTS), charges])


def _is_charge(text: str) -> bool:
    return bool(header_words.CHARGE.fullmatch(words(text)))


def _tiers(spending: pl.Series, guesses: Guesses) -> dict[str, TierLimit]:
    """Price the tiers at quantiles of what the customers have, if those differ, and else by the full price."""
    prices = {name: round(spending.quantile(share, "higher") or 0, 6) for name, share in _COVERED_CUSTOMERS.items()}
    if len(set(prices.values())) == len(prices):
        reason = "what half, three quarters and 95% of the customers have is worth no more"
        guesses.note("tiers", f"at the prices {', '.join(f'{price:,.10g}' for price in prices.values())}", reason)
        return {name: TierLimit("price", price) for name, price in prices.items()}
    reason = "the customers' purchases differ too little to go by"
    guesses.note("tiers", "at 50%, 75% and 100% of the full price", reason)
    return {name: TierLimit("price_percent", percent) for name, percent in _PERCENT_OF_FULL_PRICE.items()}
