"""From the records of a billing export to the accounts. Stored files and the frames of `plan()` both pass here."""

from collections.abc import Collection, Sequence
from datetime import date

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from ..backlog.items import WILDCARD, ItemIndex
from ..domain.catalog import Catalog, Item
from ..domain.findings import errors_in
from ..domain.purchases import Accounts, Purchases
from ..settings.accounts import AccountsSettings
from ..validation.checks import Checker
from .account_findings import AccountFindings
from .amounts import parse_amounts, recurring_amounts
from .billed_items import BilledItem, BilledItems
from .current_rows import billing_rows, find_current_rows
from .customers import assign_segments, number_customers
from .parsed_sales import IdentifiedPurchases, ParsedSales, filter_and_flag_findings, row_findings
from .records import Sales
from .row_validation import validate_rows
from .tally import Tally


def parse_accounts(
    sales: Sales, catalog: Catalog | None, settings: AccountsSettings, checker: Checker, as_of: date | None
) -> ParsedSales:
    """Validate the rows, gather all findings and, if none is an error, build the accounts, as yet without usage.

    Without today's tiers the rows are still checked, so that all errors can be mended at once.
    """
    # Every price is an item of its own, whatever it stands for, so that each can end or be taken back by itself.
    any_price = ItemIndex(["", *(catalog.today if catalog else ())], [Item(WILDCARD, (0,))])
    validated = validate_rows(sales, any_price, settings, checker, as_of)
    tally = Tally(validated)
    amounts = parse_amounts(sales, settings, checker)
    findings = row_findings(tally, settings, as_of) + filter_and_flag_findings(tally, settings, any_price)
    if catalog is None or not catalog.today:
        return ParsedSales(tally, findings, None)
    plans = sales.texts["requirement"]["text"]
    index = BilledItems(catalog, settings, plans.unique())
    findings += index.setting_errors()
    if errors_in(findings):
        return ParsedSales(tally, findings, None)

    item_of = {plan: index.find(plan) for plan in plans.unique()}
    items = [item_of[plan] for plan in plans]
    lists = [index.add_ons(cell) for cell in sales.texts_or_blank("add_ons")]
    customers = number_customers(validated, settings)
    rows = billing_rows(validated, customers, items, amounts, settings, as_of)
    current = find_current_rows(rows, catalog, settings)
    report = AccountFindings(sales, customers, current, catalog, settings)
    if current.of_tiers.is_empty():
        return ParsedSales(tally, [*findings, report.none_left(as_of)], None)
    pays, on_amounts = recurring_amounts(sales, current, amounts, catalog, settings)
    segments = assign_segments(validated, customers)
    findings += customers.findings + report.all(items, [unknown for _, unknown in lists]) + on_amounts
    if errors_in(findings):
        return ParsedSales(tally, findings, None)

    kept, tier = current.of_tiers.select("account", "tier").unique().sort("account").to_numpy().T
    holds = _marks(list(catalog.today.values()), len(catalog)).toarray()
    held = pl.concat([current.of_tiers, current.of_add_ons])
    granted = _granted(held, "plan", [(item or BilledItem()).grants for item in items], customers.count, len(catalog))
    granted += _granted(held, "add_ons", [grants for grants, _ in lists], customers.count, len(catalog))
    add_ons = granted[kept].tocoo()
    is_beyond = ~holds[tier[add_ons.row], add_ons.col]
    beyond = csr_array((add_ons.data[is_beyond], (add_ons.row[is_beyond], add_ons.col[is_beyond])), shape=add_ons.shape)
    accounts = Accounts(tuple(catalog.today), holds, tier, beyond, pays.fill_null(np.nan).to_numpy())

    segment = None
    if segments.of_customer is not None:
        segment = segments.of_customer[kept]
    purchases = Purchases(csr_array(beyond.shape, dtype=bool), segment, segments.names, accounts=accounts)
    position = np.full(customers.count, -1, dtype=np.int32)
    position[kept] = np.arange(len(kept))
    ids = customers.ids.with_columns(customer=position[customers.ids["customer"].to_numpy()])
    return ParsedSales(tally, findings + segments.findings, IdentifiedPurchases(purchases, ids))


def _marks(positions: Sequence[Collection[int]], width: int) -> csr_array:
    """Make a boolean matrix that has each row marked at its positions."""
    pairs = [(row, position) for row, of_row in enumerate(positions) for position in of_row]
    coordinates = tuple(np.array(pairs, dtype=np.int32).reshape(-1, 2).T)
    return csr_array((np.ones(len(pairs), dtype=bool), coordinates), shape=(len(positions), width))


def _granted(
    rows: pl.DataFrame, column: str, grants: Sequence[Collection[int]], accounts: int, width: int
) -> csr_array:
    """Return which requirements each account gets through the codes in a column, given what each code grants."""
    coordinates = (rows["account"].to_numpy(), rows[column].to_numpy())
    has_code = csr_array((np.ones(rows.height, dtype=bool), coordinates), shape=(accounts, len(grants)))
    return has_code @ _marks(grants, width)
