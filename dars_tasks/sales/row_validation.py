"""Which sales rows are accepted. Each field's distinct texts go through the gate, and a row fails with its texts."""

import hashlib
import re
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ..backlog.items import Items
from ..domain.catalog import Bools, Floats, Ints
from ..formats import limits
from ..formats.dates import parse_days
from ..formats.grid import is_sound
from ..formats.numbers import parse_numbers
from ..formats.spelling import ROUNDED_ID, SPREADSHEET_ERROR, TOTAL
from ..settings.sales import SalesSettings
from ..validation.checks import Check, Gate
from ..validation.fingerprint import validation_fingerprint
from .grouping import LABEL
from .overlap import mark_overlap
from .reasons import WORDING, Reason
from .records import Sales

Reasons = NDArray[np.uint8]

_BROKEN_ID = rf"[\r\n]|{SPREADSHEET_ERROR}"
_CUSTOMER = {
    Check("customer_present", "customer", "present"): Reason.NO_CUSTOMER,
    Check("customer_not_rounded", "customer", "unlike", pattern=ROUNDED_ID): Reason.ROUNDED_ID,
    Check("customer_well_formed", "customer", "unlike", pattern=_BROKEN_ID): Reason.BAD_CUSTOMER,
    Check("customer_length", "length", "between", 0, limits.ID_CHARACTERS): Reason.BAD_CUSTOMER,
}
_REQUIREMENT = {
    Check("requirement_present", "requirement", "present"): Reason.NO_REQUIREMENT,
    Check("requirement_not_rounded", "requirement", "unlike", pattern=ROUNDED_ID): Reason.ROUNDED_ID,
    Check("requirement_well_formed", "requirement", "unlike", pattern=r"[\r\n]"): Reason.BAD_REQUIREMENT,
    Check("requirement_length", "length", "between", 0, limits.ID_CHARACTERS): Reason.BAD_REQUIREMENT,
}
_QUANTITY = {
    Check("quantity_range", "quantity", "between", -limits.LARGEST_NUMBER, limits.LARGEST_NUMBER): Reason.BAD_QUANTITY
}
_DATE_PRESENT = Check("date_present", "day", "present")
_UNTIL_READABLE = Check("until_readable", "unreadable", "absent")
_NEVER = r"(?i)^(|-|0|null|none|n/?a|na[nt]|never|0000-00-00)$|\b(2[2-9]|[3-9]\d)\d\d\b|^(99991231|2534\d{8})$"
_SHAPE = Check("row_well_formed", "flaw", "absent")


@dataclass(frozen=True, eq=False)
class Judged:
    """`reasons` is per record; the rest is per text of its field."""

    sales: Sales
    reasons: Reasons
    items: Ints  # a row of `grants`; -1 for a text that grants nothing
    known: Bools  # whether it is a requirement, or an item of the table
    grants: csr_array  # a row per item, the requirements first, and a column per requirement
    quantities: pl.DataFrame  # as `settle` returns them
    days: pl.DataFrame
    ends: pl.DataFrame | None  # the days of `until`
    sound_customers: Ints  # per file: how many of its first customer ids passed

    @property
    def accepted(self) -> Bools:
        accepted: Bools = self.reasons == 0
        return accepted

    @property
    def amounts(self) -> Floats:
        return self.quantities["value"].fill_null(1.0).to_numpy()


