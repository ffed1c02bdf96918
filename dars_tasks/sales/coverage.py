"""How the sales and the requirements cover each other."""

from datetime import date
from difflib import get_close_matches

import numpy as np
import polars as pl

from ..backlog.items import Items
from ..domain.catalog import Catalog
from ..domain.findings import Finding
from ..domain.purchases import Purchases
from ..formats.spelling import Ids, shown
from ..settings.sales import SalesSettings
from .reasons import Reason
from .row_validation import Judged
from .tally import Tally

_MOST_NAMED = 10
_SWAPPED = "The customer column holds requirement ids: are the two swapped? Check `columns` in [sales]."


def emptiness_findings(tally: Tally, settings: SalesSettings, as_of: date | None) -> list[Finding]:
    files = tally.judged.sales.files
    if tally.accepted.any() or (tally.faults.any() and settings.max_rejected < 1):
        message = "The export is empty: it has a header but no rows."
        return [Finding("warning", "empty", message, f.name) for f in files if not f.summary.rows_read and not f.gone]
    if tally.rows[:, Reason.OUTSIDE_WINDOW].any():
        days = tally.judged.days["value"]
        message = (
            f"No sale is within the {settings.window_days:,} days up to {as_of}; they run from {days.min()!s} to "
            f"{days.max()!s}. Pass --as-of, or raise sales.window_days."
        )
        return [Finding("error", "empty_window", message)]
    if tally.rows[:, Reason.TOO_LATE].any():
        return [Finding("error", "empty_window", f"No sale is dated {as_of} or earlier. Pass a later --as-of.")]
    if tally.rows[:, Reason.FILTERED].any() or tally.faults.any():
        cause = "removed by sales.keep or sales.drop" if tally.rows[:, Reason.FILTERED].any() else "faulty"
        message = f"No row counts: all are {cause}. List them with `dars check --set-aside`."
        return [Finding("error", "no_rows", message, files[-1].name)]
    message = "The export is empty: it has a header but no sales. Export it again."
    return [Finding("error", "empty", message, file.name) for file in files]


def item_findings(judged: Judged, ids: Items) -> list[Finding]:
    sales = judged.sales
    items = sales.texts["requirement"].with_columns(
        rows=sales.uses("requirement", judged.accepted), listed=judged.items >= 0, known=judged.known
    )
    items = items.filter(pl.col("rows") > 0)
    unlisted = items.filter(~pl.col("known") & (pl.col("text") != ""))
    if items.is_empty() or (unlisted.is_empty() and items["listed"].any()):
        return []
    customers = sales.texts["customer"]
    swapped = [
        file
        for file in sorted(set(unlisted["file"]) - set(items.filter("listed")["file"]))
        if any(ids.find(customer) is not None for customer in customers.filter(file=file)["text"].head(1000))
    ]
    commonest = _commonest(unlisted.filter(~pl.col("file").is_in(swapped)), customers["text"])
    if items["listed"].any():
        named, distinct = "; ".join(shown(item) + _near(item, ids) for item in commonest), unlisted["text"].n_unique()
        message = (
            f"Sold items that are not among the requirements, and are ignored: {distinct:,}, on "
            f"{unlisted['rows'].sum():,} rows.{f' The commonest: {named}.' if named else ''} "
            "If one is a plan or an article that grants requirements, list it in [items]."
        )
        return [
            *(Finding("warning", "swapped_columns", _SWAPPED, sales.files[file].name) for file in swapped),
            Finding("warning", "unlisted_items", message, count=distinct),
        ]
    example = f"The sales name {shown(commonest[0])}, the requirements {shown(ids.ids[0])}. " if len(commonest) else ""
    remedy = (
        "Check `columns`, `layout`, `separator` and `encoding` in [sales], or say in [items] what each item grants."
    )
    hint = _SWAPPED if swapped else example + remedy
    return [Finding("error", "no_match", f"No sale matches any requirement. {hint}", sales.files[-1].name)]


def buyer_findings(purchases: Purchases, catalog: Catalog) -> list[Finding]:
    findings, buyers, customers = [], purchases.buyers, purchases.customers
    stated = ~np.isnan(catalog.stated_probability)
    # In a roadmap, what has not shipped is expected to have no buyers.
    unbuilt = ~np.isin(np.arange(len(catalog)), catalog.shipped or ()) & (catalog.shipped is not None)
    unmined = "so no dependency can be mined there"
    for check_name, which, message in (
        ("never_bought", (buyers == 0) & ~stated, "No one bought {}, so the expected value is 0. State a probability."),
        (
            "never_bought",
            (buyers == 0) & stated & ~unbuilt,
            f"No one bought {{}}, {unmined}. The stated probability is used.",
        ),
        ("always_bought", buyers == customers, f"Everyone bought {{}}, {unmined}; see dependencies.always_bought."),
    ):
        if count := int(which.sum()):
            names = ", ".join(catalog.ids[position] for position in np.flatnonzero(which)[: 5 * _MOST_NAMED])
            more = f" and {count - 5 * _MOST_NAMED:,} more" if count > 5 * _MOST_NAMED else ""
            findings.append(Finding("warning", check_name, message.format(names + more), count=count))
    return findings


def _commonest(items: pl.DataFrame, customers: pl.Series) -> pl.Series:
    """Those that may be quoted: a shifted cell can put a customer's id among the items."""
    counted = items.filter(~pl.col("text").str.contains("@", literal=True)).group_by("text").agg(pl.sum("rows"))
    texts = counted.sort("rows", "text", descending=[True, False])["text"].head(100)
    return texts.filter(~texts.is_in(customers.filter(customers.is_in(texts.implode())).implode())).head(_MOST_NAMED)


def _near(item: str, ids: Ids) -> str:
    """A remark if a listed id differs only as much as a typo or a lost zero would make it."""
    bare = {id_.lstrip("0"): id_ for id_ in ids.ids}
    if item.lstrip("0") in bare:
        return f" (differs from {shown(bare[item.lstrip('0')])} only in leading zeros)"
    near = get_close_matches(item, ids.ids, n=1, cutoff=0.85)
    return f" (like {shown(near[0])})" if near else ""
