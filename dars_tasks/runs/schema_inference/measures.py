"""Which columns hold the date, the quantity, the unit price and the amount."""

import re
from itertools import permutations

import polars as pl

from . import vocabulary
from .column import Column
from .roles import BY_HEADER, Roles, fullest

_MEASURES = ("quantity", "price", "amount")


def find_date(roles: Roles) -> None:
    dates = roles.free(lambda it: it.is_date and not vocabulary.is_other_day(it.title))
    for column in fullest(sorted(dates, key=lambda it: "date" not in it.roles))[:1]:
        roles.take("date", [column], BY_HEADER if "date" in column.roles else "it holds dates")


def measures_by_header(roles: Roles) -> None:
    def unlikeness(column: Column) -> tuple[bool, bool]:
        """A line's amount comes before its order's, and a cost is the buyer's only where there is no price."""
        return "cost" in column.words, not re.search(r"\b(line|item|gross)", column.words)

    for role in _MEASURES:
        least = 0.9 * roles.found["price"].filled if "price" in roles.found else 0
        numbers = [it for it in roles.free() if role in it.roles and it.filled >= least and it.is_number]
        numbers = [it for it in numbers if not vocabulary.CODE.search(it.words)]
        roles.take(role, fullest(sorted(numbers, key=unlikeness))[:1], BY_HEADER)


def measures_by_cells(roles: Roles) -> None:
    """In long sales, once the item is known."""
    item, found = roles.found["requirement"], roles.found
    unknown = roles.free(lambda it: it.is_number and not it.is_date and not it.roles)
    numbers = fullest([it for it in unknown if not it.describes])[:8]
    for count in [found["quantity"]] if "quantity" in found else [it for it in numbers if it.is_count]:
        for price, amount in permutations((it for it in numbers if it is not count), 2):
            error = (count.numbers * price.numbers).abs() - amount.numbers.abs()
            if count.distinct > 1 and (error.abs() < 0.02).sum() > 0.7 * count.filled:
                for role, column in zip(_MEASURES, (count, price, amount), strict=True):
                    roles.take(role, [column], "quantity times price gives the amount")
                return
    if not {"price", "amount"} & set(found):
        fees = [it for it in unknown if re.search(r"\bfee\b", it.words)]
        priced = [it for it in numbers + fees if it.distinct > 1 and not it.is_count and item.decides(it) > 0.6]
        priced.sort(key=lambda it: (it.is_whole, -item.decides(it)))
        roles.take("price", priced[:1], "each item has its own", or_none=True)
    if not any(it.roles for it in found.values()):  # an export in known words would have called it so
        roles.take(
            "quantity", roles.free(lambda it: it in numbers and it.is_count)[:1], "it holds small counts", or_none=True
        )
    _tell_amount_from_price(roles)


def _tell_amount_from_price(roles: Roles) -> None:
    """Some exports call the amount of a line its price, and others the price of a unit its amount."""
    found = roles.found
    if "quantity" not in found or ("price" in found) == ("amount" in found):
        return
    role, other = ("price", "amount") if "price" in found else ("amount", "price")
    money = found[role]
    per_unit = (money.numbers / found["quantity"].numbers).round(2).cast(pl.String).fill_null("")
    steadiness = {
        "price": found["requirement"].decides(money),
        "amount": found["requirement"].decides(Column(0, "", per_unit, money.file)),
    }
    if steadiness[other] > steadiness[role] + 0.1 and roles.guesses.withdraw(role):
        del found[role]
        roles.take(other, [money], "it grows with the quantity" if other == "amount" else "it ignores the quantity")
