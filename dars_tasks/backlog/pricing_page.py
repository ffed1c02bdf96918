"""Reading a pricing page: a table with a column per tier, and rows of prices, features and usage limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..domain.catalog import match_key
from ..domain.findings import Finding, InputError, bad_input, errors_in
from ..formats import limits
from ..formats.header import TableSpec
from ..formats.source import Source
from ..formats.spelling import IdIndex, quote_cell
from ..formats.table import open_table
from ..formats.vocabulary import TICKS, YES, mark_key
from ..settings.reading import TableSettings
from . import page_prices
from .page_cells import MARK_KINDS, CellKind, cell_kind, is_zero, row_kinds
from .page_columns import FindRequirement, PageColumns, column_of
from .small_table import Row, SmallTable

PAGE_SPEC = TableSpec("today", required=(), optional=("requirement",), every_column=True, sheets=("tiers",))

# A row that has this text in a column of this name is a usage limit, whatever its cells look like.
KIND_HEADER = "kind"
USAGE_LIMIT_KIND = "usage limit"


@dataclass(frozen=True)
class PageRow:
    """A feature or a usage limit of a pricing page."""

    name: str
    held_by: tuple[str, ...]  # the tiers that hold it; of a usage limit, those that get any of it
    add_on_for: tuple[str, ...]  # the tiers that can buy it
    add_on_price: float | None  # the lowest that a cell states
    cells: Mapping[str, str]  # as written, by tier
    source: Row = field(repr=False, compare=False)  # to report a finding at


@dataclass(frozen=True)
class PricingPage:
    """All that a pricing page says. Tiers and rows are in the page's order."""

    tiers: tuple[str, ...]
    list_prices: Mapping[str, float]  # by tier; one that says "Contact sales" has none
    price_cells: Mapping[str, str]  # the row of the list prices as written, by tier
    features: tuple[PageRow, ...]
    usage_limits: tuple[PageRow, ...]  # with any further rows of prices
    findings: tuple[Finding, ...] = ()


def read_pricing_page(path: Path, settings: TableSettings | None = None) -> PricingPage:
    """Read a pricing page by itself, with no requirements and no planned tiers. Errors are raised as an InputError."""
    settings = settings or TableSettings()
    if not path.is_file():
        raise bad_input("no_file", "There is no such file. Name the file of the pricing page.", str(path))
    file = open_table(Source(str(path), path, limits.TABLE_BYTES), settings, PAGE_SPEC)
    page = read_page_table(SmallTable([file], PAGE_SPEC, settings.decimal))
    if errors := errors_in(page.findings):
        raise InputError(errors)
    return page


def read_page_table(table: SmallTable, planned: Sequence[str] = (), find: FindRequirement | None = None) -> PricingPage:
    """Read a loaded table as a pricing page, and report to the table what is unclear.

    Args:
        planned: The tiers in the settings. Their columns are tiers whatever they hold, and take these spellings.
        find: Finds the requirement that a row names, if there are any yet.
    """
    if table.rows.is_empty():
        raise bad_input("empty", "No tier holds anything. List today's tiers, or remove [today].", table.name)
    return _PageReader(table, IdIndex(planned), find or (lambda _: None)).read()


