"""Reading dates as people write them, as days in UTC.

This takes two steps. When a file is read, `strip_times` removes the times, which leaves a few distinct texts however
many rows there are. `parse_days` decides later whether 03/04 is in March or April, when all the files can be compared.
"""

import re
import unicodedata
from datetime import date, timedelta

import polars as pl

from ..domain.findings import bad_input
from .ambiguity import resolve_readings

UNREADABLE = "?"  # what `strip_times` gives for a text that cannot be a date

_MINUTES_PER_DAY = 24 * 60
_SECONDS_PER_DAY = 60 * _MINUTES_PER_DAY
_LONGEST_DATE = 60  # characters; the rest of a cell is not looked at
_YEARS = range(1900, 2200)
_FIRST_SHORT_YEAR_OF_1900S = 69  # as in POSIX strptime, 68 is 2068 and 69 is 1969
_SERIAL_ORIGIN = date(1899, 12, 30)  # spreadsheets store a date as a serial number: the days since this one

_ISO_IN_UTC_OR_BLANK = r"^(?:\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?Z?)?)?$"
_TIMESTAMP = (
    r"(?i)^(?P<day>.*?)"
    r"(?:(?:T|,? +(?:at +)?)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" *(?P<am_pm>[ap]\.?m\.?)? *(?P<zone>[a-z]{1,4})?"
    r" *(?:(?P<offset_sign>[-+])(?P<offset_hours>\d\d?):?(?P<offset_minutes>\d\d)?)?)?$"
)
_UNIX_TIME = r"^(\d{10})(?:\d{3}|\.\d+)?$"  # in seconds or milliseconds; the group holds the whole seconds
_ZONE_HOURS = {
    "": 0, "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9,
    "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11,
}  # fmt: skip
_MONTHS = (  # how they start in English, German, French, Spanish, Italian, Portuguese and Dutch
    "jan|ene|gen", "feb|fev", "mar|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic",
)  # fmt: skip
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_FILLER_WORDS = ("st", "nd", "rd", "th", "of", "de", "er")  # as in "1st of May", "1 de mayo" and "1er mai"

_Readings = tuple[date | None, date | None]  # with the day first, and with the month first


def strip_times(texts: pl.Series, date_format: str | None) -> pl.Series:
    """Remove the time from each date.

    Where the time zone puts the moment on another day in UTC, the shift in days follows the date, as `|1` or `|-1`.
    """
    year_day_month = date_format is not None and re.match("%Y.?%d", date_format)  # it only looks like ISO 8601
    if texts.str.contains(_ISO_IN_UTC_OR_BLANK).all() and not year_day_month:
        return texts.str.head(len("yyyy-mm-dd"))
    distinct = texts.unique()
    try:
        return texts.replace_strict(distinct, _strip_any_times(distinct, date_format))
    except pl.exceptions.ComputeError:
        if date_format is None:
            raise
        message = f"sales.date_format '{date_format}' has an incomplete time. Give just the day, such as '%d/%m/%Y'."
        raise bad_input("settings", message) from None


def seconds_of_day(texts: pl.Series) -> pl.Series:
    """Return each date's time in UTC, in seconds into the day that `strip_times` gives. With no time it is 0."""
    text = pl.col("text")
    of_unix_time = text.str.extract(_UNIX_TIME).cast(pl.Int64, strict=False)
    day_fraction = ("0." + text.str.extract(r"^\d{5}[.,](\d+)$")).cast(pl.Float64, strict=False)
    of_serial_number = (day_fraction * _SECONDS_PER_DAY).floor().cast(pl.Int64)
    of_clock_time = 60 * _minutes_in_utc() + _number_or_zero("second")
    seconds = pl.coalesce(of_unix_time, of_serial_number, of_clock_time, 0) % _SECONDS_PER_DAY
    distinct = texts.unique()
    return texts.replace_strict(distinct, _timestamp_parts(distinct).select(seconds).to_series(), return_dtype=pl.Int32)


def parse_days(cells: pl.DataFrame) -> pl.DataFrame:
    """Read the day of each cell, given its `file` and its `text` from `strip_times`.

    The result has the columns of `resolve_readings`. The first reading puts the day before the month.
    """
    distinct = cells["text"].unique()
    pairs = pl.DataFrame(list(map(_shifted_readings, distinct)), {"first": pl.Date, "second": pl.Date}, orient="row")
    cells = cells.join(pairs.with_columns(distinct), on="text", how="left", maintain_order="left")
    has_dots = pl.col("text").str.contains(r"^\d+\. ?\d+\.")  # no country writes the month first with dots
    return resolve_readings(cells.with_columns(prior=pl.when(has_dots).then(True)))


def _timestamp_parts(texts: pl.Series) -> pl.DataFrame:
    """Return a frame with each `text`, and a column for each group of `_TIMESTAMP`."""
    plain_spaces = pl.col("text").str.replace_all(r"\s", " ")
    with_colons = plain_spaces.str.replace(r"^(\d{8}T\d\d)(\d\d)(\d\d)", "${1}:${2}:${3}")  # as for 20260225T101500
    return texts.to_frame("text").with_columns(with_colons.str.extract_groups(_TIMESTAMP).struct.unnest())


