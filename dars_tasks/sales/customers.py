"""Who the customers are: the number that stands for each id from here on, and each one's segment."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..domain.catalog import Ints
from ..domain.findings import Finding
from ..formats.spelling import PLAIN_PUNCTUATION, without_float_ending
from ..settings.sales import ExportSettings
from .row_validation import ValidatedSales
from .slices import slices


@dataclass(frozen=True, eq=False)
class Customers:
    """The customers of the accepted records, numbered from 0."""

    of_record: NDArray[np.int32]  # meaningless for a record that is set aside
    count: int
    findings: list[Finding]
    ids: pl.DataFrame  # `id` and `customer`, the number. An id stands once for each file and spelling.


@dataclass(frozen=True, eq=False)
class Segments:
    """The segment of each customer, if the sales have that column."""

    of_customer: Ints | None = None  # a position in `names`, or -1 for none
    names: tuple[str, ...] = ()
    findings: list[Finding] = field(default_factory=list)


def number_customers(validated: ValidatedSales, settings: ExportSettings) -> Customers:
    """Number the customers in order of id. Rows without an id follow, each as one, in order of file hash and line."""
    sales = validated.sales
    accepted = validated.accepted
    texts = sales.texts["customer"]
    in_use = (sales.records_per_text("customer", accepted) > 0) & (texts["text"] != "").to_numpy()
    ids = _respelt(texts.filter(in_use))
    if settings.ignore_customer_case:
        ids = ids.str.to_lowercase()
    ranks = ids.rank("dense").to_numpy()
    count = int(ranks.max(initial=0))
    findings = _case_warnings(ids, count, settings.section)
    of_text = np.full(texts.height, -1, dtype=np.int32)
    of_text[in_use] = ranks - 1
    of_record = of_text[sales.codes("customer")]
    nameless = np.flatnonzero(accepted & (of_record < 0))
    if len(nameless):
        file_ranks = np.argsort(np.argsort([file.sha256 for file in sales.files]))
        nameless = nameless[np.argsort(file_ranks[sales.file[nameless]], kind="stable")]
        of_record[nameless] = count - 1 + np.cumsum(sales.starts_row[nameless])
        count = int(of_record[nameless[-1]]) + 1
    return Customers(of_record, count, findings, pl.DataFrame({"id": ids, "customer": of_text[in_use]}))


def _respelt(ids: pl.DataFrame) -> pl.Series:
    """Undo what software does to ids: the .0 in a file that wrote them all as floats, and autocorrected punctuation."""
    text = pl.col("text")
    if ids["text"].str.ends_with(".0").any():
        all_floats = text.str.contains(r"^\d+\.0$").all().over("file")
        ids = ids.with_columns(pl.when(all_floats).then(without_float_ending(text)).otherwise(text))
    if ids["text"].str.contains_any(list(PLAIN_PUNCTUATION)).any():
        ids = ids.with_columns(text.str.replace_many(PLAIN_PUNCTUATION))
    return ids["text"]


def _case_warnings(ids: pl.Series, distinct: int, section: str) -> list[Finding]:
    """Warn of ids that differ only in letter case."""
    lowered = ids.str.to_lowercase()
    if (lowered == ids).all():
        return []
    twins = distinct - lowered.hash().n_unique()
    if not twins:
        return []
    message = (
        f"Customer ids that differ from another only in letter case: {twins:,}. They count as separate customers. "
        f"If they are the same, as e-mail addresses are, set {section}.ignore_customer_case = true."
    )
    return [Finding("warning", "customer_case", message, count=twins)]


def assign_segments(validated: ValidatedSales, customers: Customers) -> Segments:
    """Give each customer a segment. Of several, that of the latest date is taken, then the commonest or the first."""
    sales = validated.sales
    if "segment" not in sales.texts:
        return Segments()
    texts = sales.texts["segment"].with_columns(key=without_float_ending(pl.col("text")).str.to_lowercase())
    in_use = (sales.records_per_text("segment", validated.accepted) > 0) & (texts["text"] != "").to_numpy()
    names = tuple(texts.filter(in_use).group_by("key").agg(pl.min("text")).sort("key")["text"])
    of_text = np.full(texts.height, -1, dtype=np.int64)
    of_text[in_use] = texts.filter(in_use)["key"].rank("dense").to_numpy() - 1

    codes = sales.codes("segment")
    states_one = validated.accepted & sales.starts_row & in_use[codes]
    of_customer = np.full(customers.count, -1, dtype=np.int64)
    has_several = np.zeros(customers.count, dtype=bool)
    for part in slices(len(codes)):
        customer = customers.of_record[part][states_one[part]]
        stated = of_text[codes[part][states_one[part]]]
        is_first = of_customer[customer] < 0
        of_customer[customer[is_first]] = stated[is_first]
        has_several[customer[of_customer[customer] != stated]] = True
    if not has_several.any():
        return Segments(of_customer, names)

    rows = np.flatnonzero(states_one & has_several[customers.of_record])
    day = validated.days["value"].gather(sales.codes("date")[rows])
    chosen = (
        pl.DataFrame({"customer": customers.of_record[rows], "segment": of_text[codes[rows]], "day": day})
        .group_by("customer", "segment")
        .agg(pl.max("day"), pl.len())
        .sort("day", "len", "segment", descending=[True, True, False], nulls_last=True)
        .unique("customer", keep="first")
    )
    of_customer[chosen["customer"].to_numpy()] = chosen["segment"].to_numpy()
    count = int(has_several.sum())
    message = (
        f"Customers with more than one segment: {count:,}. Each gets that of their latest dated row, or else of most "
        "of their rows. Check that the column describes the customer, and not the sale."
    )
    place = sales.first_place(validated.accepted & has_several[customers.of_record])
    return Segments(of_customer, names, [Finding("warning", "several_segments", message, *place, count)])
