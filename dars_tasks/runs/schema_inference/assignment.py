"""Giving the columns their roles, by scoring whole assignments. A role is sure if no rival comes near the best."""

from collections.abc import Callable, Collection
from functools import cache
from itertools import product
from typing import NamedTuple

from ...domain.findings import bad_input
from . import header_words
from .column import ALWAYS, ExportColumn
from .id_scores import IdScores
from .money_scores import MoneyColumns, MoneyScores
from .relations import Relations
from .roles import BY_HEADER, QUESTIONS, Roles

ALL_ROLES = ("requirement", "customer", "order", "money")
_CLEAR_MARGIN = 2.0  # by which the best assignment must beat one with another item or customer
_CLEAR_MARGIN_OF_MONEY = 1.0  # less, since the columns of money are all alike and differ only in degree
_MOST_CANDIDATES = 6  # for each id
_MOST_MONEY_CHOICES = 12  # for each item
_NO_BUYER = -2.0  # the score of long sales with neither a customer nor an order
_LEAST_SCORE_OF_ITEM = -3.0  # below it, a column is no item even for want of a better
_MOST_ANSWERS = 6
_BY_CELLS = {
    "requirement": "its texts recur as products do",
    "customer": "its texts are many, recur, and stay the same within an order",
    "order": "its rows belong together",
}


class Assignment(NamedTuple):
    """A column, or none, for each role."""

    requirement: ExportColumn | None
    customer: ExportColumn | None
    order: ExportColumn | None
    money: MoneyColumns
    score: float


def assign_roles(roles: Roles, wanted: Collection[str] = ALL_ROLES) -> None:
    """Settle the wanted roles that are still open. The others are scored too, since each bears on the rest."""
    search = _Search(roles)
    if "requirement" in wanted and roles.layout == "long":
        search.settle_item()
    if "customer" in wanted:
        search.settle_customer()
    if "order" in wanted:
        search.settle_order()
    if "money" in wanted:
        search.settle_money()
        search.settle_name()


