"""Which sales rows are accepted. Each field's distinct texts go through the checker, and a row fails with its texts."""

import hashlib
import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ..backlog.items import ItemIndex
from ..domain.catalog import Bools, Floats, Ints
from ..formats import limits
from ..formats.dates import parse_days
from ..formats.grid import is_usable_row
from ..formats.numbers import parse_numbers
from ..formats.spelling import ROUNDED_ID, SPREADSHEET_ERROR
from ..formats.vocabulary import TOTAL_LABEL, is_grand_total
from ..settings.accounts import AccountsSettings
from ..settings.sales import ExportSettings
from ..validation.ahead import EarlyVerdicts
from ..validation.checks import Check, Checker
from ..validation.fingerprint import validation_fingerprint
from .overlap import mark_overlap
from .reasons import ACCEPTED, WORDING, Reason
from .records import Sales

Reasons = NDArray[np.uint8]  # each a `Reason`, or ACCEPTED
_Suite = Callable[[pl.DataFrame, Sequence[Check]], dict[str, Bools]]  # a checker that has its suite's name

_BROKEN_ID = rf"[\r\n]|{SPREADSHEET_ERROR}"
_CUSTOMER_CHECKS = {
    Check("customer_present", "customer", "present"): Reason.NO_CUSTOMER,
    Check("customer_not_rounded", "customer", "unlike", pattern=ROUNDED_ID): Reason.ROUNDED_ID,
    Check("customer_well_formed", "customer", "unlike", pattern=_BROKEN_ID): Reason.BAD_CUSTOMER,
    Check("customer_length", "length", "between", 0, limits.ID_CHARACTERS): Reason.BAD_CUSTOMER,
}
_REQUIREMENT_CHECKS = {
    Check("requirement_present", "requirement", "present"): Reason.NO_REQUIREMENT,
    Check("requirement_not_rounded", "requirement", "unlike", pattern=ROUNDED_ID): Reason.ROUNDED_ID,
    Check("requirement_well_formed", "requirement", "unlike", pattern=r"[\r\n]"): Reason.BAD_REQUIREMENT,
    Check("requirement_length", "length", "between", 0, limits.ID_CHARACTERS): Reason.BAD_REQUIREMENT,
}
_TIER_CHECKS = {
    Check("tier_present", "requirement", "present"): Reason.NO_TIER,
    Check("tier_not_rounded", "requirement", "unlike", pattern=ROUNDED_ID): Reason.ROUNDED_ID,
    Check("tier_well_formed", "requirement", "unlike", pattern=_BROKEN_ID): Reason.BAD_TIER,
    Check("tier_length", "length", "between", 0, limits.ID_CHARACTERS): Reason.BAD_TIER,
}
_QUANTITY_CHECKS = {
    Check("quantity_range", "quantity", "between", -limits.LARGEST_NUMBER, limits.LARGEST_NUMBER): Reason.BAD_QUANTITY
}
_UNTIL_CHECKS = {Check("until_readable", "unreadable", "absent"): Reason.BAD_UNTIL}
_DATE_PRESENT = Check("date_present", "day", "present")
_ROW_WELL_FORMED = Check("row_well_formed", "flaw", "absent")
# How exports write that a subscription has no end: as nothing, or as a day in the far future.
_NO_END = r"(?i)^(|-|0|null|none|n/?a|na[nt]|never|0000-00-00)$|\b(2[2-9]|[3-9]\d)\d\d\b|^(99991231|2534\d{8})$"


@dataclass(frozen=True, eq=False)
class ValidatedSales:
    """Sales with the meaning of each text, and with the reason, if any, for which each record is set aside."""

    sales: Sales
    reasons: Reasons  # per record
    items: Ints  # per text of `requirement`: its row of `grants`, or -1 if it grants nothing
    known: Bools  # per text of `requirement`: whether it is a requirement, or an item of the items table
    grants: csr_array  # a row per item, the requirements first, and a column per requirement
    quantities: pl.DataFrame  # per text of `quantity`, as `parse_numbers` returns them
    days: pl.DataFrame  # per text of `date`, as `parse_days` returns them
    ends: pl.DataFrame | None  # the same for `until`
    sound_customers: Ints  # per file: how many of its first customer ids passed

    @property
    def accepted(self) -> Bools:
        """Whether each record is accepted."""
        accepted: Bools = self.reasons == ACCEPTED
        return accepted

    @property
    def quantity_values(self) -> Floats:
        """The number for each text of `quantity`. A blank is 1."""
        return self.quantities["value"].fill_null(1.0).to_numpy()


