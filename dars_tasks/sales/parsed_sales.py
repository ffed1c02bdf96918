"""From records to purchases. Stored files and the frames of `plan()` both pass through `parse_sales`."""

from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from ..backlog.items import ItemIndex
from ..domain.catalog import Catalog, match_key
from ..domain.findings import Finding, InputError, bad_input, errors_in
from ..domain.phrases import listed
from ..domain.purchases import Purchases
from ..formats.table import frame_table
from ..settings.sales import SalesSettings
from ..validation.checks import Checker, check_with_polars
from .cell_findings import cell_findings
from .coverage import buyer_findings, emptiness_findings, every_row_is_removed, item_findings
from .dictionary_encoding import SalesReader
from .filters import filter_findings
from .flag_warnings import flag_warnings
from .ownership import build_purchases
from .records import Sales
from .row_validation import validate_rows
from .tally import Tally, rejection_findings

_MOST_NAMED = 10


@dataclass(frozen=True, eq=False)
class ParsedSales:
    """What the sales mean under one catalog and one set of settings."""

    tally: Tally
    findings: list[Finding]
    purchases: Purchases | None  # None if there are errors, or no catalog


def parse_sales(
    sales: Sales, catalog: Catalog | None, settings: SalesSettings, checker: Checker, as_of: date | None
) -> ParsedSales:
    """Validate the rows, gather all findings and, if none is an error, build the purchases.

    Without a catalog the rows are still checked, so that all errors can be mended at once.
    """
    items = ItemIndex(catalog.ids, catalog.items) if catalog else ItemIndex(())
    validated = validate_rows(sales, items, settings, checker, as_of)
    tally = Tally(validated)
    findings = cell_findings(validated, settings)
    findings += rejection_findings(tally, settings)
    findings += emptiness_findings(tally, settings, as_of)
    if catalog:
        findings += item_findings(validated, items)
    on_filters = filter_findings(sales, settings)
    if every_row_is_removed(tally, settings):  # a misspelt value is the likely cause
        on_filters = [replace(finding, severity="error") for finding in on_filters if finding.severity == "warning"]
    findings += on_filters
    findings += flag_warnings(sales, settings, items)
    if catalog is None or errors_in(findings):
        return ParsedSales(tally, findings, None)
    purchases, on_ownership = build_purchases(validated, catalog, settings, as_of)
    return ParsedSales(tally, findings + on_ownership + buyer_findings(purchases, catalog), purchases)


def purchases_from_frame(sales: pl.DataFrame | None, catalog: Catalog) -> tuple[Purchases, list[Finding]]:
    """Build the purchases from a frame in the long layout, in which any faulty row is an error.

    The sales may be None if all probabilities are stated.
    """
    if sales is None:
        unstated = pl.Series(catalog.ids).filter(pl.Series(catalog.stated_probability).is_nan())
        if len(unstated):
            message = (
                f"There are no sales, and no probability for {listed(unstated, _MOST_NAMED)}. Give one or the other."
            )
            raise bad_input("missing_probability", message, "requirements")
        return Purchases.none(len(catalog)), []
    columns = {}
    # Anything but a frame is refused by `frame_table`.
    if isinstance(sales, pl.DataFrame | pl.LazyFrame) and "segment" in map(match_key, sales.collect_schema().names()):
        columns["segment"] = "segment"
    reader = SalesReader(SalesSettings.model_validate({"max_rejected": 0, "columns": columns}))
    parsed = parse_sales(
        reader.read(frame_table(sales, reader.spec)), catalog, reader.settings, check_with_polars, None
    )
    if parsed.purchases is None:
        raise InputError(errors_in(parsed.findings))
    return parsed.purchases, parsed.findings
