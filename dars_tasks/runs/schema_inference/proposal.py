"""The settings of [sales] as they are proposed step by step, each step looking at how the last ones read."""

from typing import Any

from ...backlog.items import ItemIndex
from ...domain.findings import bad_input
from ...settings.sales import SalesSettings
from .column import ExportColumn, likely_members
from .guesses import CHOSEN
from .roles import QUESTIONS, Roles
from .trial_reading import TrialReading

_ROLES_OF_THE_CATALOG = ("name", "price", "amount")  # [sales] has no such columns
_READ_BY_NAME = ("customer", "quantity", "date", "order", "line_id")  # a column of such a name is read unless left out


class Proposal:
    """The settings so far. Most are in `guesses.settings`; `columns` and `fill_down` join them when they are final."""

    def __init__(self, roles: Roles) -> None:
        self.roles = roles
        self.guesses = roles.guesses
        self.orders_are_customers = roles.layout == "long" and "customer" not in roles.found
        if self.orders_are_customers:
            _take_orders_for_customers(roles)
        self.mapped = {role: column for role, column in roles.found.items() if role not in _ROLES_OF_THE_CATALOG}
        self.filled_down: list[ExportColumn] = []
        self.fill_down_reason = ""
        self.deciding: list[ExportColumn] = []  # the columns that say, or may say, which rows count
        self._known_items = ItemIndex(_names_to_take_as_they_are(roles))
        self._last_reading: tuple[dict[str, Any], TrialReading] | None = None

    @property
    def money(self) -> ExportColumn | None:
        """The column of long sales whose sign and zeros say something of a line: its amount, or else its price."""
        if self.roles.layout != "long":
            return None
        return self.roles.found.get("amount") or self.roles.found.get("price")

    def settings(self, **changes: object) -> SalesSettings:
        """Return the settings so far, with any changes that are to be tried."""
        pending = {"columns": self._columns(), "fill_down": self._setting_names(self.filled_down)}
        return SalesSettings.model_validate(self.guesses.settings | pending | changes)

    def read(self, **changes: object) -> TrialReading:
        """Read the sample under the settings so far, with any changes, unless it was last read in just that way."""
        settings = self.settings(**changes)
        key = settings.model_dump(include=settings.reading_keys())
        if self._last_reading is None or self._last_reading[0] != key:
            self._last_reading = key, TrialReading(self.roles, settings, self._known_items)
        return self._last_reading[1]

    def set_fill_down(self) -> None:
        """Write the setting `fill_down`, without the columns that have turned out to play no part."""
        used = {*self.mapped.values(), *self.deciding}
        self.filled_down = [column for column in self.filled_down if column in used]
        if self.filled_down:
            self.guesses.set("fill_down", self._setting_names(self.filled_down), self.fill_down_reason)

    def set_columns(self) -> None:
        """Write the setting `columns`, and what else it takes to find the header again."""
        roles = self.roles
        columns = self._columns()
        if self._has_baskets and not roles.unassigned():
            del columns["requirements"]  # a file without a header is then read as nothing but baskets
        if columns:
            self.guesses.settings["columns"] = columns
        if roles.layout != "long" and "customer" not in self.mapped:
            self.guesses.note("customer", "each row is another", "no column names them")
        # With too few names to know it by, the reader could take another row for the header.
        has_names = roles.ticks or any(column.named for column in self.mapped.values())
        reading = roles.export.reading
        if not (reading.header and has_names):
            self.guesses.settings |= reading.model_dump(include={"skip_rows", "delimiter"}, exclude_defaults=True)

    @property
    def _has_baskets(self) -> bool:
        return self.roles.layout == "list" and "requirement" not in self.mapped

    def _columns(self) -> dict[str, object]:
        """Return the setting `columns`. It leaves out any column that would otherwise be read for its name alone."""
        columns: dict[str, object] = {}
        for role in (*QUESTIONS, "until"):
            if role == "requirement" and self.roles.layout == "list" and role in self.mapped:
                columns["requirements"] = self.mapped[role].key
            elif role in self.mapped:
                columns[role] = self.mapped[role].key
        if self._has_baskets:
            columns["requirements"] = [column.key for column in self.roles.export.baskets]
        requirements = {column.words for column in self.roles.ticks}
        for name in _READ_BY_NAME:
            if name not in columns and name not in requirements and self.roles.export.header.locate(name):
                columns[name] = ""
        return columns

    def _setting_names(self, columns: list[ExportColumn]) -> list[str | int]:
        """Name each column by its role if it is mapped, and else by its header or position."""
        role_of = {column: role for role, column in self.mapped.items()}
        return [role_of.get(column, column.key) for column in columns]


def _take_orders_for_customers(roles: Roles) -> None:
    """Let each order stand for a customer, in long sales that name none. It is an error if there are no orders."""
    if "order" not in roles.found:
        message = "No column seems to say who bought, or in which order. Name one: --column customer=HEADER"
        raise bad_input("missing_column", message, roles.export.name)
    is_stated = not roles.is_open("customer")
    roles.found["customer"] = roles.found.pop("order")
    reason = "no column names the customer, so each order counts as one"
    doubts = [guess.reason for guess in roles.guesses.made if guess.topic == "customer"]
    is_chosen = doubts == [CHOSEN] or is_stated
    reason += "".join(f";{doubt.partition(';')[2]}" for doubt in doubts if ";" in doubt)
    roles.guesses.withdraw("customer")
    roles.guesses.withdraw("order")
    roles.guesses.note("customer", str(roles.found["customer"]), reason, sure=is_chosen)


def _names_to_take_as_they_are(roles: Roles) -> list[str]:
    """Return the likely requirements that the reader must know, or it would split them or take them for labels."""
    if roles.layout == "wide":
        return [column.header for column in roles.ticks]
    item = roles.found.get("requirement")
    if item is None:
        return list(dict.fromkeys(text for column in roles.export.baskets for text in column.texts))
    if roles.layout == "long":  # whatever stands beside a customer is an item, even if it is called Total
        return item.cells.filter(item.is_filled & roles.found["customer"].is_filled).unique().sort().to_list()
    separator = item.separator or ""
    with_brackets = item.texts.filter(item.texts.str.contains("(", literal=True))
    members = {member for text in with_brackets for member in likely_members(text, separator)}
    return sorted(member for member in members if separator in member)
