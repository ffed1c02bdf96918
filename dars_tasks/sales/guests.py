"""Guests: buyers whom the export does not name, or names all alike."""

import re

import numpy as np
import polars as pl

from ..domain.findings import Finding
from ..formats.filters import visible_text
from ..formats.spelling import without_float_ending
from ..formats.vocabulary import caseless
from ..settings.sales import SalesSettings
from .cells import as_toml
from .row_validation import ValidatedSales

# What exports write for nobody in particular, as a pattern for both `re` and Polars.
NOBODY = (
    r"(?i)^\W*(?:none|null|nil|nan|n/?a|\\N|undefined|unknown|not set|no customer|anonym\w*|guest|gast|invit[eé]|"
    r"invitado|ospite|walk[ -]?in|cash|laufkund\w*|barverkauf|consumidor final|client de passage|"
    r"p[uú]blico en general)"
    r"(?: (?:customer|user|checkout|sale))?\W*$|^[-?.]+$"
)
NUMBER_FOR_NOBODY = r"^(?:0+|-1)(?:\.0)?$|^0{8}-[-0]+$"  # which may also be the first of a series of real ids
_LEAST_ROWS = 3  # on fewer, a stand-in merges next to nothing


def name_guests(batch: pl.DataFrame, guests: tuple[str | int, ...]) -> pl.DataFrame:
    """Give each row whose customer is among `guests` its order for a customer, or else no customer."""

    def comparable(cell: pl.Expr) -> pl.Expr:
        return without_float_ending(caseless(visible_text(cell.fill_null(""))))

    listed = pl.select(comparable(pl.lit(pl.Series(list(map(str, guests)))))).to_series()
    order = visible_text(pl.col("order"))
    stand_in = pl.when(order != "").then("guest of order " + order).otherwise(pl.lit(""))
    is_guest = comparable(pl.col("customer")).is_in(listed.implode())
    return batch.with_columns(customer=pl.when(is_guest).then(stand_in).otherwise("customer"))


def guest_warnings(validated: ValidatedSales, settings: SalesSettings) -> list[Finding]:
    """Warn of a customer such as `None`, or of a customer 0 who has more rows than any other."""
    if settings.guests == ():
        return []
    sales = validated.sales
    rows = validated.accepted & sales.starts_row
    texts = sales.texts["customer"].with_columns(rows=sales.records_per_text("customer", rows))
    texts = texts.filter(pl.col("rows") >= _LEAST_ROWS, pl.col("text") != "")
    suspects = texts.filter(pl.col("text").str.contains(f"{NOBODY}|{NUMBER_FOR_NOBODY}"))
    if suspects.is_empty():
        return []
    most_of_others = texts.join(suspects, on="text", how="anti")["rows"].to_numpy().max(initial=0)
    found = [
        text for text, count in suspects["text", "rows"].rows() if re.match(NOBODY, text) or count > most_of_others
    ]
    if not found:
        return []
    merged = rows & sales.texts["customer"]["text"].is_in(found).to_numpy()[sales.codes("customer")]
    count = int(np.count_nonzero(merged))
    stand_ins = as_toml(list(dict.fromkeys([*map(str, settings.guests or ()), *found])))
    message = (
        f"The customer of {count:,} rows looks like a stand-in for every guest, and counts as one customer who has all "
        f"that they bought. If it is, set guests = {stand_ins} in [sales] and map any `order`. If not, set guests = []."
    )
    return [Finding("warning", "merged_guests", message, *sales.first_place(merged), count)]
