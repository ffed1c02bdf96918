"""From records to purchases. Stored files and the frames of `plan()` both pass through `parse_sales`."""

from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from ..backlog.items import ItemIndex
from ..domain.catalog import Catalog
from ..domain.findings import Finding, errors_in
from ..domain.purchases import Purchases
from ..settings.sales import ExportSettings, SalesSettings
from ..validation.checks import Checker
from .cell_findings import cell_findings
from .coverage import emptiness_findings, every_row_is_removed, item_findings
from .customers import number_customers
from .filters import filter_findings
from .flag_warnings import flag_warnings
from .guests import guest_warnings
from .orders import build_orders
from .ownership import build_purchases
from .records import Sales
from .row_validation import validate_rows
from .tally import Tally, rejection_findings


@dataclass(frozen=True, eq=False)
class IdentifiedPurchases:
    """Purchases with the customers' ids, by which the usage finds its accounts. The ids go no further than that."""

    purchases: Purchases
    ids: pl.DataFrame  # `id`, and `customer`: its row of the purchases, or -1 for an account that is left out


@dataclass(frozen=True, eq=False)
class ParsedSales:
    """What the sales, or the accounts, mean under one catalog and one set of settings."""

    tally: Tally
    findings: list[Finding]
    identified: IdentifiedPurchases | None  # None if there are errors, or no catalog


def parse_sales(
    sales: Sales,
    catalog: Catalog | None,
    settings: SalesSettings,
    checker: Checker,
    as_of: date | None,
    with_orders: bool = False,
) -> ParsedSales:
    """Validate the rows, gather all findings and, if none is an error, build the purchases.

    Without a catalog the rows are still checked, so that all errors can be mended at once. `with_orders`, the
    purchases also get the orders and their dates, if the sales have them.
    """
    items = ItemIndex(catalog.ids, catalog.items) if catalog else ItemIndex(())
    validated = validate_rows(sales, items, settings, checker, as_of)
    tally = Tally(validated)
    findings = row_findings(tally, settings, as_of, with_orders)
    if catalog:
        findings += item_findings(validated, items)
    findings += filter_and_flag_findings(tally, settings, items)
    if catalog is None or errors_in(findings):
        return ParsedSales(tally, findings, None)
    findings += guest_warnings(validated, settings)
    customers = number_customers(validated, settings)
    purchases, on_ownership = build_purchases(validated, customers, catalog, settings, as_of)
    if with_orders:
        orders, on_orders = build_orders(validated, customers, settings)
        purchases = replace(purchases, orders=orders)
        findings += on_orders
    return ParsedSales(tally, findings + on_ownership, IdentifiedPurchases(purchases, customers.ids))


def row_findings(
    tally: Tally, settings: ExportSettings, as_of: date | None, with_orders: bool = False
) -> list[Finding]:
    """Report how the cells were read, which rows are set aside, and whether any is left."""
    findings = cell_findings(tally.validated, settings, with_orders)
    return findings + rejection_findings(tally, settings) + emptiness_findings(tally, settings, as_of)


def filter_and_flag_findings(tally: Tally, settings: ExportSettings, items: ItemIndex) -> list[Finding]:
    """Report what the filters did, and which unused columns call for one."""
    sales = tally.validated.sales
    on_filters = filter_findings(sales, settings)
    if every_row_is_removed(tally, settings):  # a misspelt value is the likely cause
        on_filters = [replace(finding, severity="error") for finding in on_filters if finding.severity == "warning"]
    return on_filters + flag_warnings(sales, settings, items)
