"""From the purchases in an export to requirements with values, and tiers to start with."""

import re
from dataclasses import dataclass

import polars as pl

from ...domain.findings import bad_input
from ...formats import limits
from ...formats.spelling import ROUNDED_ID, loose_key, shown, tidy_ids
from . import vocabulary
from .guesses import Guesses
from .roles import Roles

MOST_REQUIREMENTS = 200  # so that a first run is quick, and its plans can be read
_TIERS = {"basic": 0.5, "plus": 0.75, "pro": 0.95}  # the share of customers whose purchases each one's price covers
_NO_CENTS = {"jpy", "krw", "clp", "vnd", "isk"}


@dataclass(frozen=True, eq=False)
class Offer:
    requirements: pl.DataFrame  # `id`, `name` and `value`, from the most bought to the least
    others: pl.DataFrame  # the same of the items that are left out
    tiers: dict[str, tuple[str, float]]  # the key and the value of each one's limit


def make_offer(purchases: pl.DataFrame, roles: Roles) -> Offer:
    export, guesses = roles.export, roles.guesses
    purchases = purchases.with_columns(tidy_ids(pl.col("item")))
    spellings = purchases["item"].unique()
    purchases = purchases.with_columns(
        key=pl.col("item").replace_strict(spellings, list(map(loose_key, spellings)), return_dtype=pl.String)
    )
    owned = (
        purchases.filter(pl.col("customer") != "")
        .group_by("customer", "key")
        .agg(pl.col("quantity").sum())
        .filter(pl.col("quantity") > 0)
    )
    price = pl.col("price").filter(pl.col("price") > 0, pl.col("price").is_finite(), pl.col("quantity") > 0)
    items = (
        purchases.group_by("key")
        .agg(
            id=pl.col("item").mode().min(),
            name=pl.col("name").filter(pl.col("name") != "").mode().min(),
            value=price.round_sig_figs(10).mode().max(),
        )
        .join(owned.group_by("key").len("buyers"), on="key", how="left")
        .filter(
            ~pl.col("id").str.contains(rf"{ROUNDED_ID}|[\r\n]"), pl.col("id").str.len_chars() <= limits.ID_CHARACTERS
        )
        .sort(pl.col("buyers").fill_null(0), "key", descending=[True, False])
    )
    if items.is_empty() or owned.is_empty():
        raise bad_input(
            "empty", "No row names both a customer and what they bought. Name the columns with --column.", export.name
        )
    items = _valued(items.with_columns(unpriced=pl.col("value").is_null()), roles)
    is_charge = pl.Series(
        [
            any(vocabulary.CHARGE.fullmatch(vocabulary.words(text or "")) for text in texts)
            for texts in items.select("id", "name").iter_rows()
        ]
    )
    is_charge = is_charge & (roles.layout == "long" and not is_charge.all())
    if is_charge.any():
        guesses.note("left out", ", ".join(map(shown, items.filter(is_charge)["id"])), "charges are no products")
    goods = items.filter(~is_charge)
    chosen, others = goods.head(MOST_REQUIREMENTS), pl.concat([goods.slice(MOST_REQUIREMENTS), items.filter(is_charge)])
    if goods.height > chosen.height:
        guesses.note(
            "requirements", f"the {chosen.height} most bought of {goods.height:,}", "to keep a first run quick"
        )
    else:
        guesses.note("requirements", f"{chosen.height}", "one for each thing that was sold")
    if 0 < (unpriced := int(chosen["unpriced"].sum())) < chosen.height:
        reason = "no line gives their own; correct them in requirements.csv"
        guesses.note("values", f"the median for {unpriced:,} of the items", reason, sure=False)
    spent = owned.join(chosen, on="key").group_by("customer").agg(pl.col("value").sum())["value"]
    columns = ("id", "name", "value")
    return Offer(chosen.select(columns), others.select(columns), _tiers(spent, guesses))


def _valued(items: pl.DataFrame, roles: Roles) -> pl.DataFrame:
    export, guesses = roles.export, roles.guesses
    money, value = roles.found.get("price") or roles.found.get("amount"), pl.col("value")
    if not money or not items["value"].count():
        guesses.note("values", "1 each", "the export has no prices; write yours into requirements.csv", sure=False)
        return items.with_columns(value=1.0)
    per_unit = " per unit" * ("price" not in roles.found and "quantity" in roles.found)
    guesses.note("values", f"each item's commonest {money}{per_unit}", "its usual price")
    # Payment services count in cents, and write the currency in small letters.
    codes = {text for column in export.columns if "currency" in column.roles for text in column.sample}
    in_cents = bool(codes) and all(map(str.islower, codes)) and not codes <= _NO_CENTS
    if money.is_whole and (in_cents or re.search(r"\b(cents?|minor)\b", money.words)):
        question = f"In what unit is {money}?"
        if not guesses.choose("unit of money", question, ["cents", "whole units"], "as payment services write it"):
            items = items.with_columns(value / 100)
    return items.with_columns(value.fill_null(value.median()).map_elements(_rounded, return_dtype=pl.Float64))


def _rounded(value: float) -> float:
    return round(value, 2) if value >= 0.1 else float(f"{value:.3g}")


def _tiers(spent: pl.Series, guesses: Guesses) -> dict[str, tuple[str, float]]:
    prices = [round(spent.quantile(share, "higher") or 0, 6) for share in _TIERS.values()]
    if len(set(prices)) == len(prices):
        reason = "what half, three quarters and 95% of the customers have is worth no more"
        guesses.note("tiers", f"at the prices {', '.join(f'{price:,.10g}' for price in prices)}", reason)
        return {name: ("price", price) for name, price in zip(_TIERS, prices, strict=True)}
    guesses.note(
        "tiers", "at 50%, 75% and 100% of the full price", "the customers' purchases differ too little to go by"
    )
    return {name: ("price_percent", percent) for name, percent in zip(_TIERS, (50, 75, 100), strict=True)}
