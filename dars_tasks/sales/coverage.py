"""Findings on how the sales and the requirements cover each other."""

from datetime import date
from difflib import get_close_matches

import numpy as np
import polars as pl

from ..backlog.items import ItemIndex
from ..domain.catalog import Bools, Catalog
from ..domain.findings import Finding
from ..domain.phrases import listed
from ..domain.purchases import Purchases
from ..formats.spelling import IdIndex, quote_cell
from ..settings.sales import ExportSettings
from .reasons import Reason
from .records import Sales
from .row_validation import ValidatedSales
from .tally import Tally

_MOST_ITEMS_NAMED = 10
_MOST_REQUIREMENTS_NAMED = 50
_CUSTOMERS_COMPARED = 1000  # of each file, with the requirements, to notice swapped columns
_TYPO_SIMILARITY = 0.85  # difflib's ratio
_SWAPPED = "The customer column holds requirement ids: are the two swapped? Check `columns` in [sales]."


def emptiness_findings(tally: Tally, settings: ExportSettings, as_of: date | None) -> list[Finding]:
    """Warn of files without rows, or give the error that says why no row at all is accepted."""
    files = tally.validated.sales.files
    section = settings.section
    row = section.removesuffix("s")  # a sale, or an account
    if tally.accepted.any() or _fails_max_rejected(tally, settings):
        message = "The export is empty: it has a header but no rows."
        empty = [file for file in files if not file.summary.rows_read and not file.gone]
        return [Finding("warning", "empty", message, file.name) for file in empty]
    if every_row_is_removed(tally, settings):
        cause = "faulty"
        if tally.count(Reason.FILTERED):
            cause = f"removed by {section}.keep or {section}.drop"
        message = f"No row counts: all are {cause}. List them with `dars check --set-aside`."
        return [Finding("error", "no_rows", message, files[-1].name)]
    if tally.count(Reason.OUTSIDE_WINDOW):
        days = tally.validated.days["value"]
        message = (
            f"No {row} is within the {settings.window_days:,} days up to {as_of}; they run from {days.min()!s} to "
            f"{days.max()!s}. Pass --as-of, or raise {section}.window_days."
        )
        return [Finding("error", "empty_window", message)]
    if tally.count(Reason.TOO_LATE):
        return [Finding("error", "empty_window", f"No {row} is dated {as_of} or earlier. Pass a later --as-of.")]
    message = f"The export is empty: it has a header but no {section}. Export it again."
    return [Finding("error", "empty", message, file.name) for file in files]


def every_row_is_removed(tally: Tally, settings: ExportSettings) -> bool:
    """Tell whether no row is accepted because of the filters, or of rejections that `max_rejected` allows."""
    if tally.accepted.any() or _fails_max_rejected(tally, settings):
        return False
    if tally.count(Reason.OUTSIDE_WINDOW) or tally.count(Reason.TOO_LATE):
        return False
    return bool(tally.count(Reason.FILTERED) or tally.rejected.any())


def _fails_max_rejected(tally: Tally, settings: ExportSettings) -> bool:
    """Tell whether sales with no accepted row already fail `max_rejected`, which then explains it."""
    return bool(tally.rejected.any()) and settings.max_rejected < 1


def item_findings(validated: ValidatedSales, items: ItemIndex) -> list[Finding]:
    """Warn of sold items that are no requirement and grant none. It is an error if that goes for all."""
    sales = validated.sales
    sold = sales.texts["requirement"].with_columns(
        rows=sales.records_per_text("requirement", validated.accepted),
        grants=validated.items >= 0,
        known=validated.known,
    )
    sold = sold.filter(pl.col("rows") > 0)
    unlisted = sold.filter(~pl.col("known") & (pl.col("text") != ""))
    if sold.is_empty() or (unlisted.is_empty() and sold["grants"].any()):
        return []
    unmatched_files = sorted(set(unlisted["file"]) - set(sold.filter("grants")["file"]))
    swapped = [file for file in unmatched_files if _has_items_as_customers(sales, file, items)]
    commonest = _commonest_quotable(unlisted.filter(~pl.col("file").is_in(swapped)), sales.texts["customer"]["text"])
    if not sold["grants"].any():
        remedy = _SWAPPED if swapped else _no_match_remedy(sales, commonest, items)
        return [Finding("error", "no_match", f"No sale matches any requirement. {remedy}", sales.files[-1].name)]
    distinct = unlisted["text"].n_unique()
    sentences = [
        f"Sold items that are not among the requirements, and are ignored: {distinct:,}, on "
        f"{unlisted['rows'].sum():,} rows."
    ]
    if commonest:
        sentences.append(f"The commonest: {'; '.join(_with_near_miss(item, items) for item in commonest)}.")
    sentences.append("If one is a plan or an article that grants requirements, list it in [items].")
    return [
        *(Finding("warning", "swapped_columns", _SWAPPED, sales.files[file].name) for file in swapped),
        Finding("warning", "unlisted_items", " ".join(sentences), count=distinct),
    ]


