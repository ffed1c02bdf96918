"""Inputs from Polars frames, with the parsing and checks of the files. A problem's line is its row, from 1.

Nothing is set aside: a faulty row is an error. Each function also returns its warnings.
"""

from dataclasses import replace
from datetime import date

import polars as pl

from ..backlog.gathering import catalogue
from ..backlog.small_table import SmallTable
from ..domain.catalog import Catalog
from ..domain.findings import Finding, InputError, bad_input
from ..domain.purchases import Purchases
from ..formats.header import Layout
from ..formats.spelling import Ids
from ..formats.table import frame_table
from ..settings.sales import SalesSettings
from ..validation.checks import polars_gate
from .coding import code_sales, sales_layout
from .coverage import buyer_findings, emptiness_findings, item_findings
from .judging import judge
from .ownership import build_purchases, no_purchases
from .records import Sales, SalesFile
from .tally import Tally, cell_findings, rejection_findings


def catalog_from_frames(
    requirements: pl.DataFrame,
    rules: pl.DataFrame | None = None,
    dependencies: pl.DataFrame | None = None,
    bundles: pl.DataFrame | None = None,
) -> tuple[Catalog, list[Finding]]:
    frames = {"requirements": requirements, "rules": rules, "dependencies": dependencies, "bundles": bundles}

    def load(layout: Layout) -> SmallTable | None:
        frame = frames[layout.table]
        return (
            None
            if frame is None and layout.table != "requirements"
            else SmallTable([frame_table(frame, layout)], layout, None)
        )

    result = catalogue(load, polars_gate)
    warnings = _without_errors(result.findings)
    assert result.catalog is not None
    return result.catalog, warnings


def purchases_from_frame(sales: pl.DataFrame | None, catalog: Catalog) -> tuple[Purchases, list[Finding]]:
    """`sales` has the long layout. It may be None if every requirement states a probability."""
    if sales is None:
        unstated = pl.Series(catalog.ids).filter(pl.Series(catalog.stated_probability).is_nan())
        if len(unstated):
            message = (
                f"There are no sales, and no probability for {', '.join(unstated.head(10))}. Give one or the other."
            )
            raise bad_input("missing_probability", message, "requirements")
        return no_purchases(len(catalog)), []
    settings, ids, today = SalesSettings(max_rejected=0), Ids(catalog.ids), date.today()
    table = frame_table(sales, sales_layout(settings))
    coded, file = code_sales(table, settings), pl.lit(0, pl.UInt32).alias("file")
    judged = judge(
        Sales(
            (SalesFile("", replace(table.summary(), rows_read=coded.records.height)),),
            coded.records.with_columns(file),
            {field: texts.to_frame("text").with_columns(file) for field, texts in coded.texts.items()},
        ),
        ids,
        settings,
        polars_gate,
        today,
    )
    tally = Tally(judged)
    faults = [finding for finding in rejection_findings(tally, settings) if finding.check_name != "max_rejected"]
    warnings = _without_errors(
        [replace(fault, message=f"{fault.message.replace('Set aside', 'Faulty')} Mend or drop it.") for fault in faults]
        + emptiness_findings(tally, settings, today)
        + cell_findings(judged, settings)
        + item_findings(judged, ids)
    )
    purchases, doubts = build_purchases(judged, len(catalog), ignore_case=False)
    return purchases, warnings + doubts + buyer_findings(purchases, catalog, None)


def _without_errors(findings: list[Finding]) -> list[Finding]:
    if errors := [finding for finding in findings if finding.severity == "error"]:
        raise InputError(errors)
    return findings
