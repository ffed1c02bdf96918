"""Reading today's tiers: from rows of tier and requirement, or from a pricing page with a column per tier."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from ..domain.catalog import Catalog, UsageLimit, match_key
from ..domain.findings import bad_input, suggestion
from ..domain.phrases import listed
from ..formats.errors import WrongTableError
from ..formats.header import TableSpec
from ..formats.spelling import IdIndex, quote_cell
from .page_columns import NO_TIERS_MESSAGE
from .pricing_page import PAGE_SPEC, PageRow, read_page_table
from .small_table import Row, SmallTable, TableLoader

_ROWS_SPEC = TableSpec("today", ("tier", "requirement"))

_Contents = dict[str, set[int]]  # the requirements that each tier holds


def load_today(load: TableLoader, tiers: Sequence[str]) -> SmallTable | None:
    """Load the table of today's tiers in whichever form it has. `tiers` names the planned tiers."""
    matrix_spec = PAGE_SPEC
    if tiers:
        matrix_spec = replace(PAGE_SPEC, id_headers=IdIndex(tiers), no_id_header_message=NO_TIERS_MESSAGE)
    try:
        table = load(_ROWS_SPEC)
    except WrongTableError:
        return load(matrix_spec)
    # A workbook that DARS has exported has both forms, but its rows also list what a tier lacks.
    if table and table.summaries()[0].sheet == "Items":
        return load(matrix_spec)
    return table


def with_today(catalog: Catalog, table: SmallTable, tiers: Sequence[str]) -> Catalog:
    """Add today's tiers to a catalog. A planned tier goes by its name in the settings."""
    if table.rows.is_empty():
        raise bad_input("empty", "No tier holds anything. List today's tiers, or remove [today].", table.name)
    lookup = _TodayLookup(table, catalog, tiers)
    if "tier" not in table.spec.required:
        return _with_page(catalog, table, lookup)
    contents = _read_rows(table, lookup)
    return replace(catalog, today={tier: tuple(sorted(requirements)) for tier, requirements in contents.items()})


class _TodayLookup:
    """Finds the tiers and requirements that the table names."""

    def __init__(self, table: SmallTable, catalog: Catalog, tiers: Sequence[str]) -> None:
        self._table = table
        self._tiers = IdIndex(tiers)
        self._ids = IdIndex(catalog.ids)
        self._names = IdIndex(catalog.names)
        name_counts = Counter(match_key(name) for name in catalog.names)
        self._shared_names = {key for key, count in name_counts.items() if count > 1}
        self._withdrawn_tiers: dict[str, str] = {}  # the first spelling of each tier that is not planned

    @property
    def planned_tiers(self) -> tuple[str, ...]:
        """The names of the tiers in the settings."""
        return self._tiers.ids

    def is_planned_tier(self, text: str) -> bool:
        """Tell whether a text names one of the tiers in the settings."""
        return self._tiers.find(text) is not None

    def tier_name(self, text: str) -> str:
        """Return a tier's name as the settings spell it or, if it is not planned, as the table first does."""
        position = self._tiers.find(text)
        if position is not None:
            return self._tiers.ids[position]
        return self._withdrawn_tiers.setdefault(match_key(text), text)

    def find(self, text: str) -> int | None:
        """Find a requirement by its id or, as a pricing page has it, by a name that no other has."""
        position = self._ids.find(text)
        if position is None and match_key(text) not in self._shared_names:
            return self._names.find(text)
        return position

    def find_or_report(self, row: Row, text: str, severity: Literal["error", "warning"] = "error") -> int | None:
        """Find a requirement, and report it at the row if there is none."""
        position = self.find(text)
        if position is not None:
            return position
        if not text:
            message = "This row names no requirement. Write its id or name, or remove the row."
        elif match_key(text) in self._shared_names:
            message = f"Several requirements have the name {quote_cell(text)}. Write the id."
        else:
            hint = suggestion(text, self._ids.ids + self._names.ids) or " Add it to their table, or remove this row."
            message = f"{quote_cell(text)} is not a requirement.{hint}"
        self._table.report(row, "unknown_requirement", message, severity)
        return None


def _read_rows(table: SmallTable, lookup: _TodayLookup) -> _Contents:
    """Read a table in which each row names a tier, and one requirement or several with bars between them."""
    rows = table.rows.to_dicts()
    contents: _Contents = {}
    for row in rows:
        if not row["tier"]:
            table.report(row, "missing_tier", "The column 'tier' is blank. Name a tier.")
            continue
        held = contents.setdefault(lookup.tier_name(row["tier"]), set())
        texts = [row["requirement"]]
        if lookup.find(row["requirement"]) is None:  # an id or name may itself hold a bar
            texts = [part.strip() for part in row["requirement"].split("|") if part.strip()]
        for text in texts:
            requirement = lookup.find_or_report(row, text)
            if requirement is not None:
                held.add(requirement)
    if contents and lookup.planned_tiers and not any(map(lookup.is_planned_tier, contents)):
        message = f"None of these tiers is in [[tiers]], which has {listed(lookup.planned_tiers)}. Use the same names."
        table.report(rows[0], "unknown_tier", message)
    return contents


def _with_page(catalog: Catalog, table: SmallTable, lookup: _TodayLookup) -> Catalog:
    """Add to a catalog what a pricing page says. Its features must be requirements, and its usage limits may be."""
    page = read_page_table(table, lookup.planned_tiers, lookup.find)
    rows: dict[int, PageRow] = {}
    for feature in page.features:
        # A misspelt name matters less where no tier holds the feature, and an add-on may have no value yet.
        severity: Literal["error", "warning"] = "error"
        if not feature.held_by:
            severity = "warning"
        requirement = lookup.find_or_report(feature.source, feature.name, severity)
        if requirement is not None:
            rows[requirement] = feature
    usage_limits = []
    for limit in page.usage_limits:
        requirement = lookup.find(limit.name)
        usage_limits.append(UsageLimit(limit.name, limit.cells, requirement))
        if requirement is not None:
            rows[requirement] = limit

    positions = sorted(rows)
    add_ons = {tier: tuple(at for at in positions if tier in rows[at].add_on_for) for tier in page.tiers}
    return replace(
        catalog,
        today={tier: tuple(at for at in positions if tier in rows[at].held_by) for tier in page.tiers},
        list_prices=page.list_prices,
        price_cells=page.price_cells,
        add_ons={tier: on_sale for tier, on_sale in add_ons.items() if on_sale},
        add_on_prices={at: row.add_on_price for at, row in rows.items() if row.add_on_price is not None},
        usage_limits=tuple(usage_limits),
    )
