"""From the accepted sales to who has which requirement."""

from collections import defaultdict
from datetime import date

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ..domain.catalog import Bools, Catalog
from ..domain.findings import Finding
from ..domain.purchases import Purchases
from ..settings.sales import SalesSettings
from .customers import number_customers, segments
from .row_validation import Judged

_ROUNDING = 1e-12  # of the quantities' gross sum: 0.1 + 0.2 - 0.3 is nothing
_MOST_NAMED = 20


def build_purchases(
    judged: Judged, catalog: Catalog, settings: SalesSettings, as_of: date | None
) -> tuple[Purchases, list[Finding]]:
    """Ownership is settled per item, and only then do the items grant their requirements."""
    sales, amounts = judged.sales, judged.amounts
    customer, customers, findings = number_customers(judged, settings)
    item = judged.items.astype(np.int32)[sales.codes("requirement")]
    counted = judged.accepted & (item >= 0)
    if settings.ownership == "latest":
        counted = _latest(judged, customer, item, counted)
    if judged.ends is not None:
        counted &= (judged.ends["value"] > as_of).fill_null(True).to_numpy()[sales.codes("until")]
    if (amounts == 0).any():
        counted &= (amounts != 0)[sales.codes("quantity")]
    places, shape = (customer[counted], item[counted]), (customers, judged.grants.shape[0])
    if (amounts < 0).any():
        margins = amounts - _ROUNDING * np.abs(amounts)
        matrix = csr_array((margins[sales.codes("quantity")[counted]], places), shape=shape) > 0
    else:
        matrix = csr_array((np.ones(len(places[0]), dtype=bool), places), shape=shape)
    together: tuple[tuple[int, ...], ...] = ()
    if catalog.items:
        together = _sold_together(judged.grants[np.bincount(matrix.indices, minlength=shape[1]) > 0])
        matrix = matrix @ judged.grants
        matrix.sort_indices()
    segment, names, doubts = segments(judged, customer, customers)
    return Purchases(matrix, segment, names, together), findings + doubts + _together_findings(together, catalog)


def _latest(judged: Judged, customer: NDArray[np.int32], item: NDArray[np.int32], among: Bools) -> Bools:
    """The last record of each customer and item: by day and time, then by file, then by its place in the file."""
    sales = judged.sales
    day = judged.days["value"].cast(pl.Int64).gather(sales.records["date"])
    second = sales.records.get_column("second", default=pl.Series([0])).fill_null(0)
    moments = pl.DataFrame({"file": sales.file, "moment": day * 86_400 + second}).with_row_index("record")
    lines = moments.with_columns(pair=pl.Series(customer.astype(np.int64) << 32 | item)).filter(among)
    step = pl.col("moment").drop_nulls().diff()
    backwards = lines.group_by("file").agg(newest_first=(step <= 0).all() & (step < 0).any()).filter("newest_first")
    record = pl.col("record").cast(pl.Int64)
    place = pl.when(pl.col("file").is_in(backwards["file"].implode())).then(-record).otherwise(record)
    moment = pl.col("moment").fill_null(np.iinfo(np.int64).min)
    lines = lines.with_columns(place=place).filter(moment == moment.max().over("pair"))
    last = np.zeros(len(among), dtype=bool)
    last[lines.sort("file", "place").unique("pair", keep="last")["record"].to_numpy()] = True
    return last


def _sold_together(grants: csr_array) -> tuple[tuple[int, ...], ...]:
    """The groups of requirements that exactly the same of these items grant."""
    columns, groups = grants.tocsc(), defaultdict(list)
    for requirement, items in enumerate(np.split(columns.indices, columns.indptr[1:-1])):
        if len(items):
            groups[frozenset(items.tolist())].append(requirement)
    return tuple(tuple(group) for group in groups.values() if len(group) > 1)


def _together_findings(together: tuple[tuple[int, ...], ...], catalog: Catalog) -> list[Finding]:
    findings = []
    for group in together[:_MOST_NAMED]:
        names = [catalog.ids[position] for position in group[:_MOST_NAMED]]
        names += [f"{len(group) - _MOST_NAMED:,} more"] * (len(group) > _MOST_NAMED)
        message = (
            f"{', '.join(names[:-1])} and {names[-1]} are only ever sold together, so the sales say nothing of a "
            "dependency between them, and none is mined. If one needs another, state it in [dependencies] or [rules]."
        )
        findings.append(Finding("warning", "sold_together", message, count=len(group)))
    if (more := len(together) - _MOST_NAMED) > 0:
        findings.append(
            Finding("warning", "sold_together", f"{more:,} more groups are only sold together.", count=more)
        )
    return findings