def judge(sales: Sales, sold: Items, settings: SalesSettings, gate: Gate, as_of: date | None) -> Judged:
    items, known, labels, grants = _items(sales, sold)
    summaries = [file.summary for file in sales.files]
    quantities = parse_numbers(sales.texts["quantity"].with_columns(fraction=False), summaries, settings.decimal)
    days, ends = _days(sales)

    customers, sound_customers = _customers(sales, gate)
    reasons = np.zeros(sales.records.height, dtype=np.uint8)
    _apply(reasons, sales, "customer", customers)
    _apply(reasons, sales, "requirement", np.maximum(_requirements(sales, gate), labels * np.uint8(Reason.SUBTOTAL)))
    shapes = _shapes(sales, gate)
    filtered = shapes == Reason.FILTERED
    _apply(reasons, sales, "flaw", shapes * ~filtered)
    amount = pl.when(pl.col("text") == "").then(1.0).otherwise(pl.col("value").fill_null(np.inf))
    bad_amounts = _run(gate, quantities.select(quantity=amount), _QUANTITY)
    if bad_amounts.any():
        # In wide sales a column that is no requirement may hold anything.
        ignored = _has_layout(sales, "requirement", "wide") & (items < 0)
        np.maximum(reasons, bad_amounts[sales.codes("quantity")] * ~ignored[sales.codes("requirement")], out=reasons)
    _mark_totals(reasons, sales, known)
    _spread_over_rows(reasons, sales)
    mark_overlap(reasons, sales, items, filtered)  # first, since a later export may have changed the date or status
    _apply(reasons, sales, "flaw", shapes * filtered)
    if settings.uses_dates:
        dated = sales.of_files("date", lambda file: file.has("date"))  # an undated file is one error
        _apply(reasons, sales, "date", _dates(days, gate, as_of, settings.window_days) * dated)
    if ends is not None:
        unreadable = pl.when(pl.col("value").is_null() & ~pl.col("text").str.contains(_NEVER)).then(1)
        _apply(
            reasons, sales, "until", _run(gate, ends.select(unreadable=unreadable), {_UNTIL_READABLE: Reason.BAD_UNTIL})
        )
    return Judged(sales, reasons, items, known, grants, quantities, days, ends, sound_customers)


def _items(sales: Sales, sold: Items) -> tuple[Ints, Bools, Bools, csr_array]:
    """Per text its item, whether it is known, and whether it is the label of a sum; and what the items grant."""
    texts, size = sales.texts["requirement"]["text"], len(sold.ids)
    granted: dict[int | str, set[int]] = {position: set() for position in range(size)}
    rows: dict[int | str, int] = {position: position for position in range(size)}
    verdicts = {}
    for text in texts.unique().sort():
        is_label = bool(re.match(LABEL, text))
        grants, row = sold.grants(text, by_pattern=not is_label), -1
        if grants:
            row = rows.setdefault(identity := sold.identity(text), len(rows))
            granted[identity] = grants
        verdicts[text] = row, grants is not None, is_label and grants is None
    items, known, labels = np.array([verdicts[text] for text in texts], dtype=np.int64).reshape(-1, 3).T
    pairs = [(rows[identity], position) for identity, grants in granted.items() for position in grants]
    places = tuple(np.array(pairs, dtype=np.int32).reshape(-1, 2).T)
    matrix = csr_array((np.ones(len(pairs), dtype=bool), places), shape=(len(rows), size))
    return items, known > 0, (labels > 0) & _has_layout(sales, "requirement", "long"), matrix


def _days(sales: Sales) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    """The two columns of dates are settled as one, since a file writes both alike."""
    dates = sales.texts["date"]
    if "until" not in sales.texts:
        return parse_days(dates), None
    both = parse_days(pl.concat([dates, sales.texts["until"]]))
    return both[: dates.height], both[dates.height :]


def _run(gate: Gate, values: pl.DataFrame, checks: dict[Check, Reason]) -> Reasons:
    failing = gate("sales", values, list(checks))
    per_check = [failing[check.name] * np.uint8(reason) for check, reason in checks.items()]
    return np.asarray(np.max(per_check, axis=0), dtype=np.uint8)


def _apply(reasons: Reasons, sales: Sales, field: str, per_text: Reasons) -> None:
    if per_text.any():
        np.maximum(reasons, per_text[sales.codes(field)], out=reasons)


def _has_layout(sales: Sales, field: str, layout: str) -> Bools:
    return sales.of_files(field, lambda file: file.layout == layout)


