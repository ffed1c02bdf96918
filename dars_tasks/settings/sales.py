"""Settings that say what the sales export means."""

from datetime import date
from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from .reading import TableSettings

Value = str | bool | int | float
Filter = dict[str, tuple[Value, ...]]


class SalesSettings(TableSettings):
    layout: Literal["long", "list", "wide"] = "long"
    """A row per purchase; a row per customer with a list of requirements; or a column per requirement."""
    separator: str = Field(default=";", min_length=1)
    """Splits the cells of the list layout."""
    history: Literal["mirror", "append"] = "mirror"
    """The files that match now, or every distinct file ever ingested."""
    forget: tuple[str, ...] = ()
    """Appended files that are gone and should no longer count, by name or by the start of their content hash."""
    max_rejected: float = Field(default=0.05, ge=0, le=1)
    """The share of rows that may be set aside for a fault before the run fails."""
    max_drop: float = Field(default=0.5, ge=0, le=1)
    """The share of the customers that a new export may lose. 1 accepts any export, even one that was cut short."""
    settle_seconds: float = Field(default=5, ge=0, le=3600)
    """How long a sales file must have stayed as it is before it is read."""
    stale_days: int | None = Field(default=None, ge=0)
    """Warn once the export has not changed for so long; 0 never does. Unless set, 7 in served runs, else never."""
    window_days: int | None = Field(default=None, gt=0)
    """Use only this many days of sales, ending at the as-of date."""
    fill_down: tuple[str | int, ...] = ()
    """Columns, headers or positions whose blanks are filled from above: within the order, if there are orders."""
    keep: Filter = Field(default_factory=dict)
    """Only rows that have one of these values under each of these headers count."""
    drop: Filter = Field(default_factory=dict)
    """Rows that have one of these values under any of these headers do not count."""
    refund: Filter = Field(default_factory=dict)
    """Rows that have one of these values under any of these headers count negatively."""
    ownership: Literal["net", "latest"] = "net"
    """Whether the sum of a customer's quantities of an item says that they have it, or their last dated line."""
    ignore_customer_case: bool = False
    """Whether customer ids that differ only in letter case, as e-mail addresses may, are one customer."""

    @field_validator("keep", "drop", "refund", mode="before")
    @classmethod
    def _lists_of_values(cls, given: object, info: ValidationInfo) -> dict[str, list[Value]]:
        if not isinstance(given, dict):
            raise ValueError('give the values under each header, such as { Status = ["void", "draft"] }')
        lists = {}
        for header, values in given.items():
            values = values if isinstance(values, list | tuple) else [values]
            lists[header] = [str(value) if isinstance(value, date) else value for value in values]
            if not all(isinstance(value, Value) for value in lists[header]):
                raise ValueError(f"give texts or numbers for '{header}', and put quotes around a header with a dot")
            if not values and info.field_name == "keep":
                raise ValueError(f"no row would count; list the values of '{header}' that do")
        return lists

    @field_validator("fill_down", mode="before")
    @classmethod
    def _names_columns(cls, given: object) -> object:
        titles = given if isinstance(given, list | tuple) else [None]
        if not all((isinstance(title, str) and title) or (type(title) is int and title > 0) for title in titles):
            raise ValueError('list columns, headers or positions from 1, such as ["customer", "Status"]')
        return given

    def reading_keys(self) -> set[str]:
        """Those that change what is stored of a file."""
        keys = {*TableSettings.model_fields, "layout", "separator", "fill_down", "keep", "drop", "refund", "ownership"}
        return keys - ({"path"} if self.filters() else {"path", "decimal"})

    def filters(self) -> list[tuple[str, str, tuple[Value, ...]]]:
        """Each kind, header and values, in the order in which they apply."""
        kinds = {"keep": self.keep, "drop": self.drop, "refund": self.refund}
        return [(kind, title, values) for kind, given in kinds.items() for title, values in given.items()]

    @property
    def needs_as_of(self) -> bool:
        """Whether the purchases depend on the day of the run."""
        return bool(self.window_days or self.columns.get("until"))

    @property
    def uses_dates(self) -> bool:
        return self.needs_as_of or self.ownership == "latest"