def _number_or_zero(part: str) -> pl.Expr:
    return pl.col(part).cast(pl.Int32, strict=False).fill_null(0)


def _minutes_in_utc() -> pl.Expr:
    """Count the minutes since midnight in UTC of the day that is written. The count is null in an unknown zone."""
    written_hour = _number_or_zero("hour")
    am_pm = pl.col("am_pm").str.head(1).str.to_lowercase()
    hour = (
        pl.when(am_pm.is_null())
        .then(written_hour)
        .when(am_pm == "p")
        .then(written_hour % 12 + 12)
        .otherwise(written_hour % 12)
    )
    zone_hours = pl.col("zone").fill_null("").str.to_uppercase().replace_strict(_ZONE_HOURS, default=None)
    offset_sign = pl.when(pl.col("offset_sign") == "-").then(-1).otherwise(1)
    offset = offset_sign * (60 * _number_or_zero("offset_hours") + _number_or_zero("offset_minutes"))
    return 60 * (hour - zone_hours) + _number_or_zero("minute") - offset


def _strip_any_times(texts: pl.Series, date_format: str | None) -> pl.Series:
    """Do the work of `strip_times` for dates of any form."""
    text = pl.col("text")
    day = pl.col("day")
    shift = _minutes_in_utc() // _MINUTES_PER_DAY
    suffix = pl.when(shift == 0).then(pl.lit("")).otherwise("|" + shift.cast(pl.String))
    if date_format:
        day_format = re.sub(r"[ T,]*%[HIT].*", "", date_format)
        by_day_format = day.str.to_date(day_format, strict=False).cast(pl.String)
        moment = text.str.to_datetime(date_format.replace(".%f", "%.f"), strict=False)
        by_whole_format = moment.dt.date().cast(pl.String)
        iso = pl.when(day.str.contains(r"^\d{4}-\d\d-\d\d$")).then(day)  # a workbook's own dates arrive in this form
        stripped = pl.coalesce(by_day_format + suffix, by_whole_format, iso + suffix)
    else:
        unix_seconds = text.str.extract(_UNIX_TIME).cast(pl.Int64, strict=False)
        serial_number = text.str.extract(r"^(\d{5})[.,]\d+$")
        stripped = pl.coalesce(pl.from_epoch(unix_seconds).dt.date().cast(pl.String), serial_number, day + suffix)
    result = pl.when(text == "").then(text).otherwise(stripped).fill_null(UNREADABLE)
    return _timestamp_parts(texts).select(result).to_series()


def _shifted_readings(stripped: str) -> _Readings:
    """Read a text from `strip_times` both ways, and apply its shift in days."""
    text, _, shift = stripped.partition("|")
    day_first, month_first = _readings(unicodedata.normalize("NFKD", text[:_LONGEST_DATE]).lower())
    if re.fullmatch(r"-?\d", shift):
        if day_first:
            day_first += timedelta(int(shift))
        if month_first:
            month_first += timedelta(int(shift))
    return day_first, month_first


def _readings(text: str) -> _Readings:
    """Read a day in lower case both ways. The readings differ only for three numbers that end with the year."""
    day: date | None
    if re.fullmatch(r"[2-7]\d{4}", text):
        day = _SERIAL_ORIGIN + timedelta(int(text))
        return day, day
    if re.fullmatch(r"\d{8}", text):
        day = _valid_date(text[:4], text[4:6], text[6:])
        return day, day
    if re.search("[a-z]", text):
        text = _WEEKDAY.sub("", text).encode("ascii", errors="ignore").decode()  # which drops the accents
    numbers = re.findall(r"\d+", text)
    words = [word for word in re.findall("[a-z]+", text) if word not in _FILLER_WORDS]
    if len(numbers) == 3 and not words:
        left, middle, right = numbers
        if len(left) == 4:
            day = _valid_date(left, middle, right)
            return day, day
        return _valid_date(right, middle, left), _valid_date(right, left, middle)
    if len(numbers) == 2 and len(words) == 1:
        day = _date_with_month_name(words[0], *numbers)
        return day, day
    return None, None


def _date_with_month_name(name: str, left: str, right: str) -> date | None:
    """Read a month's name with two numbers, which are the day and the year unless the left one has four digits."""
    for month, starts in enumerate(_MONTHS, start=1):
        if re.match(starts, name):
            if len(left) == 4:
                return _valid_date(left, str(month), right)
            return _valid_date(right, str(month), left)
    return None


def _valid_date(year: str, month: str, day: str) -> date | None:
    """Return the date with these parts, or None if there is none within `_YEARS`."""
    full_year = int(year)
    if len(year) == 2:
        full_year += 1900 if full_year >= _FIRST_SHORT_YEAR_OF_1900S else 2000
    if full_year not in _YEARS:
        return None
    try:
        return date(full_year, int(month), int(day))
    except (ValueError, OverflowError):
        return None
