"""The evidence that columns hold the quantity, the unit price and the amount. Scores are as in id_scores.py."""

import re
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import polars as pl

from ...domain.catalog import Floats
from . import header_words
from .column import ExportColumn
from .relations import BLANK, Relations, agreement, price_codes, steadiness
from .roles import Roles

_MOST_CANDIDATES = 5  # for each role
_HOPELESS = -5.0  # no structure makes up for so low a score
_ROUNDING_ERROR = 0.01  # the share by which quantity times price may miss the amount
_LEAST_PRODUCTS = 0.5  # the share of the lines on which it must give it; discounts spoil others
_MOST_UNITS = 1_000  # that a line usually has
_OF_LINE = re.compile(r"\b(line|item|gross)")
_OF_UNIT = re.compile(r"\b(unit|each|per)\b|einzel|unita")
_OF_ORDER = re.compile(r"\b(order|invoice|grand|list|msrp|rrp)\b")  # or else not what was paid for the line


class MoneyColumns(NamedTuple):
    """The columns that together give the price of one unit."""

    quantity: ExportColumn | None = None
    price: ExportColumn | None = None
    amount: ExportColumn | None = None


class MoneyScores:
    """Scores the columns of one export as its quantity and money."""

    def __init__(self, roles: Roles, relations: Relations) -> None:
        self._roles = roles
        self._relations = relations
        self._knows_headers = sum(bool(column.roles) for column in roles.export.columns) > 1
        numbers = roles.unassigned(lambda column: column.is_number and not column.is_date)
        options: dict[str, list[ExportColumn | None]] = {}
        for role in MoneyColumns._fields:
            options[role] = [roles.found.get(role)]
            if roles.is_open(role):
                scores = {column: self._alone(column, role) for column in numbers}
                ranked = sorted(numbers, key=scores.__getitem__, reverse=True)[:_MOST_CANDIDATES]
                options[role] += [column for column in ranked if scores[column] > _HOPELESS]
        self.columns = list(dict.fromkeys(filter(None, options["price"] + options["amount"])))
        self._alone_once = cache(self._alone)
        self.choices = {
            choice: self._together(choice)
            for choice in map(MoneyColumns._make, product(*options.values()))
            if len(set(filter(None, choice))) == sum(map(bool, choice))
        }
        self._of_item = cache(self._steadiness)
        self._of_division = cache(self._gain_by_division)
        self._of_order = cache(self._order_total)

    def _alone(self, column: ExportColumn, role: str) -> float:
        score = 4 * (self._relations.fill(column) - 1)
        is_id = header_words.CODE.search(column.words) or column.roles & {"customer", "order", "requirement"}
        if role == "quantity":
            if "quantity" in column.roles:
                return score + 4
            if is_id or column.roles or column.is_attribute or column.is_serial or column.is_money_like:
                return _HOPELESS
            if not column.is_whole or np.nanmedian(np.abs(self._relations.numbers(column))) > _MOST_UNITS:
                return _HOPELESS
            # An export in known words would have called it a quantity.
            return score - 1.2 + 1.5 * (column.is_count and not self._knows_headers)
        score -= 2 * column.is_sparse_number
        if column.roles & {"price", "amount"} and not header_words.CODE.search(column.words):
            score += 0.3 * bool(_OF_LINE.search(column.words)) - 0.5 * bool(_OF_ORDER.search(column.words))
            if "price" in column.roles:  # a cost is the buyer's only where there is no price
                if role == "amount":
                    score -= 1 + 2 * bool(_OF_UNIT.search(column.words))
                return score + 4 - 1.8 * ("cost" in column.words)
            return score + 2.5 - 0.5 * (role == "price")
        if is_id or column.roles or (header_words.is_other_money(column.header) and "fee" not in column.words.split()):
            return _HOPELESS
        if column.is_attribute and not column.is_money_like and "fee" not in column.words.split():
            return _HOPELESS
        return score - 2 + 1.5 * column.is_money_like - 3 * column.is_serial - 2 * column.is_count

    def _together(self, choice: MoneyColumns) -> float:
        """Score the columns by themselves, and by whether the price times the quantity gives the amount."""
        quantity, price, amount = choice
        score = 0.0
        if quantity:
            score += self._alone_once(quantity, "quantity")
        if price:
            score += self._alone_once(price, "price")
        elif amount:
            score += self._alone_once(amount, "amount") - 0.1
        if quantity and amount and not price and not quantity.roles:
            cents = 100 * self.unit_prices(choice)
            score += 0.5 * (np.nan_to_num(np.abs(cents - cents.round())) < 0.01).all()  # it divides every amount
        if not (price and amount):
            return score
        if self._multiply(choice):
            return score + 0.5 + 2.5 * bool(quantity and quantity.distinct > 1)
        # Beside a price, an amount only tells by its sign and zeros which lines count.
        if "amount" in amount.roles and amount.filled >= 0.9 * price.filled:
            return score + 0.1 + 0.01 * self._alone_once(amount, "amount")
        return score - 1

    def _multiply(self, choice: MoneyColumns) -> bool:
        price = np.abs(self.unit_prices(choice))
        from_amount = np.abs(self.unit_prices(choice._replace(price=None)))
        fits = np.abs(price - from_amount) <= _ROUNDING_ERROR * price
        tells = price > 0
        if choice.quantity and (several := np.abs(self._relations.numbers(choice.quantity)) > 1).any():
            tells &= several  # a single unit fits any two equal columns
        return bool(tells.any() and fits[tells].mean() >= _LEAST_PRODUCTS)

    def reason(self, choice: MoneyColumns) -> str:
        """Say what in the cells speaks for these columns."""
        if all(choice) and self._multiply(choice):
            return "quantity times price gives the amount"
        return "it gives each item its steadiest price"

    def with_ids(self, choice: MoneyColumns, item: ExportColumn | None, order: ExportColumn | None) -> float:
        """Score that each item has few prices, and that the money is not that of the whole order."""
        money = choice.price or choice.amount
        if not money or not item or self._roles.layout != "long":
            return 0.0
        if choice.price:
            choice = MoneyColumns(price=choice.price)
        score = 4 * self._of_item(item, choice)
        if choice.quantity:
            score += 4 * self._of_division(item, choice)
        if order and money.roles:  # without a header, a total is no likelier than no money at all
            return score - min(2.0, self._of_order(order, money, item))
        if order:
            return score - self._of_order(order, money, item)
        return score

    def _steadiness(self, item: ExportColumn, choice: MoneyColumns) -> float:
        return steadiness(self._relations.codes(item), self.unit_prices(choice))

    def _gain_by_division(self, item: ExportColumn, choice: MoneyColumns) -> float:
        """Tell from 0 to 1 how much more often an item's money repeats exactly once it is divided by the quantity.

        A unit price would not, so this outweighs a header that calls the line's amount a price.
        """
        items = self._relations.codes(item)
        divided = agreement(items, price_codes(self.unit_prices(choice)))
        as_written = agreement(items, price_codes(self.unit_prices(choice._replace(quantity=None))))
        return max(0.0, divided.evidence - as_written.evidence)

    def _order_total(self, order: ExportColumn, money: ExportColumn, item: ExportColumn) -> float:
        relations = self._relations
        constant = agreement(relations.codes(order, True), price_codes(relations.numbers(money)))
        return 3 * max(0.0, constant.evidence - relations.determines(order, item, True).evidence)

    def unit_prices(self, choice: MoneyColumns) -> Floats:
        """Return the price of one unit on each sampled row, or NaN."""
        if choice.price:
            return self._relations.numbers(choice.price)
        if not choice.amount:
            return np.full(self._relations.height, np.nan)
        amounts = self._relations.numbers(choice.amount)
        if not choice.quantity:
            return amounts
        units = np.abs(np.nan_to_num(self._relations.numbers(choice.quantity), nan=1))
        return amounts / np.where(units > 0, units, np.nan)

    def differ(self, first: MoneyColumns, second: MoneyColumns, item: ExportColumn | None) -> bool:
        """Tell whether two choices would give other values or other purchases."""
        takes_back = any((column.numbers <= 0).any() for column in (first.quantity, second.quantity) if column)
        if first.quantity is not second.quantity and takes_back:
            return True
        if not item:
            return False
        prices = {"first": self.unit_prices(first), "second": self.unit_prices(second)}
        rows = pl.DataFrame({"item": self._relations.codes(item)} | prices).fill_nan(None).remove(item=BLANK)
        price = pl.col(*prices)
        usual = rows.group_by("item").agg(price.filter(price > 0).round(2).mode().median())
        return not usual["first"].equals(usual["second"])
