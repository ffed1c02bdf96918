"""The evidence that a column names the item, the customer or the order, alone and beside the others.

Scores add up like log odds, with 0 for a role that no column has. A fitting header gives about as much as a fitting
structure, so either can decide, and where they disagree the guess is unsure. The weights are rules of thumb.
"""

import math
import re
from functools import cache

from ...sales.statuses import unknown_statuses
from . import header_words
from .column import ALWAYS, ExportColumn
from .relations import Relations, agreement, steadiness
from .roles import Roles

_BY_HEADER = 4.0
_AGAINST_HEADER = -4.0  # the header speaks of something else
_MANY = 0.55  # customers and orders number at least the rows to this power; countries and shops stay below it
_USUAL_OCCASIONS = 4  # a customer buys on a few days, while a shop or a clerk sells on most
_LEAST_RECURRING = 0.15  # the share of customers who come back, that counts fully
_MOST_TITLES = 8  # per item, on average
_MOST_TITLES_UNPRICED = 1.7  # without prices, a code with more titles may as well be a category
_STEADINESS_LOST = 0.1  # by which a code may give the price less well than its titles do
_FEATURE = re.compile(r"\bfeature")


class IdScores:
    """Scores the columns of one export as ids. `money` has those that may be prices."""

    def __init__(self, roles: Roles, relations: Relations, money: list[ExportColumn]) -> None:
        self._roles = roles
        self._relations = relations
        self._money = money
        self.columns = [column for column in roles.export.columns if _may_be_id(column)]
        self.has_prices = any(column.is_money_like or column.roles & {"price", "amount"} for column in money)
        names_use = any(header_words.EVENT.search(one.words) or _FEATURE.search(one.words) for one in self.columns)
        self.is_usage = names_use and not self.has_prices
        self.titles = cache(self._titles)

    def item(self, column: ExportColumn) -> float:
        """Score a column as the item. An id takes over the evidence of its titles, since a title may be edited."""
        own = self._item_alone(column)
        if titles := self.titles(column):
            return max(own, *map(self._item_alone, titles)) + 0.5
        return own

    def _item_alone(self, column: ExportColumn) -> float:
        score = 5 * (self._relations.fill(column) - 1)
        if column is self._roles.headings and not column.header:
            return _BY_HEADER - 1
        if "requirement" in column.roles and not (column.is_number and column.roles & {"price", "amount"}):
            score += _BY_HEADER + 0.3 * bool(header_words.CODE.search(column.words))
        elif self._may_name_item(column):
            score += _BY_HEADER - 1
        elif column.is_attribute or column.roles - {"name"}:
            score += _AGAINST_HEADER
        elif column.is_number:
            score -= 1.5
        elif not unknown_statuses(column.sample):
            score -= 3
        if column.is_email:
            score -= 8
        if column.distinct == 1:
            return score - 4
        # An item recurs, and a row's own id does not.
        excess = max(0.0, column.distinct / column.filled - 0.6) / 0.4
        return score - 6 * excess * column.filled / (column.filled + 10) - 0.5 * (column.distinct == 2)

    def _may_name_item(self, column: ExportColumn) -> bool:
        """Tell whether a column is the event of usage, or a price that is no number and so the id of a plan."""
        is_event = self.is_usage and header_words.EVENT.search(column.words)
        return bool(is_event) or ("price" in column.roles and not column.is_number)

    def _titles(self, code: ExportColumn) -> list[ExportColumn]:
        """Return the columns that give each text of this one a title, or a few over time."""
        is_code = code.distinct > 1 and (code.is_id_like or code.is_slug or header_words.CODE.search(code.words))
        if not is_code or code.is_attribute or code.roles - {"requirement", "name", "price"} or code.is_money_like:
            return []
        if code.is_number and "price" in code.roles:
            return []
        return [column for column in self.columns if column is not code and self._is_title(column, code)]

    def _is_title(self, title: ExportColumn, code: ExportColumn) -> bool:
        relations = self._relations
        if (
            title.is_number
            or title.is_id_like
            or title.is_slug
            or title.is_attribute
            or header_words.CODE.search(title.words)
        ):
            return False
        if (
            code.filled < 0.9 * title.filled
            or not code.distinct * _MOST_TITLES >= title.distinct >= 0.8 * code.distinct
        ):
            return False
        if relations.determines(title, code).share < ALWAYS:
            return False
        prices = [relations.numbers(column) for column in self._money if column is not code]
        by_title, by_code = (
            max((steadiness(relations.codes(column), price) for price in prices), default=0) for column in (title, code)
        )
        if not by_title:
            return title.distinct <= _MOST_TITLES_UNPRICED * code.distinct
        return by_code >= by_title - _STEADINESS_LOST

    def customer(self, column: ExportColumn) -> float:
        """Score a column as the customer: one of many, who may come back."""
        relations = self._relations
        if column is self._roles.headings and not column.header:
            return _BY_HEADER - 2
        structure = self.plenty(column) + 1.5 * (relations.fill(column) - 1)
        occasions = relations.occasions(column)
        if self._roles.layout != "long":
            structure += 3 * (column.distinct >= 0.9 * column.filled) * (column.is_id_like or column.distinct > 2)
        elif len(occasions):
            structure += 1.5 * min(1.0, float((occasions > 1).mean()) / _LEAST_RECURRING)
            if not self.is_usage:
                structure -= min(2.5, max(0.0, math.log2(occasions.mean() / _USUAL_OCCASIONS)))
        is_account = bool(header_words.ACCOUNT.search(column.words)) and self.is_usage
        if "customer" not in column.roles and not is_account:
            if column.is_email:
                return structure + 1.5
            if column.is_attribute or column.roles - {"name"}:
                return structure - 2.5 + _AGAINST_HEADER
            return structure - 2.5 + 1.5 * column.is_id_like + 1.5 * self._gathers_ids(column)
        score = _BY_HEADER + structure / 2 + bool(header_words.BUYER.search(column.words)) + column.is_email
        score += 0.5 * bool(header_words.CODE.search(column.words)) + 2.5 * is_account
        return score - 2 * (column.distinct == 1)

    def _gathers_ids(self, column: ExportColumn) -> bool:
        """Tell whether an id of usage stands for several of another id, as a person has several devices."""
        if not (self.is_usage and column.is_id_like):
            return False
        finer = [other for other in self.columns if other.is_id_like and other.distinct > column.distinct]
        return any(self._relations.determines(other, column).share >= ALWAYS for other in finer)

    def plenty(self, column: ExportColumn) -> float:
        """Return 0 if a column names as many things as customers or orders would be, and down to -3 if it names few."""
        power = math.log(max(1, self._relations.distinct(column))) / math.log(max(2, self._relations.height))
        return 3 * min(0.0, power / _MANY - 1)

    def order(self, column: ExportColumn) -> float:
        """Score a column as the order: its rows stand together, and have one date."""
        relations = self._relations
        score = self.plenty(column) + relations.fill(column) - 1 + relations.contiguity(column) - 1
        if "order" in column.roles:
            score += _BY_HEADER
        elif column.is_attribute or column.is_email or column.roles - {"name"} or self.is_usage:
            score += _AGAINST_HEADER - 2
        elif column.is_id_like:
            score += 0.5
        else:
            score -= 2
        if relations.days is not None:
            one_date = agreement(relations.codes(column, True), relations.days)
            score += 1.5 * one_date.evidence - 4 * one_date.trust * (1 - one_date.share)
        return score - 4 * (column.distinct == 1)

    def customer_in_order(self, customer: ExportColumn, order: ExportColumn) -> float:
        """Score that an order has one customer, who is not just another name for the order."""
        constant = self._relations.determines(order, customer, True)
        if constant.share < ALWAYS:
            return -10 * constant.trust * (1 - constant.share)
        if self._relations.determines(customer, order).share >= ALWAYS:
            return 0.0
        return 2 * constant.evidence

    def item_of_buyer(self, item: ExportColumn, buyer: ExportColumn) -> float:
        """Score that a customer or an order has several items, and that an item has several buyers."""
        of_buyer = self._relations.determines(buyer, item)
        score = 1.5 * of_buyer.trust * (1 - of_buyer.lift) - 6 * self._relations.determines(item, buyer).evidence
        return score + 0.5 * max(-1.0, min(1.0, math.log2((1 + buyer.distinct) / (1 + item.distinct))))


def _may_be_id(column: ExportColumn) -> bool:
    if not column.filled or column.is_date or column.is_time or column.is_ticks:
        return False
    is_named = bool(column.roles & {"customer", "requirement", "order"}) and not column.roles & {"price", "amount"}
    if not column.is_number or is_named:
        return True
    return not column.is_count and all(text.removesuffix(".0").isdigit() for text in column.sample)
