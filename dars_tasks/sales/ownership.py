"""From the accepted sales to who has which requirement."""

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ..domain.findings import Finding
from ..domain.purchases import Purchases
from ..formats.spelling import without_float_ending
from ..settings.sales import SalesSettings
from .judging import Judged

_ROUNDING = 1e-12  # of the quantities' gross sum: 0.1 + 0.2 - 0.3 is nothing


def count_customers(judged: Judged, settings: SalesSettings) -> int:
    return _number_customers(judged, ignore_case=settings.ignore_customer_case)[1]


def build_purchases(judged: Judged, requirements: int, *, ignore_case: bool) -> tuple[Purchases, list[Finding]]:
    sales, accepted = judged.sales, judged.accepted
    customer, customers, findings = _number_customers(judged, ignore_case=ignore_case)
    position = judged.positions.astype(np.int32)[sales.codes("requirement")]
    amounts = judged.amounts
    counted = accepted & (position >= 0)
    if (amounts == 0).any():
        counted &= (amounts != 0)[sales.codes("quantity")]
    places, shape = (customer[counted], position[counted]), (customers, requirements)
    if (amounts < 0).any():
        margins = amounts - _ROUNDING * np.abs(amounts)
        matrix = csr_array((margins[sales.codes("quantity")[counted]], places), shape=shape) > 0
    else:
        matrix = csr_array((np.ones(len(places[0]), dtype=bool), places), shape=shape)
    return Purchases(matrix), findings


def _number_customers(judged: Judged, *, ignore_case: bool) -> tuple[NDArray[np.int32], int, list[Finding]]:
    """Each accepted record's customer, in order of id; then those without an id, in order of file hash and line."""
    sales, accepted = judged.sales, judged.accepted
    text = pl.col("text")
    texts = sales.texts["customer"]
    named = (sales.uses("customer", accepted) > 0) & (texts["text"] != "").to_numpy()
    ids = texts.filter(named)
    if ids["text"].str.ends_with(".0").any():
        floats = text.str.contains(r"^\d+\.0$").all().over("file")
        ids = ids.with_columns(pl.when(floats).then(without_float_ending(text)).otherwise(text))
    lowered = ids["text"].str.to_lowercase()
    ranks = (lowered if ignore_case else ids["text"]).rank("dense").to_numpy()
    customers, findings = int(ranks.max(initial=0)), []
    if not ignore_case and (lowered != ids["text"]).any() and (twins := customers - lowered.hash().n_unique()):
        message = (
            f"Customer ids that differ from another only in letter case: {twins:,}. They count as separate customers; "
            "set sales.ignore_customer_case = true to merge them."
        )
        findings.append(Finding("warning", "customer_case", message, count=twins))
    numbers = np.full(texts.height, -1, dtype=np.int32)
    numbers[named] = ranks - 1
    customer = numbers[sales.codes("customer")]
    nameless = np.flatnonzero(accepted & (customer < 0))
    if len(nameless):
        file_ranks = np.argsort(np.argsort([file.sha256 for file in sales.files]))
        nameless = nameless[np.argsort(file_ranks[sales.file[nameless]], kind="stable")]
        customer[nameless] = customers - 1 + np.cumsum(sales.starts_row[nameless])
        customers = int(customer[nameless[-1]]) + 1
    return customer, customers, findings
