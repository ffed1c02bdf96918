"""The purchases of `plan()`, from frames that go through the reader of files. Any faulty row is an error there."""

from typing import TypeVar

import polars as pl

from ..domain.catalog import Catalog, match_key
from ..domain.findings import Finding, InputError, bad_input, errors_in
from ..domain.phrases import listed
from ..domain.purchases import Purchases
from ..formats.frames import Frame, to_polars
from ..formats.table import frame_table
from ..settings.project import Settings
from ..settings.sales import ExportSettings
from ..validation.checks import check_with_polars
from .dictionary_encoding import SalesReader
from .parsed_accounts import parse_accounts
from .parsed_sales import parse_sales
from .records import Sales
from .usage import join_usage, missing_table_errors, with_one_case_rule

_MOST_NAMED = 10
_Section = TypeVar("_Section", bound=ExportSettings)


def purchases_from_frame(
    sales: Frame | None, catalog: Catalog, accounts: Frame | None = None, settings: Settings | None = None
) -> tuple[Purchases, list[Finding]]:
    """Build the purchases from sales in the long layout, and from the accounts if there are any.

    The sales may be None if all probabilities are stated.
    """
    if accounts is not None and (errors := missing_table_errors(bool(catalog.today), sales is not None)):
        raise InputError(errors)
    if sales is None:
        _require_probabilities(catalog)
        return Purchases.none(len(catalog)), []
    settings = with_one_case_rule(settings or Settings())
    rows, of_sales = _read(to_polars(sales, "sales"), settings.sales)
    usage = parse_sales(rows, catalog, of_sales, check_with_polars, None, settings.needs_orders and accounts is None)
    findings = usage.findings
    billed = None
    if accounts is not None:
        rows, of_accounts = _read(to_polars(accounts, "accounts"), settings.accounts)
        parsed = parse_accounts(rows, catalog, of_accounts, check_with_polars, settings.present_day())
        findings = findings + parsed.findings
        billed = parsed.identified
    if usage.identified is None or errors_in(findings):
        raise InputError(errors_in(findings))
    purchases, on_usage = join_usage(usage.identified, billed, catalog)
    return purchases, findings + on_usage


def _read(frame: pl.LazyFrame, settings: _Section) -> tuple[Sales, _Section]:
    """Read a frame, and return it with the settings for a frame: no row may be faulty, and `segment` is read."""
    columns = dict(settings.columns)
    if "segment" in map(match_key, frame.collect_schema().names()):
        columns.setdefault("segment", "segment")
    settings = settings.model_copy(update={"max_rejected": 0, "columns": columns})
    reader = SalesReader(settings)
    if errors := reader.spec.mapping_errors():
        raise InputError(errors)
    return reader.read(frame_table(frame, reader.spec)), settings


def _require_probabilities(catalog: Catalog) -> None:
    unstated = pl.Series(catalog.ids).filter(pl.Series(catalog.stated_probability).is_nan())
    if len(unstated):
        message = f"There are no sales, and no probability for {listed(unstated, _MOST_NAMED)}. Give one or the other."
        raise bad_input("missing_probability", message, "requirements")