def validate_rows(
    sales: Sales, items: ItemIndex, settings: ExportSettings, checker: Checker, as_of: date | None
) -> ValidatedSales:
    """Parse and check each distinct text, and set aside the rows that hold one that fails."""
    suite = partial(checker, settings.section)
    item_of_text, known, grants = _match_items(sales, items)
    summaries = [file.summary for file in sales.files]
    quantities = parse_numbers(sales.texts["quantity"].with_columns(fraction=False), summaries, settings.decimal)
    days, ends = _parse_dates(sales)

    reasons = np.zeros(sales.records.height, dtype=np.uint8)
    of_customers, sound_customers = _check_customers(sales, suite)
    _add_reasons(reasons, sales, "customer", of_customers)
    if isinstance(settings, AccountsSettings):
        _add_bad_tiers(reasons, sales, suite, known, settings)
    else:
        _add_reasons(reasons, sales, "requirement", _check_items(sales, suite, known, _REQUIREMENT_CHECKS))
    from_reading = _reasons_from_reading(sales, suite)
    is_filtered = from_reading == Reason.FILTERED
    _add_reasons(reasons, sales, "flaw", _only_where(~is_filtered, from_reading))
    _add_bad_quantities(reasons, sales, suite, quantities, item_of_text)
    _mark_grand_totals(reasons, sales, known)
    _spread_over_rows(reasons, sales)
    # Overlap comes before the filters and the dates, since a later export may have changed a line's status or date.
    mark_overlap(reasons, sales, item_of_text, is_filtered)
    _add_reasons(reasons, sales, "flaw", _only_where(is_filtered, from_reading))
    if settings.uses_dates:
        dated = sales.texts_in_files("date", lambda file: file.has("date"))  # an undated file is one error
        _add_reasons(reasons, sales, "date", _only_where(dated, _check_dates(days, suite, as_of, settings.window_days)))
    if ends is not None:
        unreadable = pl.when(pl.col("value").is_null() & ~pl.col("text").str.contains(_NO_END)).then(1)
        _add_reasons(reasons, sales, "until", _run_checks(suite, ends.select(unreadable=unreadable), _UNTIL_CHECKS))
    return ValidatedSales(sales, reasons, item_of_text, known, grants, quantities, days, ends, sound_customers)


def customer_checks_fingerprint() -> str:
    """Hash all that decides whether a customer id passes: the checks, this module and the code that runs them."""
    digest = hashlib.sha256(f"{validation_fingerprint()} {list(_CUSTOMER_CHECKS)}".encode())
    digest.update(Path(__file__).read_bytes())
    return digest.hexdigest()


def judging_customers(sales: Sales, early: EarlyVerdicts) -> AbstractContextManager[None]:
    """Have the customer ids of a file that was just read checked during the block, for `validate_rows` to use."""
    if sales.section != "sales":  # a billing export is stored in a moment
        return nullcontext()
    _, values = _ids_to_check(sales, "customer", np.ones(sales.texts["customer"].height, dtype=bool))
    return early.judging(sales.section, values, list(_CUSTOMER_CHECKS))


def _match_items(sales: Sales, items: ItemIndex) -> tuple[Ints, Bools, csr_array]:
    """Return the `items`, `known` and `grants` of `ValidatedSales`."""
    texts = sales.texts["requirement"]["text"]
    requirements = len(items.ids)
    row_of_item: dict[int | str, int] = {position: position for position in range(requirements)}
    granted_by_row: dict[int, set[int]] = {}
    row_of_text = {}
    known = set()
    for text in texts.unique().sort():
        # No wildcard may take the label of a total for an item.
        granted = items.grants(text, by_pattern=not re.match(TOTAL_LABEL, text))
        if granted is not None:
            known.add(text)
        if granted:
            row_of_text[text] = row_of_item.setdefault(items.identity(text), len(row_of_item))
            granted_by_row[row_of_text[text]] = granted
    pairs = [(row, position) for row, granted in granted_by_row.items() for position in granted]
    coordinates = tuple(np.array(pairs, dtype=np.int32).reshape(-1, 2).T)
    grants = csr_array((np.ones(len(pairs), dtype=bool), coordinates), shape=(len(row_of_item), requirements))
    item_of_text = np.array([row_of_text.get(text, -1) for text in texts], dtype=np.int64)
    return item_of_text, np.array([text in known for text in texts], dtype=bool), grants


