"""From the purchases in an export to requirements with values, and tiers to start with."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from ...domain.findings import bad_input
from ...formats import limits
from ...formats.spelling import ROUNDED_ID, loose_key, quote_cell
from ...formats.vocabulary import TOTAL_WORD, words
from ...sales.cells import as_toml
from ...sales.reasons import Reason
from . import header_words
from .column import ExportColumn
from .guesses import Guesses
from .proposal import Proposal
from .roles import Roles

_MOST_REQUIREMENTS = 200  # so that a first run is quick, and its plans can be read
_COVERED_CUSTOMERS = {"basic": 0.5, "plus": 0.75, "pro": 0.95}  # the share whose purchases each tier's price covers
_PERCENT_OF_FULL_PRICE = {"basic": 50, "plus": 75, "pro": 100}  # where those shares give no three different prices
_CURRENCIES_WITHOUT_CENTS = {"jpy", "krw", "clp", "vnd", "isk"}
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
    items = _distinct_items(_priced_purchases(proposal))
    settings = proposal.settings()
    owned = proposal.read().ownership(items["id"].to_list(), settings)
    all_may_have_ended = settings.uses_dates and items.height > 0  # an earlier --as-of then finds subscribers
    if not owned.nnz and not all_may_have_ended:
        message = "No row names both a customer and what they bought. Name the columns with --column."
        raise bad_input("empty", message, roles.export.name)
    items = items.with_row_index("column").with_columns(buyers=owned.sum(axis=0), unpriced=pl.col("value").is_null())
    items = _with_values(items.sort("buyers", "key", descending=[True, False]), roles)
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
    """Return the commonest unit price of each item that has one."""
    items = _distinct_items(_priced_purchases(proposal)).drop_nulls("value")
    if items.is_empty():
        return {}
    return dict(_with_values(items, proposal.roles).select("id", "value").iter_rows())


def _priced_purchases(proposal: Proposal) -> pl.DataFrame:
    """Return the purchases with `item`, `quantity`, and the `name` and unit `price` that their rows give."""
    roles = proposal.roles
    reading = proposal.read()
    purchases = reading.purchases()
    row = purchases["row"]
    purchases = purchases.with_columns(name=pl.lit(""), price=_unit_prices(roles).gather(row))
    if "name" in roles.found:
        purchases = purchases.with_columns(name=roles.found["name"].cells.gather(row))
    if roles.layout == "long":
        # Guests buy too, but a row such as "Total sales" has no customer for another reason.
        is_nameless = reading.is_set_aside_for([Reason.NO_CUSTOMER]).gather(row)
        return purchases.filter(~(pl.col("item").str.contains(_LIKE_A_TOTAL) & is_nameless))
    # Only a row with one of one thing tells its price.
    is_alone = row.is_unique()
    if "requirement" in roles.found:
        is_alone &= purchases["item"] == roles.found["requirement"].cells.gather(row)
    return purchases.with_columns(price=pl.when(is_alone).then("price"))


def _unit_prices(roles: Roles) -> pl.Series:
    """Return the price of one unit on each row. It is null if there is none in the commonest currency."""
    found = roles.found
    if "price" in found:
        prices = found["price"].numbers
    elif "amount" in found and "quantity" in found:
        prices = found["amount"].numbers / found["quantity"].numbers.fill_null(1.0)
    elif "amount" in found:
        prices = found["amount"].numbers
    else:
        prices = pl.repeat(None, roles.export.height, dtype=pl.Float64, eager=True)
    currencies = roles.unassigned(lambda column: "currency" in column.roles and column.distinct > 1)
    if not currencies:
        return prices
    currency = currencies[0]
    main = currency.cells.filter(currency.is_filled).mode().sort()[0]
    roles.guesses.note("currency", as_toml(main), f"the commonest under {currency}; only its prices give the values")
    of_row = currency.cells.replace("", None).forward_fill()  # an order may state it on its first line only
    return prices.set(of_row.ne_missing(main), None)


def _distinct_items(purchases: pl.DataFrame) -> pl.DataFrame:
    """Return each item that can be a requirement, with its commonest spelling as `id`, `name` and price as `value`."""
    spellings = purchases["item"].unique()
    key = pl.col("item").replace_strict(spellings, list(map(loose_key, spellings)), return_dtype=pl.String)
    price = pl.col("price").filter(pl.col("price") > 0, pl.col("price").is_finite(), pl.col("quantity") > 0)
    items = purchases.group_by(key=key).agg(
        id=pl.col("item").mode().min(),
        name=pl.col("name").filter(pl.col("name") != "").mode().min(),
        value=price.round_sig_figs(10).mode().max(),
    )
    id_ = pl.col("id")
    return items.filter(~id_.str.contains(rf"{ROUNDED_ID}|[\r\n]"), id_.str.len_chars() <= limits.ID_CHARACTERS)


def _with_values(items: pl.DataFrame, roles: Roles) -> pl.DataFrame:
    """Give every item a rounded value in whole units of money: its own price, or else the median of all."""
    guesses = roles.guesses
    money = roles.found.get("price") or roles.found.get("amount")
    value = pl.col("value")
    if not money or not items["value"].count():
        guesses.note("values", "1 each", "the export has no prices; write yours into requirements.csv", sure=False)
        return items.with_columns(value=1.0)
    origin = f"each item's commonest {money}"
    if "price" not in roles.found and "quantity" in roles.found:
        origin += " per unit"
    guesses.note("values", origin, "its usual price")
    if may_be_cents(money, roles):
        units = ["cents", "whole units"]
        chosen = guesses.choose("unit of money", f"In what unit is {money}?", units, "as payment services write it")
        if units[chosen] == "cents":
            items = items.with_columns(value / 100)
    return items.with_columns(value.fill_null(value.median()).map_elements(rounded_value, return_dtype=pl.Float64))


def may_be_cents(money: ExportColumn, roles: Roles) -> bool:
    """Tell whether the header says so, or the currency is in small letters, as payment services write it."""
    if not money.is_whole:
        return False
    if re.search(r"\b(cents?|minor)\b", money.words):
        return True
    codes = {text for column in roles.export.columns if "currency" in column.roles for text in column.sample}
    return all(map(str.islower, codes)) and bool(codes - _CURRENCIES_WITHOUT_CENTS)


def rounded_value(value: float) -> float:
    """Round to cents, but leave a tiny value three digits."""
    if value >= 0.1:
        return round(value, 2)
    return float(f"{value:.3g}")


def _choose_requirements(items: pl.DataFrame, roles: Roles) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Split the items into the requirements and those left out: the least bought, and charges such as postage."""
    is_charge = pl.Series([_is_charge(id_) or _is_charge(name or "") for id_, name in items["id", "name"].iter_rows()])
    products = items
    charges = items.clear()
    if roles.layout == "long" and is_charge.any() and not is_charge.all():
        products = items.filter(~is_charge)
        charges = items.filter(is_charge)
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
