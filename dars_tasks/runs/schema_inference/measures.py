"""Which columns hold the date, the quantity, the unit price and the amount."""

import re
from itertools import permutations

import polars as pl

from . import header_words
from .column import ExportColumn
from .roles import BY_HEADER, Roles, fullest

_NUMBER_ROLES = ("quantity", "price", "amount")
_AMOUNTS_FILLED = 0.9  # of the prices; an amount on fewer lines is that of the order
_MOST_NUMBER_COLUMNS = 8  # all triples of them are tried
_ROUNDING_ERROR = 0.02  # by which quantity times price may miss the amount
_LEAST_PRODUCTS = 0.7  # the share of the lines on which it must give it; discounts spoil others
_LEAST_USUAL_PRICES = 0.6  # the share of the lines that must have their item's usual price
_CLEAR_MARGIN = 0.1  # by which the cells must contradict the header of a price or an amount


def find_date(roles: Roles) -> None:
    """Find the column with the date of the sale, if there is one."""
    dates = roles.unassigned(lambda column: column.is_date and not header_words.is_other_day(column.header))
    dates = fullest(dates)
    roles.assign("date", [column for column in dates if "date" in column.roles][:1], BY_HEADER)
    roles.assign("date", dates[:1], "it holds dates")


def find_numbers_by_header(roles: Roles) -> None:
    """Find the quantity, the price and the amount among the columns whose headers suggest them."""

    def preference(column: ExportColumn) -> tuple[bool, bool]:
        """A cost is the buyer's only where there is no price, and a line's amount comes before its order's."""
        return "cost" not in column.words, bool(re.search(r"\b(line|item|gross)", column.words))

    for role in _NUMBER_ROLES:
        columns = [column for column in roles.unassigned() if role in column.roles and column.is_number]
        columns = [column for column in columns if not header_words.CODE.search(column.words)]
        if price := roles.found.get("price"):
            columns = [column for column in columns if column.filled >= _AMOUNTS_FILLED * price.filled]
        roles.assign(role, fullest(sorted(columns, key=preference, reverse=True))[:1], BY_HEADER)


def find_numbers_by_cells(roles: Roles) -> None:
    """Find the quantity, the price and the amount of long sales by how they behave, once the item is known."""
    unknown = roles.unassigned(lambda column: column.is_number and not column.is_date and not column.roles)
    numbers = fullest([column for column in unknown if not column.is_attribute])[:_MOST_NUMBER_COLUMNS]
    if triple := _quantity_price_and_amount(roles, numbers):
        for role, column in zip(_NUMBER_ROLES, triple, strict=True):
            roles.assign(role, [column], "quantity times price gives the amount")
        return
    if "price" not in roles.found and "amount" not in roles.found:
        fees = [column for column in unknown if re.search(r"\bfee\b", column.words)]
        prices = _prices_of(roles.found["requirement"], numbers + fees)
        roles.assign("price", prices[:1], "each item has its own", or_none=True)
    if not any(column.roles for column in roles.found.values()):  # an export in known words would have called it so
        counts = roles.unassigned(lambda column: column in numbers and column.is_count)
        roles.assign("quantity", counts[:1], "it holds small counts", or_none=True)
    _tell_amount_from_price(roles)


def _quantity_price_and_amount(roles: Roles, numbers: list[ExportColumn]) -> tuple[ExportColumn, ...]:
    """Return three columns of which the first times the second mostly gives the third, or else none."""
    quantities = [column for column in numbers if column.is_count]
    if "quantity" in roles.found:
        quantities = [roles.found["quantity"]]
    for quantity in quantities:
        if quantity.distinct < 2:
            continue
        for price, amount in permutations((column for column in numbers if column is not quantity), 2):
            error = (quantity.numbers * price.numbers).abs() - amount.numbers.abs()
            if (error.abs() < _ROUNDING_ERROR).sum() > _LEAST_PRODUCTS * quantity.filled:
                return quantity, price, amount
    return ()


def _prices_of(item: ExportColumn, numbers: list[ExportColumn]) -> list[ExportColumn]:
    """Return the columns in which each item has its usual number: those with fractions first, then the steadiest."""
    varied = [column for column in numbers if column.distinct > 1 and not column.is_count]
    prices = [column for column in varied if item.determines(column) > _LEAST_USUAL_PRICES]
    return sorted(prices, key=lambda column: (column.is_whole, -item.determines(column)))


def _tell_amount_from_price(roles: Roles) -> None:
    """Correct the role of the only column of money, if its cells contradict its header.

    Some exports call the amount of a line its price, and others the price of a unit its amount.
    """
    found = roles.found
    has_one_of_them = ("price" in found) != ("amount" in found)
    if "quantity" not in found or not has_one_of_them:
        return
    money = found.get("price") or found["amount"]
    per_unit = (money.numbers / found["quantity"].numbers).round(2).cast(pl.String).fill_null("")
    as_price = found["requirement"].determines(money)
    as_amount = found["requirement"].determines(ExportColumn(0, "", per_unit, money.file))
    if "price" in found and as_amount > as_price + _CLEAR_MARGIN and roles.guesses.withdraw("price"):
        roles.assign("amount", [found.pop("price")], "it grows with the quantity")
    elif "amount" in found and as_price > as_amount + _CLEAR_MARGIN and roles.guesses.withdraw("amount"):
        roles.assign("price", [found.pop("amount")], "it ignores the quantity")