def _parse_dates(sales: Sales) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    """Parse the texts of `date` and `until`. They are parsed as one column, since a file writes both alike."""
    dates = sales.texts["date"]
    if "until" not in sales.texts:
        return parse_days(dates), None
    both = parse_days(pl.concat([dates, sales.texts["until"]]))
    return both[: dates.height], both[dates.height :]


def _run_checks(suite: _Suite, values: pl.DataFrame, checks: dict[Check, Reason]) -> Reasons:
    """Return for each value the reason of the checks that it fails."""
    failing = suite(values, list(checks))
    reasons = np.zeros(values.height, dtype=np.uint8)
    for check in sorted(checks, key=checks.__getitem__):
        reasons[failing[check.name]] = checks[check]
    return reasons


def _only_where(mask: Bools, reasons: Reasons) -> Reasons:
    return np.where(mask, reasons, np.uint8(ACCEPTED))


def _add_reasons(reasons: Reasons, sales: Sales, field: str, of_texts: Reasons) -> None:
    """Give each record the reason of its text in this field, unless it has one that takes precedence."""
    if of_texts.any():
        np.maximum(reasons, of_texts[sales.codes(field)], out=reasons)


def _is_in_layout(sales: Sales, field: str, layout: str) -> Bools:
    return sales.texts_in_files(field, lambda file: file.layout == layout)


def _ids_to_check(sales: Sales, field: str, among: Bools) -> tuple[Bools, pl.DataFrame]:
    """Tell which texts to check, and return them. A blank is checked in long sales only: the other layouts allow it."""
    texts = sales.texts[field]
    text = pl.col("text")
    is_checked = np.where((texts["text"] == "").to_numpy(), _is_in_layout(sales, field, "long"), among)
    values = texts.filter(is_checked).select(pl.when(text != "").then(text).alias(field), length=text.str.len_chars())
    return is_checked, values


def _check_ids(sales: Sales, field: str, suite: _Suite, checks: dict[Check, Reason], among: Bools) -> Reasons:
    """Check these texts of a field."""
    is_checked, values = _ids_to_check(sales, field, among)
    reasons = np.zeros(len(is_checked), dtype=np.uint8)
    reasons[is_checked] = _run_checks(suite, values, checks)
    return reasons


def _check_customers(sales: Sales, suite: _Suite) -> tuple[Reasons, Ints]:
    """Return the reason of each customer id, and how many of each file's first ids are sound.

    Ids that passed in an earlier run are not checked again; there may be millions.
    """
    texts = sales.texts["customer"]
    file_of_text = texts["file"].to_numpy()
    place_in_file = texts.select(pl.int_range(pl.len()).over("file")).to_series().to_numpy()
    passed_before = np.array([file.sound_customers for file in sales.files])
    reasons = _check_ids(sales, "customer", suite, _CUSTOMER_CHECKS, place_in_file >= passed_before[file_of_text])
    sound = np.bincount(file_of_text, minlength=len(sales.files)).astype(np.int64)
    failed = (reasons != ACCEPTED) & (reasons != Reason.NO_CUSTOMER)
    np.minimum.at(sound, file_of_text[failed], place_in_file[failed])
    return reasons, sound


def _check_items(sales: Sales, suite: _Suite, known: Bools, checks: dict[Check, Reason]) -> Reasons:
    """Return the reason of each item's text. In long sales, an unknown item such as "Subtotal" is a label."""
    reasons = _check_ids(sales, "requirement", suite, checks, ~_is_in_layout(sales, "requirement", "wide"))
    is_label = sales.texts["requirement"]["text"].str.contains(TOTAL_LABEL).to_numpy()
    reasons[is_label & ~known & _is_in_layout(sales, "requirement", "long")] = Reason.SUBTOTAL
    return reasons


