"""The settings that say what the sales export means."""

from typing import ClassVar, Literal

from pydantic import Field, ValidationInfo, field_validator

from .reading import FilterSetting, TableSettings, ValuesByHeader, filter_as_lists, is_position
from .reading import FilterValue as FilterValue


class ExportSettings(TableSettings):
    """The keys that `[sales]` and `[accounts]` share: which rows of an export count, and when it is trusted."""

    section: ClassVar[str]  # its name in dars.toml

    separator: str
    history: Literal["mirror", "append"] = Field(
        default="mirror",
        description='Which files count. With `"mirror"`, those that match `path` now. With `"append"`, every distinct '
        "file that was ever ingested, of which DARS stores a copy. Each result of a `query` counts as a file.",
    )
    forget: tuple[str, ...] = Field(
        default=(),
        description="Appended files that are gone and should no longer count. Give the start of the content hash, as "
        "messages do, or a name that only one file had.",
    )
    max_rejected: float = Field(
        default=0.05,
        ge=0,
        le=1,
        description="The share of rows that may be set aside as faulty before the run fails. Rows that are filtered "
        "or outside the window, overlap, headings, totals, notes and repeated headers do not count towards it.",
    )
    max_drop: float = Field(
        default=0.5,
        ge=0,
        le=1,
        description="The share of the customers that a new export may lose before it is refused, and of the rows "
        "that a query's result may lose. A window that has moved on is no loss, nor is a change of the settings. 1 "
        "accepts any export, even one that was cut short.",
    )
    settle_seconds: float = Field(
        default=5,
        ge=0,
        le=3600,
        description="How long a file must have stayed as it is before it is read. Once DARS has seen it grow, it "
        "waits for a pause three times as long, and gives up after 15 minutes. `dars check` starts with one second.",
    )
    stale_days: int | None = Field(
        default=None,
        ge=0,
        description="Warns once the export has had the same content for so many days. 0 never warns. Unless set, it "
        "is 7 in served runs, and other runs never warn.",
    )
    window_days: int | None = Field(
        default=None,
        gt=0,
        description="Uses only the rows of this many days, by their column `date`. The window ends with `--as-of`, by "
        "default the day of the run in `schedule.timezone`.",
    )
    fill_down: tuple[str | int, ...] = Field(
        default=(),
        description="The columns, by name, header or position, whose blank cells repeat the value above, as in a "
        "grouped report. If there is a column `order`, a blank is filled only from the same order.",
    )
    keep: ValuesByHeader = Field(
        default_factory=dict,
        description="A row counts only if it has a listed value under every one of these headers, such as "
        '`{ Status = ["paid", "authorised"] }`. Values match whatever their letter case and outer spaces, numbers '
        'match as numbers, `"<0"` is any negative number, and `""` is a blank. '
        "Filters apply after `fill_down`.",
    )
    drop: ValuesByHeader = Field(
        default_factory=dict,
        description="A row does not count if it has a listed value under any of these headers, such as "
        "`{ Amount = [0], Test = [true] }`. Use it where the sale's own row is marked as refunded. An empty list says "
        "that a column which looks like a status is harmless.",
    )
    refund: ValuesByHeader = Field(
        default_factory=dict,
        description="A row counts negatively if it has a listed value under any of these headers, such as "
        '`{ Type = ["Credit note"] }`. Use it where a second row with a positive quantity takes a sale back.',
    )
    ownership: Literal["net", "latest"] = Field(
        default="net",
        description='What says that a customer has an item. With `"net"`, its quantities add up to more than 0. With '
        '`"latest"`, which suits subscriptions, the last dated line has a positive quantity.',
    )
    credits: Literal["end", "discounts", "seats"] | None = Field(
        default=None,
        description='What a negative line does under `ownership = "latest"`. With `"end"`, it ends the subscription. '
        'With `"discounts"`, one that is dated like the charge and is smaller does not. With `"seats"`, none that is '
        "dated like the charge does, and later ones do once they add up to its quantity. Unless set, it is as with "
        '`"end"`, and a warning counts the credits in the sales that look partial.',
    )
    ignore_customer_case: bool = Field(
        default=False,
        description="Whether customer ids that differ only in letter case, as e-mail addresses may, are one customer. "
        "Curly and straight quotes never make two.",
    )

    @field_validator("keep", "drop", "refund", mode="before")
    @classmethod
    def _filters_as_lists(cls, given: object, info: ValidationInfo) -> dict[str, list[object]]:
        return filter_as_lists(given, info)

    @field_validator("fill_down", mode="before")
    @classmethod
    def _require_list_of_columns(cls, given: object) -> object:
        if not isinstance(given, list | tuple) or not all(_names_a_column(entry) for entry in given):
            raise ValueError('list columns, headers or positions from 1, such as ["customer", "Status"]')
        return given

    def reading_keys(self) -> set[str]:
        """Return the keys that change what is stored of a sales file.

        Numbers are stored as text, so `decimal` is among them only if a filter has to compare some.
        """
        keys = {*TableSettings.model_fields, "layout", "separator", "fill_down", "keep", "drop", "refund", "ownership"}
        keys -= {"path", "url", "query_timeout", "retry_seconds", "max_drop"}
        if not self.filters():
            keys.remove("decimal")
        return keys

    def filters(self) -> list[FilterSetting]:
        """Return a filter for each header under `keep`, `drop` and `refund`, in the order in which they apply."""
        filters = []
        for kind, values_by_header in (("keep", self.keep), ("drop", self.drop), ("refund", self.refund)):
            for header, values in values_by_header.items():
                filters.append(FilterSetting(kind, header, values))
        return filters

    @property
    def needs_as_of(self) -> bool:
        """Whether the purchases depend on the day of the run."""
        return bool(self.window_days or self.columns.get("until"))

    @property
    def uses_dates(self) -> bool:
        """Whether the purchases depend on the dates of the sales rows."""
        return self.needs_as_of or self.ownership == "latest"

    @property
    def uses_times(self) -> bool:
        """Whether the time of day tells which of two rows is the later."""
        return self.ownership == "latest"


class SalesSettings(ExportSettings):
    """The section `[sales]`: how the export is arranged, which of its rows count, and when it is trusted."""

    section: ClassVar[str] = "sales"

    layout: Literal["long", "list", "wide"] = Field(
        default="long",
        description='How the sales are arranged. `"long"` has a row per purchase, `"list"` has several requirements '
        'in one cell, and `"wide"` has a column per requirement.',
    )
    separator: str = Field(
        default=";", min_length=1, description="What stands between the requirements in a cell of the list layout."
    )
    min_quantity: float | None = Field(
        default=None,
        ge=0,
        description="How much use counts. A customer has a requirement only if the quantities of all the items that "
        "grant it add up to at least this. A row without a quantity is 1. Unless set, any sum above 0 counts.",
    )
    guests: tuple[str | int, ...] | None = Field(
        default=None,
        description='The customers that stand for nobody in particular, such as `["", "0"]`, where `""` is a blank. '
        "Each `order` of theirs counts as a customer of its own, and a row without one names no customer. Unless set, "
        "a warning points out a customer such as `None`.",
    )
    not_bought: tuple[str, ...] = Field(
        default=(),
        description='Further answers that mean no in a cell of the wide layout, such as `["Unknown"]`.',
    )

    def reading_keys(self) -> set[str]:
        """Return the keys that change what is stored of a sales file."""
        return {*super().reading_keys(), "guests", "not_bought"}


def _names_a_column(entry: object) -> bool:
    return (isinstance(entry, str) and entry != "") or is_position(entry)
