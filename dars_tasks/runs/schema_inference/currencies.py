"""In which currency each line of an export is, and whether its money is written in cents."""

import re

import polars as pl

from ...formats.numbers import CURRENCY, currency
from .column import ExportColumn
from .roles import Roles

# Payment services write these in whole units (ISO 4217 gives them no minor unit).
_WITHOUT_CENTS = re.compile(r"(?i)bif|clp|djf|gnf|isk|jpy|kmf|krw|mga|pyg|rwf|ugx|vnd|vuv|xaf|xof|xpf|[¥円₩₫]")
_LEAST_CENTS = 100  # the usual price in cents; less would be below one unit
_SUSPECT_PRICE = 500  # whole prices from here on that end like cents may be cents
_ENDINGS = [0.0, 25.0, 49.0, 50.0, 75.0, 90.0, 95.0, 97.0, 99.0]  # the cents of most list prices
_FORMATS_OF_PEOPLE = ("xlsx", "xlsm", "xlsb", "xls", "ods")  # they show 10.00, but store 10
_EAST_ASIAN = re.compile(r"[\u3040-\u9fff\uac00-\ud7af]")  # where prices have no cents


def currency_of_rows(roles: Roles, money: ExportColumn) -> pl.Series:
    """Return each row's currency: by the sign in its cell, or else by a column. It is blank if nothing tells."""
    if any(map(currency, money.sample)):
        signs = {text: currency(text) or "" for text in money.texts}
        if len(set(signs.values()) - {""}) > 1 or not _currency_columns(roles):
            return money.cells.replace_strict(signs, default="", return_dtype=pl.String)
    columns = _currency_columns(roles)
    if not columns:
        return pl.repeat("", roles.export.height, eager=True)
    # "Amount (Buyer Currency)" goes with "Buyer Currency".
    own_words = set(money.words.split())
    column = max(columns, key=lambda column: (len(own_words & set(column.words.split())), column.distinct))
    return column.cells.replace("", None).forward_fill().fill_null("")  # an order may state it on its first line only


def is_currency(column: ExportColumn) -> bool:
    """Tell whether a column names currencies, by its header or its cells."""
    if column.is_number:
        return False
    return "currency" in column.roles or 2 * sum(map(_is_currency_name, column.sample)) > len(column.sample)


def _is_currency_name(text: str) -> bool:
    return bool(re.fullmatch(CURRENCY, text, re.IGNORECASE))


def _currency_columns(roles: Roles) -> list[ExportColumn]:
    return roles.unassigned(is_currency)


def may_be_cents(money: ExportColumn, roles: Roles) -> bool:
    """Tell whether the header says so, or the currency is in small letters, as payment services write it."""
    if not money.is_whole or money.is_money_like:
        return False
    if _says_cents(money):
        return True
    codes = {text for column in _currency_columns(roles) for text in column.sample}
    return all(map(str.islower, codes)) and not all(map(_WITHOUT_CENTS.fullmatch, codes))


def _says_cents(money: ExportColumn) -> bool:
    return bool(re.search(r"\b(cents?|minor|pence|centimes|centavos)\b", money.words))


def units_per_whole(roles: Roles, money: ExportColumn, code: str, prices: pl.Series) -> int:
    """Return 100 if these usual prices in this currency are cents, 1,000,000 if they are micros, and otherwise 1."""
    guesses = roles.guesses
    if not money.is_whole or money.is_money_like:
        return 1
    if re.search(r"\bmicros\b", money.words):
        guesses.note("unit of money", "millionths", "by its header")
        return 1_000_000
    if _WITHOUT_CENTS.fullmatch(code):
        guesses.note("unit of money", "whole units", f"{code} has no cents")
        return 1
    if _says_cents(money):
        guesses.note("unit of money", "cents", "by its header")
        return 100
    usual = prices.quantile(0.5) or 0
    is_of_program = money.header.islower() and "amount" in money.words and money.file.format not in _FORMATS_OF_PEOPLE
    ends_like_cents = usual >= _SUSPECT_PRICE and (prices % 100).is_in(_ENDINGS).all()
    if code.islower() and is_of_program and ends_like_cents:
        guesses.note("unit of money", "cents", "as payment services write it")
        return 100
    if usual >= _LEAST_CENTS and (code.islower() or (ends_like_cents and code and money.header.islower())):
        units, reason = ["cents", "whole units"], "as payment services write it"
    elif (
        usual >= _SUSPECT_PRICE and (ends_like_cents or is_of_program or code) and not _EAST_ASIAN.search(money.header)
    ):
        units, reason = ["whole units", "cents"], "no price has decimals"
    else:
        return 1
    if units[guesses.choose("unit of money", f"In what unit is {money}?", units, reason)] == "cents":
        return 100
    return 1
