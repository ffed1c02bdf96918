"""Who the customers are: their numbers, and their segments."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..domain.catalog import Ints
from ..domain.findings import Finding
from ..formats.spelling import without_float_ending
from ..settings.sales import SalesSettings
from .row_validation import Judged

# Autocorrection respells a name on the rows that someone has typed.
_TYPOGRAPHY = {"\u2018": "'", "\u2019": "'", "\u201c": '"', "\u201d": '"', "\u2013": "-"}


def number_customers(judged: Judged, settings: SalesSettings) -> tuple[NDArray[np.int32], int, list[Finding]]:
    """Each accepted record's customer, in order of id; then those without an id, in order of file hash and line."""
    sales, accepted, ignore_case = judged.sales, judged.accepted, settings.ignore_customer_case
    text = pl.col("text")
    texts = sales.texts["customer"]
    named = (sales.uses("customer", accepted) > 0) & (texts["text"] != "").to_numpy()
    ids = texts.filter(named)
    if ids["text"].str.ends_with(".0").any():
        floats = text.str.contains(r"^\d+\.0$").all().over("file")
        ids = ids.with_columns(pl.when(floats).then(without_float_ending(text)).otherwise(text))
    if ids["text"].str.contains_any(list(_TYPOGRAPHY)).any():
        ids = ids.with_columns(text.str.replace_many(_TYPOGRAPHY))
    lowered = ids["text"].str.to_lowercase()
    ranks = (lowered if ignore_case else ids["text"]).rank("dense").to_numpy()
    customers, findings = int(ranks.max(initial=0)), []
    if not ignore_case and (lowered != ids["text"]).any() and (twins := customers - lowered.hash().n_unique()):
        message = (
            f"Customer ids that differ from another only in letter case: {twins:,}. They count as separate customers. "
            "If they are the same, as e-mail addresses are, set sales.ignore_customer_case = true."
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


def segments(
    judged: Judged, customer: NDArray[np.int32], customers: int
) -> tuple[Ints | None, tuple[str, ...], list[Finding]]:
    """Each customer's segment, and their names. Of several, the latest dated, the commonest or the first is taken."""
    sales = judged.sales
    if "segment" not in sales.texts:
        return None, (), []
    texts = sales.texts["segment"].with_columns(key=without_float_ending(pl.col("text")).str.to_lowercase())
    used = (sales.uses("segment", judged.accepted) > 0) & (texts["text"] != "").to_numpy()
    names = texts.filter(used).group_by("key").agg(pl.min("text")).sort("key")["text"]
    numbers = np.full(texts.height, -1, dtype=np.int64)
    numbers[used] = texts.filter(used)["key"].rank("dense").to_numpy() - 1
    rows = np.flatnonzero(judged.accepted & sales.starts_row & used[sales.codes("segment")])
    owner, stated = customer[rows], numbers[sales.codes("segment")[rows]]
    segment = np.full(customers, -1, dtype=np.int64)
    segment[owner] = stated
    torn = np.zeros(customers, dtype=bool)
    torn[owner[segment[owner] != stated]] = True
    if not (count := int(torn.sum())):
        return segment, tuple(names), []
    day = judged.days["value"].gather(sales.codes("date")[rows])
    claims = pl.DataFrame({"owner": owner, "segment": stated, "day": day}).filter(torn[owner])
    claims = claims.group_by("owner", "segment").agg(pl.max("day"), pl.len())
    chosen = claims.sort("day", "len", "segment", descending=[True, True, False], nulls_last=True).unique(
        "owner", keep="first"
    )
    segment[chosen["owner"].to_numpy()] = chosen["segment"].to_numpy()
    message = (
        f"Customers with more than one segment: {count:,}. Each gets that of their latest dated row, or else of most "
        "of their rows. Check that the column describes the customer, and not the sale."
    )
    place = sales.place(judged.accepted & torn[customer])
    return segment, tuple(names), [Finding("warning", "several_segments", message, *place, count)]