class _PageReader:
    """Sorts the rows of a page into prices, features and usage limits."""

    def __init__(self, table: SmallTable, planned: IdIndex, find: FindRequirement) -> None:
        self._table = table
        self._find = find
        self._columns = PageColumns(table, planned, find)
        rows = table.rows.to_dicts()
        self._headers = self._headers_by_tier(planned, rows[0])
        self._rows = [row for row in rows if not self._is_heading(row)]
        self._marks = {mark_key(cell) for row in self._rows for cell in self._cells(row).values()}
        self._warn_if_x_may_mean_no(rows[0])

    def read(self) -> PricingPage:
        """Return the page, with all the findings on its table so far."""
        price_row = self._price_row()
        price_cells: dict[str, str] = {}
        list_prices: dict[str, float] = {}
        if price_row:
            price_cells = {tier: cell for tier, cell in self._cells(price_row).items() if cell}
            list_prices = page_prices.read_list_prices(self._table, price_row, price_cells)

        features: list[PageRow] = []
        usage_limits: list[PageRow] = []
        first_seen: dict[int | str, PageRow] = {}
        for row in self._rows:
            if row is price_row:
                continue
            kinds = self._kinds(row)
            page_row = self._page_row(row, kinds)
            is_limit = self._is_usage_limit(row, kinds)
            if not page_row.name:
                message = "This row names no requirement. Write its id or name, or remove the row."
                self._table.report(row, "unknown_requirement", message)
            elif is_limit and self._find(page_row.name) is None:
                usage_limits.append(page_row)  # sections of a page may each have a "Storage"
            elif self._repeats(page_row, first_seen):
                continue
            elif is_limit:
                usage_limits.append(page_row)
            else:
                features.append(page_row)
        findings = tuple(self._table.findings())
        return PricingPage(
            tuple(self._headers), list_prices, price_cells, tuple(features), tuple(usage_limits), findings
        )

    def _name(self, row: Row) -> str:
        return str(row[self._columns.names])

    def _cells(self, row: Row) -> dict[str, str]:
        return {tier: row[column_of(header)] for tier, header in self._headers.items()}

    def _headers_by_tier(self, planned: IdIndex, first_row: Row) -> dict[str, str]:
        """Name each column's tier as the settings do, if it is planned. Report two columns that are the same tier."""
        headers: dict[str, str] = {}
        for header in self._columns.tiers:
            tier = header
            if (position := planned.find(header)) is not None:
                tier = planned.ids[position]
            if match_key(tier) in map(match_key, headers):
                message = f"Two columns are the tier {quote_cell(tier)}. Remove one."
                self._table.report(first_row, "duplicate_tier", message)
            else:
                headers[tier] = header
        return headers

    def _is_heading(self, row: Row) -> bool:
        """Tell whether a row is a heading: it names no requirement, and its cells are blank or repeat its name."""
        name = self._name(row)
        return self._find(name) is None and set(self._cells(row).values()) <= {"", name}

    def _warn_if_x_may_mean_no(self, first_row: Row) -> None:
        """Warn if the only marks are ticks and the letter x, since nothing then says no."""
        rows = [self._cells(row).values() for row in self._rows if not self._gives_prices(row)]
        ticked = [cells for cells in rows if all(cell_kind(cell) in MARK_KINDS for cell in cells)]
        marks = {mark_key(cell) for cells in ticked for cell in cells if cell_kind(cell) != "add-on"}
        others = marks - {"x"}
        if "x" in marks and others and others <= TICKS:
            message = "An x was read as yes, so every tier holds everything. If it means no, write a dash."
            self._table.report(first_row, "unclear_cell", message, "warning")

    def _price_row(self) -> Row | None:
        """Return the row of the list prices, and say which it is if several rows give prices."""
        rows = [row for row in self._rows if self._gives_prices(row)]
        if not rows and self._rows:
            first = self._rows[0]
            name = self._name(first)
            if self._find(name) is None and page_prices.looks_like_prices(name, list(self._cells(first).values())):
                rows = [first]
        chosen = min(rows, key=lambda row: page_prices.price_row_rank(self._name(row)), default=None)
        if chosen and len(rows) > 1:
            message = (
                f"Several rows give prices. The list prices are those of {quote_cell(self._name(chosen))}, and the "
                "others are kept as written. To choose another, call it 'List price'."
            )
            self._table.report(chosen, "price_row", message, "info")
        return chosen

    def _gives_prices(self, row: Row) -> bool:
        """Tell whether a row is named like prices, and is not a feature that happens to be called so."""
        cells = list(self._cells(row).values())
        if self._is_stated_limit(row) or not page_prices.is_price_label(self._name(row), cells):
            return False
        if all(cell_kind(cell) in MARK_KINDS for cell in cells):
            return self._find(self._name(row)) is None and _only_zeros_and_ones(cells)
        return True

    def _is_stated_limit(self, row: Row) -> bool:
        headers = [header for header in self._table.other_headers if match_key(header) == KIND_HEADER]
        return any(match_key(row[column_of(header)]) == USAGE_LIMIT_KIND for header in headers)

    def _is_usage_limit(self, row: Row, kinds: Mapping[str, CellKind]) -> bool:
        """Tell whether a row has amounts or words. So has one of 0 and 1 among ticks, unless it is a requirement."""
        if self._is_stated_limit(row) or {"amount", "words"}.intersection(kinds.values()):
            return True
        has_other_ticks = not self._marks.isdisjoint(YES - {"1"})
        is_requirement = self._find(self._name(row)) is not None
        return has_other_ticks and not is_requirement and _only_zeros_and_ones(list(self._cells(row).values()))

    def _kinds(self, row: Row) -> dict[str, CellKind]:
        """Tell the kind of each tier's cell, and report those that are unclear."""
        cells = self._cells(row)
        kinds = dict(zip(cells, row_kinds(list(cells.values())), strict=True))
        says_yes_otherwise = not self._marks.isdisjoint(YES) or "amount" in kinds.values()
        for tier, kind in kinds.items():
            if kind == "unclear" and self._is_stated_limit(row):
                kinds[tier] = "words"
            elif kind == "unclear" or (kind == "cross" and not says_yes_otherwise):
                message = (
                    f"The cell {quote_cell(cells[tier])} under {quote_cell(self._headers[tier])} is unclear. Write ✓, "
                    "yes or 1, for no a dash or nothing, 'Add-on', or an amount such as '10 GB'. To keep the row as "
                    f"written, put '{USAGE_LIMIT_KIND}' beside it in a column called '{KIND_HEADER}'."
                )
                self._table.report(row, "unclear_cell", message)
        return kinds

    def _page_row(self, row: Row, kinds: Mapping[str, CellKind]) -> PageRow:
        cells = self._cells(row)
        held_by = [tier for tier in cells if kinds[tier] in ("yes", "amount", "words") and not is_zero(cells[tier])]
        add_ons = {tier: page_prices.add_on_price_text(cells[tier]) for tier in cells if kinds[tier] == "add-on"}
        prices = page_prices.read_stated_prices(self._table, row, add_ons)
        return PageRow(self._name(row), tuple(held_by), tuple(add_ons), min(prices.values(), default=None), cells, row)

    def _repeats(self, row: PageRow, first_seen: dict[int | str, PageRow]) -> bool:
        """Tell whether a row above has the same feature, and report it if the two disagree."""
        key: int | str | None = self._find(row.name)
        if key is None:
            key = match_key(row.name)
        first = first_seen.setdefault(key, row)
        if (first.held_by, first.add_on_for) != (row.held_by, row.add_on_for):
            message = f"{quote_cell(row.name)} is ticked otherwise on {self._table.place(first.source)}. Remove one."
            self._table.report(row.source, "duplicate_id", message)
        return first is not row


def _only_zeros_and_ones(cells: Sequence[str]) -> bool:
    """Tell whether a row has a 0 or a 1, and no other mark for yes."""
    marks = {mark_key(cell) for cell in cells}
    return bool(marks & {"0", "1"}) and all(mark == "1" or cell_kind(mark) == "no" for mark in marks)
