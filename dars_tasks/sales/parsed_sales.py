"""From rows to purchases. Stored files and the frames of `plan()` both pass through `interpret`."""

from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from ..backlog.items import Items
from ..domain.catalog import Catalog, match_key
from ..domain.findings import Finding, InputError, bad_input, errors_in
from ..domain.purchases import Purchases
from ..formats.table import frame_table
from ..settings.sales import SalesSettings
from ..validation.checks import Gate, polars_gate
from .coverage import buyer_findings, emptiness_findings, item_findings
from .dictionary_encoding import Reader
from .filters import filter_findings
from .flags import flag_findings
from .ownership import build_purchases
from .parse_warnings import cell_findings
from .records import Sales
from .row_validation import judge
from .tally import Tally, rejection_findings


@dataclass(frozen=True, eq=False)
class Meaning:
    tally: Tally
    findings: list[Finding]
    purchases: Purchases | None  # None if there are errors, or no requirements


def interpret(
    sales: Sales, catalog: Catalog | None, settings: SalesSettings, gate: Gate, as_of: date | None
) -> Meaning:
    """Without a catalog, the rows are still checked."""
    ids = Items(catalog.ids, catalog.items) if catalog else Items(())
    judged = judge(sales, ids, settings, gate, as_of)
    tally = Tally(judged)
    findings = cell_findings(judged, settings) + rejection_findings(tally, settings)
    findings += emptiness_findings(tally, settings, as_of) + (item_findings(judged, ids) if catalog else [])
    filters = filter_findings(sales, settings)
    if any(finding.check_name == "no_rows" for finding in findings):  # a misspelt value is the likely cause
        filters = [replace(one, severity="error") for one in filters if one.severity == "warning"]
    findings += filters + flag_findings(sales, settings, ids)
    if catalog is None or errors_in(findings):
        return Meaning(tally, findings, None)
    purchases, doubts = build_purchases(judged, catalog, settings, as_of)
    return Meaning(tally, findings + doubts + buyer_findings(purchases, catalog), purchases)


def purchases_from_frame(sales: pl.DataFrame | None, catalog: Catalog) -> tuple[Purchases, list[Finding]]:
    """`sales` has the long layout, and a faulty row is an error. None will do if all probabilities are stated."""
    if sales is None:
        unstated = pl.Series(catalog.ids).filter(pl.Series(catalog.stated_probability).is_nan())
        if len(unstated):
            message = (
                f"There are no sales, and no probability for {', '.join(unstated.head(10))}. Give one or the other."
            )
            raise bad_input("missing_probability", message, "requirements")
        return Purchases.none(len(catalog)), []
    names = sales.collect_schema().names() if isinstance(sales, pl.DataFrame | pl.LazyFrame) else []
    segment = {"segment": "segment"} if "segment" in map(match_key, names) else {}
    reader = Reader(SalesSettings.model_validate({"max_rejected": 0, "columns": segment}))
    rows = reader.read(frame_table(sales, reader.layout))
    meaning = interpret(rows, catalog, reader.settings, polars_gate, None)
    findings = [
        replace(finding, message=f"{finding.message.replace('Set aside', 'Faulty')} Mend or drop it.")
        if finding.check_name.startswith("set_aside.")
        else finding
        for finding in meaning.findings
        if finding.check_name != "max_rejected"
    ]
    if meaning.purchases is None:
        raise InputError(errors_in(findings))
    return meaning.purchases, findings