def _ids(sales: Sales, field: str, gate: Gate, checks: dict[Check, Reason], among: Bools) -> Reasons:
    texts, text = sales.texts[field], pl.col("text")
    blank = (texts["text"] == "").to_numpy()
    checked = np.where(blank, _has_layout(sales, field, "long"), among)  # elsewhere a blank is allowed
    values = texts.filter(checked).select(pl.when(text != "").then(text).alias(field), length=text.str.len_chars())
    reasons = np.zeros(texts.height, dtype=np.uint8)
    reasons[checked] = _run(gate, values, checks)
    return reasons


def customer_checks_fingerprint() -> str:
    """Hash all that decides whether a customer id passes: the checks, this module and the code that runs them."""
    digest = hashlib.sha256(f"{validation_fingerprint()} {list(_CUSTOMER)}".encode())
    digest.update(Path(__file__).read_bytes())
    return digest.hexdigest()


def _customers(sales: Sales, gate: Gate) -> tuple[Reasons, Ints]:
    """Ids that passed on an earlier night are not checked again; there may be millions."""
    texts = sales.texts["customer"]
    file = texts["file"].to_numpy()
    rank = texts.select(pl.int_range(pl.len()).over("file")).to_series().to_numpy()
    known = np.array([file.sound_customers for file in sales.files])
    reasons = _ids(sales, "customer", gate, _CUSTOMER, rank >= known[file])
    sound = np.bincount(file, minlength=len(sales.files)).astype(np.int64)
    failed = (reasons > 0) & (reasons != Reason.NO_CUSTOMER)
    np.minimum.at(sound, file[failed], rank[failed])
    return reasons, sound


def _requirements(sales: Sales, gate: Gate) -> Reasons:
    return _ids(sales, "requirement", gate, _REQUIREMENT, ~_has_layout(sales, "requirement", "wide"))


def _shapes(sales: Sales, gate: Gate) -> Reasons:
    flaws = sales.texts["flaw"].select(flaw=pl.when(~is_sound(pl.col("text"))).then("text"))
    by_wording = {wording: reason for reason, wording in WORDING.items()}
    failing = gate("sales", flaws, [_SHAPE])[_SHAPE.name]
    return np.array(
        [by_wording[flaw] if fails else 0 for flaw, fails in zip(flaws["flaw"], failing, strict=True)], np.uint8
    )


def _dates(days: pl.DataFrame, gate: Gate, as_of: date | None, window_days: int | None) -> Reasons:
    day, age = pl.col("value").cast(pl.Int32), (pl.lit(as_of, pl.Date) - pl.col("value")) / timedelta(days=1)
    if window_days:
        timely = {Check("date_in_window", "age", "between", 0, window_days - 1): Reason.OUTSIDE_WINDOW}
    else:
        day = pl.when(pl.col("text") == "").then(0).otherwise(day)  # only a window needs every date
        timely = {Check("date_reached", "age", "between", 0, limits.LARGEST_NUMBER): Reason.TOO_LATE}
    return _run(gate, days.select(day=day, age=age), {_DATE_PRESENT: Reason.BAD_DATE} | timely)


def _mark_totals(reasons: Reasons, sales: Sales, known: Bools) -> None:
    """A last row that starts with "Total" is a sum, unless it names a purchase: then it is a company of that name.

    Notes may follow it.
    """
    if not len(reasons):
        return
    for last in np.flatnonzero(np.append(sales.file[1:] != sales.file[:-1], True)):
        while reasons[last] == Reason.NOTE and last and sales.file[last - 1] == sales.file[last]:
            last -= 1
        customer, item = (
            sales.texts[name]["text"][sales.records[name][int(last)]] for name in ("customer", "requirement")
        )
        layout = sales.files[sales.file[last]].layout
        is_count = layout == "list" and item.isdecimal() and not known[sales.codes("requirement")[last]]
        if TOTAL.fullmatch(customer if layout == "wide" or is_count else customer + item):
            reasons[last] = Reason.TOTAL_ROW


def _spread_over_rows(reasons: Reasons, sales: Sales) -> None:
    """The records of one row stand or fall together."""
    if reasons.any() and not sales.starts_row.all():
        starts = np.flatnonzero(sales.starts_row)
        reasons[:] = np.repeat(np.maximum.reduceat(reasons, starts), np.diff(starts, append=len(reasons)))
