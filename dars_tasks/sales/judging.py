"""Which sales rows are accepted. Each field's distinct texts go through the gate, and a row fails with its texts."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..domain.catalog import Bools, Floats, Ints
from ..formats import limits
from ..formats.dates import parse_days
from ..formats.grid import is_sound
from ..formats.numbers import parse_numbers
from ..formats.spelling import ROUNDED_ID, TOTAL, Ids
from ..settings.sales import SalesSettings
from ..validation.checks import Check, Gate
from .overlap import mark_overlap
from .reasons import WORDING, Reason
from .records import Sales

Reasons = NDArray[np.uint8]

_BROKEN_ID = r"[\r\n]|^#(?:N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|UNCOMPUTED!)$"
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
_SHAPE = Check("row_well_formed", "flaw", "absent")


@dataclass(frozen=True, eq=False)
class Judged:
    """`reasons` is per record; the rest is per text of its field."""

    sales: Sales
    reasons: Reasons
    positions: Ints  # in the catalog; -1 for an unlisted or blank item
    quantities: pl.DataFrame  # as `settle` returns them
    days: pl.DataFrame
    sound_customers: Ints  # per file: how many of its first customer ids passed

    @property
    def accepted(self) -> Bools:
        accepted: Bools = self.reasons == 0
        return accepted

    @property
    def amounts(self) -> Floats:
        return self.quantities["value"].fill_null(1.0).to_numpy()


def judge(sales: Sales, ids: Ids, settings: SalesSettings, gate: Gate, as_of: date) -> Judged:
    items = sales.texts["requirement"]["text"]
    found = {item: ids.find(item) for item in items.unique()}
    positions = np.array([-1 if (position := found[item]) is None else position for item in items], dtype=np.int64)
    summaries = [file.summary for file in sales.files]
    quantities = parse_numbers(sales.texts["quantity"].with_columns(fraction=False), summaries, settings.decimal)
    days = parse_days(sales.texts["date"])

    customers, sound_customers = _customers(sales, gate)
    reasons = np.zeros(sales.records.height, dtype=np.uint8)
    _apply(reasons, sales, "customer", customers)
    _apply(reasons, sales, "requirement", _requirements(sales, gate))
    _apply(reasons, sales, "flaw", _shapes(sales, gate))
    amount = pl.when(pl.col("text") == "").then(1.0).otherwise(pl.col("value").fill_null(np.inf))
    bad_amounts = _run(gate, quantities.select(quantity=amount), _QUANTITY)
    if bad_amounts.any():
        # In wide sales a column that is no requirement may hold anything.
        ignored = _has_layout(sales, "requirement", "wide") & (positions < 0)
        np.maximum(reasons, bad_amounts[sales.codes("quantity")] * ~ignored[sales.codes("requirement")], out=reasons)
    _mark_totals(reasons, sales)
    _spread_over_rows(reasons, sales)
    mark_overlap(reasons, sales, positions)  # before the window, since a later export may have corrected the date
    if settings.window_days:
        dated = sales.of_files("date", lambda file: file.has("date"))  # an undated file is one error
        _apply(reasons, sales, "date", _window(days, gate, as_of, settings.window_days) * dated)
    return Judged(sales, reasons, positions, quantities, days, sound_customers)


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


def _window(days: pl.DataFrame, gate: Gate, as_of: date, length: int) -> Reasons:
    age = (pl.lit(as_of) - pl.col("value")) / timedelta(days=1)
    inside = Check("date_in_window", "age", "between", 0, length - 1)
    values = days.select(day=pl.col("value").cast(pl.Int32), age=age)
    return _run(gate, values, {_DATE_PRESENT: Reason.BAD_DATE, inside: Reason.OUTSIDE_WINDOW})


def _mark_totals(reasons: Reasons, sales: Sales) -> None:
    """A last row that starts with "Total" is a sum, unless it names a purchase: then it is a company of that name."""
    if not len(reasons):
        return
    for last in np.flatnonzero(np.append(sales.file[1:] != sales.file[:-1], True)):
        customer, item = (
            sales.texts[name]["text"][sales.records[name][int(last)]] for name in ("customer", "requirement")
        )
        wide = sales.files[sales.file[last]].layout == "wide"
        if TOTAL.fullmatch(customer if wide else customer + item):
            reasons[last] = Reason.TOTAL_ROW


def _spread_over_rows(reasons: Reasons, sales: Sales) -> None:
    """The records of one row stand or fall together."""
    if reasons.any() and not sales.starts_row.all():
        starts = np.flatnonzero(sales.starts_row)
        reasons[:] = np.repeat(np.maximum.reduceat(reasons, starts), np.diff(starts, append=len(reasons)))
