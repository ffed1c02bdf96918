"""An export's layout, and which column holds what: by its header if that is known, else by its cells."""

import re
from collections.abc import Callable, Mapping
from itertools import permutations

from ...domain.findings import bad_input, suggestion
from . import vocabulary
from .column import Column
from .export import Export
from .guesses import Guesses

QUESTIONS = {
    "requirement": "Which column says what was sold?",
    "customer": "Which column says who bought it?",
    "name": "Which column has the name of what was sold?",
    "quantity": "Which column has the quantity?",
    "price": "Which column has the price of one unit?",
    "amount": "Which column has the amount of the line?",
    "date": "Which column has the date of the sale?",
    "order": "Which column has the number of the order?",
}
_BY_HEADER = "by its header"
_LIKE_ITEMS, _LIKE_CUSTOMERS = "its texts recur as products do", "its texts vary as customers do"
# Columns of yes and no that are no requirement.
_NO_FEATURE = re.compile(
    r"(is |has )?(status|finished|progress|duration.*|consent|newsletter|.*opt ?in|accepts .*|active|paid|trial|test|"
    r"demo|deleted|churned|cancel+ed|refunded|total|sum|count|age|children|seats|users)"
)


class Roles:
    """`found` has the column of each role in QUESTIONS that the export has."""

    def __init__(self, export: Export, stated: Mapping[str, str], guesses: Guesses) -> None:
        self._export, self._guesses = export, guesses
        self.found: dict[str, Column] = {}
        self.ticks: list[Column] = []  # the requirements of wide sales
        self.headings = next(filter(self._holds_headings, export.columns[:3]), None)  # of a grouped report
        self._stated = set(stated)
        for role, title in stated.items():
            self._state(role, title)
        self._take(
            "date", self._dates(), _BY_HEADER if any("date" in it.roles for it in self._dates()) else "it holds dates"
        )
        self.layout = self._layout()
        self._measures_by_header()
        if self.layout == "long":
            self._sold_item()
        self._buyer()
        if self.layout == "long":
            self._measures_by_cells()
        if item := self.found.get("requirement"):
            self._names(item)

    def free(self, wanted: Callable[[Column], object] = bool) -> list[Column]:
        taken = {*self.found.values(), *self.ticks, *self._export.baskets}
        return [column for column in self._export.columns if column.filled and column not in taken and wanted(column)]

    def _state(self, role: str, title: str) -> None:
        if role not in QUESTIONS:
            raise bad_input("columns", f"There is no role '{role}'. Choose from: {', '.join(QUESTIONS)}.", "--column")
        if not title and role != "requirement":
            return
        header = self._export.header
        places = header.locate(title) or header.locate(int(title) if title.isdecimal() else 0)
        if not places:
            raise bad_input(
                "columns", f"The export has no column '{title}'.{suggestion(title, header.cells)}", "--column"
            )
        self.found[role] = self._export.columns[places[0]]
        self._guesses.note(role, str(self.found[role]), "you chose it")

    def _take(self, role: str, candidates: list[Column], reason: str, *, rivals: bool = False) -> None:
        """Take the first. With `rivals`, the others that would give another result are a question."""
        if role in self.found or role in self._stated or not candidates:
            return
        first, others = candidates[0], candidates[1:] if rivals else []
        if reason in (_LIKE_ITEMS, _LIKE_CUSTOMERS):  # the cells alone leave any column possible
            others += self.free(lambda it: it not in candidates and not it.is_date and it.distinct > 1)
        offered = [first, *(column for column in others if not column.mirrors(first))][:6]
        answers = [*map(str, offered)]
        if reason != _BY_HEADER and role in ("quantity", "price", "amount"):
            answers.append("none")
        if (chosen := self._guesses.choose(role, QUESTIONS[role], answers, reason)) < len(offered):
            self.found[role] = offered[chosen]

    def _dates(self) -> list[Column]:
        dates = self.free(lambda it: it.is_date and not vocabulary.is_other_day(it.title))
        return _fullest(sorted(dates, key=lambda it: "date" not in it.roles))

    def _holds_headings(self, column: Column) -> bool:
        alone = column.has
        for other in self._export.columns:
            alone = alone if other is column else alone & ~other.has
        return len(self._export.columns) > 2 and int(alone.sum()) >= max(2, column.filled / 3)

    def _layout(self) -> str:
        guesses, items = self._guesses, self._items_by_header()
        if self._export.baskets and "requirement" not in self.found:
            guesses.set("layout", "list", "each row is a basket, with an item in each cell")
            return "list"
        ticks = self.free(
            lambda it: (
                it.is_ticks and not _NO_FEATURE.fullmatch(it.words) and not it.roles & {"quantity", "price", "amount"}
            )
        )
        share = 1 if len(self._export.header.rows) > 1 else len(ticks) / len(self._export.columns)
        lists = [it for it in self.free(lambda it: it.separator) if not items or it in items]
        if "requirement" not in self.found and len(ticks) > bool(items) + 1 and share >= (0.5 if items else 0.25):
            self.ticks = ticks
            guesses.set(
                "layout", "wide", f"{len(ticks):,} columns say of each row whether it has the thing in their header"
            )
            return "wide"
        if any("price" in it.roles and it.is_number for it in self._export.columns):
            lists = [it for it in lists if it.separator != ","]  # a unit price is that of one thing, whatever its name
        self._take("requirement", lists, "its cells are lists", rivals=True)
        item = self.found.get("requirement")
        if item and item.separator:
            guesses.set("layout", "list", "a cell may name several things")
            guesses.set("separator", item.separator, "between the things in a cell")
            return "list"
        guesses.note("layout", '"long"', "each row is one purchase")
        return "long"

    def _items_by_header(self) -> list[Column]:
        def fits(column: Column) -> bool:
            if column.is_number and column.roles & {"price", "amount"}:
                return False
            return bool(column.roles & {"requirement", "price"}) and not (
                column.is_date or column.is_ticks or column.is_email
            )

        items = self.free(fits)
        # A column in which nothing is sold twice numbers the lines.
        items = [it for it in items if 1 < it.distinct < it.filled] or items
        return _fullest(
            sorted(items, key=lambda it: ("requirement" not in it.roles, not vocabulary.CODE.search(it.words)))
        )

    def _measures_by_header(self) -> None:
        for role in ("quantity", "price", "amount"):
            numbers = [
                it for it in self.free() if role in it.roles and it.is_number and not vocabulary.CODE.search(it.words)
            ]
            # A line's amount comes before its order's, and a cost is the buyer's only where there is no price.
            numbers.sort(key=lambda it: ("cost" in it.words, not re.search(r"\b(line|item|net)", it.words)))
            price = self.found.get("price")
            self._take(
                role, [it for it in _fullest(numbers) if not price or it.filled >= 0.9 * price.filled], _BY_HEADER
            )

    def _ids(self) -> list[Column]:
        """The columns that could name a customer, an order or an item, from the most varied to the least."""

        def fits(column: Column) -> bool:
            if column.is_date or column.is_ticks or column.distinct < 2 or vocabulary.describes(column.title):
                return False
            return not column.is_number or (all(map(str.isdigit, column.sample)) and not _is_count(column))

        return _fullest(sorted(self.free(fits), key=lambda it: -it.distinct), share=0.4)

    def _sold_item(self) -> None:
        self._take("requirement", self._items_by_header(), _BY_HEADER, rivals=True)
        if self.headings and any("customer" in it.roles for it in self.free() if it is not self.headings):
            self._take("requirement", [self.headings], "it heads each group of rows")
        if "requirement" in self.found:
            return
        ids = [it for it in self._ids() if not (it.is_email or it.roles & {"customer", "order"} or it is self.headings)]
        prices = [it for it in self._export.columns if it.is_number and it.distinct > 1 and not _is_count(it)]

        def likeness(column: Column) -> tuple[float, bool, bool]:
            priced = max(
                (column.decides(it) for it in prices if it is not column and it.distinct < 0.7 * it.filled), default=0
            )
            # What the customer or the order decides, such as a country, is no item.
            above = [it for it in self._ids() if it.distinct > column.distinct and not it.mirrors(column)]
            decided = max((it.decides(column) for it in above), default=column is self._ids()[0])
            return (
                round(priced - (decided > 0.95), 1),
                not column.is_number,
                not any(" " in text for text in column.sample),
            )

        ids.sort(key=likeness, reverse=True)
        self._take("requirement", [it for it in ids if it.distinct < it.filled], _LIKE_ITEMS, rivals=True)
        if "requirement" not in self.found:
            message = "No column seems to say what was sold. If one does, name it: --column requirement=HEADER"
            raise bad_input("missing_column", message, self._export.name)

    def _buyer(self) -> None:
        lines = any(it.words.startswith("lineitem") for it in self._export.columns)  # Shopify's Name is the order's
        orders = self.free(lambda it: ("order" in it.roles or (lines and it.words == "name")) and not it.is_date)
        if not self.headings:
            self._take("order", _fullest([it for it in orders if it.distinct > 1]), _BY_HEADER)
        named = self.free(lambda it: "customer" in it.roles and not (it.is_date or it.is_ticks))
        named = [it for it in named if it.distinct > 1] or named
        named.sort(
            key=lambda it: (
                not vocabulary.BUYER.search(it.words),
                not (it.is_email or vocabulary.CODE.search(it.words)),
                -it.distinct,
            )
        )
        self._take("customer", _fullest(named, share=0.7), _BY_HEADER, rivals=True)
        self._take("customer", self.free(lambda it: it is self.headings), "it heads each group of rows")
        self._take("customer", self.free(lambda it: it.is_email and it.distinct > 1), "it holds e-mail addresses")
        if "customer" in self.found or "customer" in self._stated:
            return
        item, date = self.found.get("requirement"), self.found.get("date")
        ids = [it for it in self._ids() if not (item and (item.mirrors(it) or item.decides(it) > 0.95))]
        if self.layout != "long":  # where each row may well be another customer
            ids = [it for it in ids if it.distinct >= self._export.height / 4]
        elif len(ids) > 1 and ids[1].distinct >= ids[0].distinct / 20:
            if ids[0].distinct == ids[0].filled:
                ids.append(ids.pop(0))  # it numbers the lines
            elif date and ids[0].decides(date) > 0.95 and ids[0].decides(ids[1]) > 0.95:
                self._take("order", [ids[0]], "each of its texts has one date and one customer")
                ids.append(ids.pop(0))
        self._take("customer", ids, _LIKE_CUSTOMERS, rivals=True)
        if self.found.get("order") is self.found.get("customer"):
            self.found.pop("order", None)

    def _measures_by_cells(self) -> None:
        numbers = self.free(
            lambda it: it.is_number and not it.is_date and not it.roles and not vocabulary.describes(it.title)
        )
        numbers = _fullest(numbers)[:8]
        counts = [self.found["quantity"]] if "quantity" in self.found else list(filter(_is_count, numbers))
        for count, (price, amount) in ((count, pair) for count in counts for pair in permutations(numbers, 2)):
            error = (count.numbers * price.numbers).abs() - amount.numbers.abs()
            if count not in (price, amount) and count.distinct > 1 and (error.abs() < 0.02).sum() > 0.7 * count.filled:
                for role, column in (("quantity", count), ("price", price), ("amount", amount)):
                    if role not in {*self.found, *self._stated}:
                        self.found[role] = column
                        self._guesses.note(role, str(column), "quantity times price gives the amount")
                return
        item = self.found["requirement"]
        if not {"price", "amount"} & set(self.found):
            priced = [it for it in numbers if it.distinct > 1 and not _is_count(it) and item.decides(it) > 0.6]
            self._take(
                "price", sorted(priced, key=lambda it: (it.is_whole, -item.decides(it))), "each item has its own"
            )
        unknown = not any(it.roles for it in self.found.values())  # an export in known words would have called it so
        self._take(
            "quantity", [it for it in self.free(_is_count) if it in numbers and unknown], "it holds small counts"
        )

    def _names(self, item: Column) -> None:
        def fits(column: Column) -> bool:
            worded = "name" in column.roles or column.roles <= {"requirement"}
            return (
                worded
                and not (column.is_number or column.is_date)
                and column.mirrors(item)
                and column.filled >= item.filled / 2
            )

        if self.layout == "long" and not vocabulary.NAME.search(item.words):
            self._take(
                "name", sorted(self.free(fits), key=lambda it: "name" not in it.roles), "it has one text for each item"
            )


def _fullest(columns: list[Column], share: float = 0.9) -> list[Column]:
    """Without those that are blank where others are not."""
    return [column for column in columns if column.filled >= share * max(other.filled for other in columns)]


def _is_count(column: Column) -> bool:
    """Whether it holds whole numbers of which 1 is the commonest, or nearly."""
    return column.is_whole and int((column.numbers.abs() == 1).sum()) >= column.filled / 5