def _has_items_as_customers(sales: Sales, file: int, items: ItemIndex) -> bool:
    customers = sales.texts["customer"].filter(file=file)["text"].head(_CUSTOMERS_COMPARED)
    return any(items.find(customer) is not None for customer in customers)


def _no_match_remedy(sales: Sales, commonest: list[str], items: ItemIndex) -> str:
    sentences = []
    if commonest:
        sentences.append(f"The sales name {quote_cell(commonest[0])}, the requirements {quote_cell(items.ids[0])}.")
    sentences.append(
        "Check `columns`, `layout`, `separator` and `encoding` in [sales], or say in [items] what each item grants."
    )
    if sales.files[-1].layout == "wide":
        sentences.append("A cross such as ✗ means no, so mark a purchase with ✓, x or 1.")
    return " ".join(sentences)


def _commonest_quotable(sold: pl.DataFrame, customers: pl.Series) -> list[str]:
    """Return the most sold items that a finding may quote. A shifted cell can put a customer's id among the items."""
    totals = sold.filter(~pl.col("text").str.contains("@", literal=True)).group_by("text").agg(pl.sum("rows"))
    texts = totals.sort("rows", "text", descending=[True, False])["text"].head(10 * _MOST_ITEMS_NAMED)
    private = customers.filter(customers.is_in(texts.implode()))
    return texts.filter(~texts.is_in(private.implode())).head(_MOST_ITEMS_NAMED).to_list()


def _with_near_miss(item: str, ids: IdIndex) -> str:
    """Quote an item, with a remark if a listed id differs only as much as a typo or a lost zero would make it."""
    without_zeros = {id_.lstrip("0"): id_ for id_ in ids.ids}
    if item.lstrip("0") in without_zeros:
        return f"{quote_cell(item)} (differs from {quote_cell(without_zeros[item.lstrip('0')])} only in leading zeros)"
    if near := get_close_matches(item, ids.ids, n=1, cutoff=_TYPO_SIMILARITY):
        return f"{quote_cell(item)} (like {quote_cell(near[0])})"
    return quote_cell(item)


def buyer_findings(purchases: Purchases, catalog: Catalog) -> list[Finding]:
    """Warn of the requirements that no one has, or that everyone has."""

    def warn(check_name: str, which: Bools, template: str) -> list[Finding]:
        ids = [catalog.ids[position] for position in np.flatnonzero(which)]
        if not ids:
            return []
        return [Finding("warning", check_name, template.format(listed(ids, _MOST_REQUIREMENTS_NAMED)), count=len(ids))]

    unbought = purchases.buyers == 0
    stated = ~np.isnan(catalog.stated_probability)
    shipped = np.ones(len(catalog), dtype=bool)
    if catalog.shipped is not None:  # in a roadmap, what has not shipped is expected to have no buyers
        shipped = np.isin(np.arange(len(catalog)), catalog.shipped)
    worthless = "No one bought {}, so the expected value is 0. State a probability."
    unmined = "No one bought {}, so no dependency can be mined there. The stated probability is used."
    universal = "Everyone bought {}, so no dependency can be mined there; see dependencies.always_bought."
    if purchases.accounts:
        entitled = purchases.accounts.entitled
        in_a_tier = purchases.accounts.holds.any(axis=0)  # that those who buy an add-on use it is no news
        unused = "No account that could use {} does"
        unsold = "No account could use {}, since none has it in its tier or as an add-on"
        no_value = ", so the expected value is 0. Check the name that it has in the usage, or state a probability."
        used_by_all = "Every account that could use {} does, so no dependency can be mined there."
        return [
            *warn("never_bought", unbought & (entitled > 0) & ~stated, unused + no_value),
            *warn("never_bought", unbought & (entitled > 0) & stated, f"{unused}. The stated probability is used."),
            *warn("never_bought", (entitled == 0) & ~stated, f"{unsold}. Add it to [today], or state a probability."),
            *warn("always_bought", in_a_tier & ~unbought & (purchases.buyers == entitled), used_by_all),
        ]
    return [
        *warn("never_bought", unbought & ~stated, worthless),
        *warn("never_bought", unbought & stated & shipped, unmined),
        *warn("always_bought", purchases.buyers == purchases.customers, universal),
    ]