class _Search:
    """All likely assignments from the best to the worst. Settling a role removes those that disagree."""

    def __init__(self, roles: Roles) -> None:
        self._roles = roles
        self._relations = Relations(roles)
        self._money = MoneyScores(roles, self._relations)
        self._ids = IdScores(roles, self._relations, self._money.columns)
        self._ranked = sorted(self._assignments(), key=lambda assignment: -assignment.score)

    def _candidates(self, role: str, score: Callable[[ExportColumn], float]) -> dict[ExportColumn | None, float]:
        roles = self._roles
        is_absent = {"requirement": roles.layout != "long", "order": bool(roles.headings)}.get(role, False)
        if not roles.is_open(role) or is_absent:
            return {roles.found.get(role): 0.0}
        scores = {column: score(column) for column in roles.unassigned(lambda column: column in self._ids.columns)}
        ranked = sorted(scores, key=scores.__getitem__, reverse=True)[:_MOST_CANDIDATES]
        if role == "requirement":
            named = [column for column in ranked if scores[column] > _LEAST_SCORE_OF_ITEM or role in column.roles]
            return {column: scores[column] for column in named} or {None: 0.0}
        return {None: 0.0} | {column: scores[column] for column in ranked}

    def _assignments(self) -> list[Assignment]:
        ids, money = self._ids, self._money
        items = self._candidates("requirement", ids.item)
        customers = self._candidates("customer", ids.customer)
        orders = self._candidates("order", ids.order)

        @cache
        def money_choices(item: ExportColumn | None, order: ExportColumn | None) -> list[tuple[MoneyColumns, float]]:
            scores = {
                choice: score + money.with_ids(choice, item, order)
                for choice, score in money.choices.items()
                if not {item, order} & set(filter(None, choice))
            }
            return sorted(scores.items(), key=lambda scored: -scored[1])

        assignments = []
        for item, customer, order in product(items, customers, orders):
            named = list(filter(None, (item, customer, order)))
            if len(set(named)) < len(named) and set(named) - set(self._roles.found.values()):
                continue
            score = items[item] + customers[customer] + orders[order]
            if customer and order:
                score += ids.customer_in_order(customer, order)
            if self._roles.layout == "long" and not (customer or order):
                score += _NO_BUYER
            elif self._roles.layout == "long" and item and (buyer := customer or order):
                score += ids.item_of_buyer(item, buyer)
            free = [scored for scored in money_choices(item, order) if not customer or customer not in scored[0]]
            for choice, of_money in free[:_MOST_MONEY_CHOICES] or [(MoneyColumns(), 0.0)]:
                assignments.append(Assignment(item, customer, order, choice, score + of_money))
        return assignments

    def _near(self, margin: float) -> list[Assignment]:
        """Return the best assignment, and those that it does not clearly beat."""
        least = self._ranked[0].score - margin
        return [assignment for assignment in self._ranked if assignment.score > least]

    def settle_item(self) -> None:
        """Settle which column says what was sold. It is an error if none can."""
        best = self._ranked[0].requirement if self._ranked else None
        if best is None:
            message = "No column seems to say what was sold. If one does, name it: --column requirement=HEADER"
            raise bad_input("missing_column", message, self._roles.export.name)
        if not self._roles.is_open("requirement"):
            return
        titles = self._ids.titles(best)
        near = filter(None, dict.fromkeys(assignment.requirement for assignment in self._near(_CLEAR_MARGIN)))
        rivals = [one for one in near if one not in titles and not one.is_equivalent(best) and one is not best]
        reason = self._reason("requirement", best)
        if titles and not best.roles:
            reason = f"it is the id of what {titles[0]} names"
        self._choose("requirement", [best, *rivals], reason)

    def settle_customer(self) -> None:
        """Settle which column says who bought. None leaves it to the orders, or else to the rows."""
        if not self._roles.is_open("customer"):
            return
        best = self._ranked[0].customer
        near = dict.fromkeys(assignment.customer for assignment in self._near(_CLEAR_MARGIN))
        rivals = [column for column in near if column is not best and self._gives_other_customers(column, best)]
        if best is None:
            if rivals:
                self._choose("customer", [None, *rivals], "no column clearly names them")
            self._keep("customer", self._roles.found.get("customer"))
            return
        known = [column for column in self._roles.unassigned() if "customer" in column.roles or column.is_email]
        if self._ids.is_usage and header_words.ACCOUNT.search(best.words):  # only the user knows if people decide
            rivals += [one for one in known if one not in (best, *rivals) and self._gives_other_customers(one, best)]
        if not self._ids.has_prices and not header_words.ACCOUNT.search(best.words):
            rivals += [one for one in self._roles.unassigned() if one not in rivals and self._may_be_account(one, best)]
        # Guests have no id, but may have an address.
        fuller = [column for column in known if self._named_rows(column) > 1.1 * self._named_rows(best)]
        best = next((column for column in fuller if self._is_alias(column, best)), best)
        self._choose("customer", [best, *(one for one in rivals if one is not best)], self._reason("customer", best))

    def _may_be_account(self, column: ExportColumn, person: ExportColumn) -> bool:
        """Tell whether a column gathers the people of usage into many small groups."""
        if column not in self._ids.columns or not 2 < column.distinct < person.distinct or column.is_attribute:
            return False
        is_many = column.is_id_like or (self._ids.plenty(column) > -0.5 and column.distinct > _MOST_ANSWERS)
        return is_many and not self._is_alias(column, person) and person.determines(column) >= ALWAYS

    def _gives_other_customers(self, other: ExportColumn | None, best: ExportColumn | None) -> bool:
        if other is None or best is None:
            column = other or best
            if column is None:
                return False
            if self._roles.layout != "long":
                return column.distinct < column.filled
            order = self._ranked[0].order
            return best is not None or order is None or not self._is_alias(column, order)
        if self._is_alias(other, best):
            return False
        # Neither the contacts of a customer, nor the name that two customers share, rival a customer's own id.
        if header_words.BUYER.search(best.words) and not self._ids.is_usage:
            if not header_words.BUYER.search(other.words) or other.is_email:
                return self._relations.determines(other, best).share < ALWAYS
            return not (header_words.NAME.search(other.words) and best.determines(other) >= ALWAYS)
        return True

    def _is_alias(self, first: ExportColumn, second: ExportColumn) -> bool:
        """Tell whether two columns group the rows alike wherever both name someone."""
        codes = zip(self._relations.codes(first).tolist(), self._relations.codes(second).tolist(), strict=True)
        pairs = {pair for pair in codes if min(pair) >= 0}
        fewest = min(len({pair[side] for pair in pairs}) for side in (0, 1))
        return bool(pairs) and fewest >= ALWAYS * len(pairs)

    def _named_rows(self, column: ExportColumn) -> int:
        return int((self._relations.codes(column) >= 0).sum())

    def settle_order(self) -> None:
        """Take the order of the best assignment. It is in doubt only where it stands for the customer."""
        order = self._ranked[0].order
        if order and self._roles.is_open("order"):
            self._choose("order", [order], self._reason("order", order))

    def settle_money(self) -> None:
        """Settle the quantity, the price and the amount together."""
        roles = self._roles
        item = None
        if roles.layout == "long":
            item = roles.found["requirement"]
        best = self._ranked[0].money
        choices = [best]
        for choice in dict.fromkeys(assignment.money for assignment in self._near(_CLEAR_MARGIN_OF_MONEY)):
            if len(choices) < _MOST_ANSWERS and all(self._money.differ(choice, other, item) for other in choices):
                choices.append(choice)
        if len(choices) > 1:
            question = "What gives the price of one unit?"
            answers = list(map(_price_wording, choices))
            if len(set(answers)) < len(answers):
                answers = [f"{_price_wording(choice)}, quantity {choice.quantity or 'none'}" for choice in choices]
            best = choices[roles.guesses.choose("unit price", question, answers, "it fits the items best")]
        for role, column in best._asdict().items():
            if column and roles.layout != "long" and not column.roles:
                continue
            if column and role in column.roles:
                roles.assign(role, [column], BY_HEADER)
            elif column:
                roles.assign(role, [column], self._money.reason(best))

    def settle_name(self) -> None:
        """Find the column of long sales that gives each item a name, unless the items are names already."""
        roles = self._roles
        if roles.layout != "long" or header_words.NAME.search((item := roles.found["requirement"]).words):
            return

        def fits(column: ExportColumn) -> bool:
            has_fitting_header = "name" in column.roles or column.roles <= {"requirement"}
            is_text = not (column.is_number or column.is_date or column.is_attribute)
            if column in self._ids.titles(item):
                return True
            return has_fitting_header and is_text and column.filled >= item.filled / 2 and column.is_equivalent(item)

        names = sorted(roles.unassigned(fits), key=lambda column: "name" in column.roles, reverse=True)
        roles.assign("name", names[:1], "it gives each item its title")

    def _reason(self, role: str, column: ExportColumn) -> str:
        if role in column.roles:
            return BY_HEADER
        if column is self._roles.headings:
            return "it heads each group of rows"
        if column.is_email:
            return "it holds e-mail addresses"
        return _BY_CELLS[role]

    def _choose(self, role: str, offered: list[ExportColumn | None], reason: str) -> None:
        offered = offered[:_MOST_ANSWERS]
        answers = [str(column or "none") for column in offered]
        chosen = offered[self._roles.guesses.choose(role, QUESTIONS[role], answers, reason)]
        if chosen:
            self._roles.found[role] = chosen
        self._keep(role, chosen)

    def _keep(self, role: str, column: ExportColumn | None) -> None:
        """Keep the assignments that agree with a choice, or failing that those that use the column for nothing else."""
        agreeing = [assignment for assignment in self._ranked if getattr(assignment, role) is column]
        self._ranked = agreeing or [one for one in self._ranked if column not in (*one[:3], *one.money)] or self._ranked


def _price_wording(choice: MoneyColumns) -> str:
    if choice.price:
        return str(choice.price)
    if choice.amount and choice.quantity:
        return f"{choice.amount} divided by {choice.quantity}"
    return str(choice.amount or "nothing")
