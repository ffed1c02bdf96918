"""The sample of an export as a run would read it under some settings. The reader in `sales/` does all the work."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from ...backlog.items import ItemIndex
from ...domain.orders import Orders
from ...formats.filters import batch_columns, visible_text
from ...formats.grid import BATCH_CELLS
from ...formats.header import TableSpec, match_header
from ...formats.table import TableFile
from ...sales.cells import is_negative
from ...sales.customers import number_customers
from ...sales.dictionary_encoding import SalesReader
from ...sales.orders import build_orders
from ...sales.ownership import credited_subscriptions, owned_items
from ...sales.reading_counts import ReadingCounts
from ...sales.reasons import EXPECTED, Reason
from ...sales.row_validation import ValidatedSales, validate_rows
from ...settings.sales import SalesSettings
from ...validation.checks import check_with_polars
from .column import ExportColumn
from .roles import Roles

_NO_SALE = EXPECTED - {Reason.TOO_LATE}  # a sale that is dated ahead will count one day


class TrialReading:
    """What the reader makes of each row of the sample. Each series has an entry per row, as the columns have."""

    def __init__(self, roles: Roles, settings: SalesSettings, known_items: ItemIndex) -> None:
        reader = SalesReader(settings, known_items)
        table = _sample_as_table(roles, reader.spec)
        counts = ReadingCounts()
        batches = list(reader.prepare(table, counts))
        self._settings = settings
        self._header = table.header
        self._rows = pl.concat(batches)
        self._sales = reader.encode(batches, table, counts)
        self._validated = self._validate(known_items, settings)
        self._is_wide = settings.layout == "wide"
        # A rejected row is a sale too: that of a guest still tells its item's price.
        self.is_sale = ~self.is_set_aside_for(_NO_SALE)
        self.is_refund = self._rows.select(pl.col("refund") | is_negative(pl.col("quantity"))).to_series()
        self.is_listed_as_refund = self._rows["refund"]

    def is_set_aside_for(self, reasons: Collection[Reason]) -> pl.Series:
        """Tell whether each row is set aside for one of these reasons."""
        return pl.Series(np.isin(self._validated.reasons[self._sales.starts_row], list(reasons)))

    def cells(self, column: ExportColumn) -> pl.Series:
        """Return the text of a column's cells, filled down if the settings say so."""
        (name,) = batch_columns(self._header, column.position + 1)
        return self._rows.select(visible_text(pl.col(name))).to_series()

    def purchases(self) -> pl.DataFrame:
        """Return `row`, `item` and `quantity` for each purchase or refund on the rows that are sales."""
        sales = self._sales
        row = sales.row_of_record()
        quantity = self._validated.quantity_values[sales.codes("quantity")]
        wanted = self.is_sale.to_numpy()[row]
        if self._is_wide:  # its other columns give records too
            wanted &= self._validated.known[sales.codes("requirement")]
        records = pl.DataFrame({"row": row, "item": sales.decode("requirement"), "quantity": quantity})
        return records.filter(pl.Series(wanted), pl.col("item") != "")

    def ownership(self, ids: Sequence[str], settings: SalesSettings) -> csr_array:
        """Return whether each customer has each of these requirements. The settings must read the rows alike."""
        validated = self._validate(ItemIndex(ids), settings)
        return owned_items(validated, number_customers(validated, settings), settings, _as_of(settings))

    def ownership_by_id(self, ids: Sequence[str], settings: SalesSettings) -> tuple[csr_array, dict[int, str]]:
        """Return the `ownership`, and the id of the customer in each of its rows who has one."""
        validated = self._validate(ItemIndex(ids), settings)
        customers = number_customers(validated, settings)
        owned = owned_items(validated, customers, settings, _as_of(settings))
        return owned, dict(customers.ids.select("customer", "id").iter_rows())

    def credited_subscriptions(self) -> pl.DataFrame:
        """Return what was last charged and credited since, for each subscription whose last line is a credit."""
        return credited_subscriptions(self._validated, number_customers(self._validated, self._settings))

    def orders(self, ids: Sequence[str], settings: SalesSettings) -> Orders | None:
        """Return the orders of these requirements, or None if there are none, or a run would refuse their dates."""
        validated = self._validate(ItemIndex(ids), settings)
        if (validated.days["ambiguous"] | validated.days["mixed"]).any():
            return None
        return build_orders(validated, number_customers(validated, settings), settings)[0]

    def _validate(self, items: ItemIndex, settings: SalesSettings) -> ValidatedSales:
        return validate_rows(self._sales, items, settings, check_with_polars, _as_of(settings))


def _as_of(settings: SalesSettings) -> date | None:
    if settings.needs_as_of:
        return date.today()
    return None


def _sample_as_table(roles: Roles, layout: TableSpec) -> TableFile:
    """Present the sampled rows as a table of sales, so that the file need not be opened again."""
    export = roles.export
    cells = list(export.header.cells)
    for column in roles.ticks:  # in a survey, the requirement may be named in the second row of the header
        cells[column.position] = column.header
    header = match_header(replace(export.header, cells=cells), layout)
    batches = export.rows.iter_slices(max(1, BATCH_CELLS // export.rows.width))
    return TableFile(export.name, layout, replace(export.table.grid, header=header, batches=batches))