def _add_bad_tiers(reasons: Reasons, sales: Sales, suite: _Suite, known: Bools, settings: AccountsSettings) -> None:
    """Set aside the accounts' rows whose tier is faulty. It may be blank beside add-ons, or if the settings say so."""
    of_records = _check_items(sales, suite, known, _TIER_CHECKS)[sales.codes("requirement")]
    may_be_blank = np.full(len(reasons), "" in settings.tiers)
    if "add_ons" in sales.texts:
        may_be_blank |= (sales.decode("add_ons") != "").to_numpy()
    of_records[may_be_blank & (of_records == Reason.NO_TIER)] = ACCEPTED
    np.maximum(reasons, of_records, out=reasons)


def _reasons_from_reading(sales: Sales, suite: _Suite) -> Reasons:
    """Return the reason for which each text of `flaw` stands."""
    texts = sales.texts["flaw"].select(flaw=pl.when(~is_usable_row(pl.col("text"))).then("text"))
    by_wording = {wording: reason for reason, wording in WORDING.items()}
    failing = suite(texts, [_ROW_WELL_FORMED])[_ROW_WELL_FORMED.name]
    reasons = np.zeros(texts.height, dtype=np.uint8)
    reasons[failing] = [by_wording[wording] for wording in texts["flaw"].filter(failing)]
    return reasons


def _add_bad_quantities(reasons: Reasons, sales: Sales, suite: _Suite, quantities: pl.DataFrame, items: Ints) -> None:
    """Set aside the records whose quantity is no number. In wide sales, a column that is no item may hold anything."""
    number = pl.when(pl.col("text") == "").then(1.0).otherwise(pl.col("value").fill_null(np.inf))
    of_texts = _run_checks(suite, quantities.select(quantity=number), _QUANTITY_CHECKS)
    if of_texts.any():
        is_ignored = _is_in_layout(sales, "requirement", "wide") & (items < 0)
        of_records = _only_where(~is_ignored[sales.codes("requirement")], of_texts[sales.codes("quantity")])
        np.maximum(reasons, of_records, out=reasons)


def _check_dates(days: pl.DataFrame, suite: _Suite, as_of: date | None, window_days: int | None) -> Reasons:
    """Return the reason of each date that is unreadable, after the as-of date or outside the window."""
    day = pl.col("value").cast(pl.Int32)
    age = (pl.lit(as_of, pl.Date) - pl.col("value")) / timedelta(days=1)
    checks = {_DATE_PRESENT: Reason.BAD_DATE}
    if window_days:
        checks[Check("date_in_window", "age", "between", 0, window_days - 1)] = Reason.OUTSIDE_WINDOW
    else:
        day = pl.when(pl.col("text") == "").then(0).otherwise(day)  # only a window needs every date
        checks[Check("date_reached", "age", "between", 0, limits.LARGEST_NUMBER)] = Reason.TOO_LATE
    return _run_checks(suite, days.select(day=day, age=age), checks)


def _mark_grand_totals(reasons: Reasons, sales: Sales, known: Bools) -> None:
    """Set aside a file's last row if it starts with "Total". Notes may follow it.

    If the row names a purchase, it is that of a company of that name.
    """
    if not len(reasons):
        return
    ends_file = np.append(sales.file[1:] != sales.file[:-1], True)
    for last in np.flatnonzero(ends_file).tolist():
        while reasons[last] == Reason.NOTE and last > 0 and not ends_file[last - 1]:
            last -= 1
        customer = sales.texts["customer"]["text"][sales.records["customer"][last]]
        item_code = sales.records["requirement"][last]
        item = sales.texts["requirement"]["text"][item_code]
        layout = sales.files[sales.file[last]].layout
        item_is_a_sum = layout == "wide" or (layout == "list" and item.isdecimal() and not known[item_code])
        if item_is_a_sum:
            item = ""
        if is_grand_total(customer + item):
            reasons[last] = Reason.TOTAL_ROW


def _spread_over_rows(reasons: Reasons, sales: Sales) -> None:
    """Give all records of a row the same reason, since they stand or fall together."""
    if reasons.any() and not sales.starts_row.all():
        starts = np.flatnonzero(sales.starts_row)
        reasons[:] = np.repeat(np.maximum.reduceat(reasons, starts), np.diff(starts, append=len(reasons)))
