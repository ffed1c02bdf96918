"""Dates as people write them, reduced to days in UTC.

Ingestion strips the time, which leaves a few distinct texts however many rows there are. Whether 03/04 is March or
April is settled later, when all the files can be asked.
"""

import re
import unicodedata
from datetime import date, timedelta

import polars as pl

from ..domain.findings import bad_input
from .conventions import settle

UNREADABLE = "?"
_STAMP = (
    r"(?i)^(?P<day>.*?)(?:(?:T|,? +(?:at +)?)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" *(?P<half>[ap]\.?m\.?)? *(?P<zone>[a-z]{1,4})? *(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)?$"
)
_UNIX = r"^(\d{10})(?:\d{3}|\.\d+)?$"  # in seconds or milliseconds
_ZONES = {"": 0, "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9}
_ZONES |= {
    "EST": -5,
    "EDT": -4,
    "CST": -6,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "AEST": 10,
    "AEDT": 11,
}
_MONTHS = (  # how they start in English, German, French, Spanish, Italian, Portuguese and Dutch
    "jan|ene|gen", "feb|fev", "mar|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic",
)  # fmt: skip
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_SERIAL_ORIGIN = date(1899, 12, 30)


def strip_times(texts: pl.Series, date_format: str | None) -> pl.Series:
    """Each date without its time. `|1` or `|-1` follows where its time zone puts it on another day in UTC."""
    plain = texts.str.contains(r"^(?:\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?Z?)?)?$")
    if plain.all() and not (date_format and re.match("%Y.?%d", date_format)):
        return texts.str.head(10)
    distinct = texts.unique()
    try:
        return texts.replace_strict(distinct, _strip_times(distinct, date_format))
    except pl.exceptions.ComputeError:
        if date_format is None:
            raise
        message = f"sales.date_format '{date_format}' has an incomplete time. Give just the day, such as '%d/%m/%Y'."
        raise bad_input("settings", message) from None


def seconds_of_day(texts: pl.Series) -> pl.Series:
    """The time in UTC on the day that `strip_times` gives; 0 where there is none."""
    text = pl.col("text")
    unix = text.str.extract(_UNIX).cast(pl.Int64, strict=False)
    fraction = ("0." + text.str.extract(r"^\d{5}[.,](\d+)$")).cast(pl.Float64, strict=False)
    seconds = pl.coalesce(unix, (fraction * 86_400).floor().cast(pl.Int64), 60 * _minutes() + _number("second"), 0)
    distinct = texts.unique()
    return texts.replace_strict(distinct, _parts(distinct).select(seconds % 86_400).to_series(), return_dtype=pl.Int32)


def parse_days(cells: pl.DataFrame) -> pl.DataFrame:
    """Settle cells that have `file` and a `text` from `strip_times`. The first reading has the day first."""
    distinct = cells["text"].unique()
    pairs = pl.DataFrame(list(map(_readings, distinct)), {"first": pl.Date, "second": pl.Date}, orient="row")
    cells = cells.join(pairs.with_columns(distinct), on="text", how="left", maintain_order="left")
    # No country writes the month first with dots.
    return settle(cells.with_columns(prior=pl.when(pl.col("text").str.contains(r"^\d+\. ?\d+\.")).then(True)))


def _parts(texts: pl.Series) -> pl.DataFrame:
    spaced = pl.col("text").str.replace_all(r"\s", " ").str.replace(r"^(\d{8}T\d\d)(\d\d)(\d\d)", "${1}:${2}:${3}")
    return texts.to_frame("text").with_columns(spaced.str.extract_groups(_STAMP).struct.unnest())


def _number(part: str) -> pl.Expr:
    return pl.col(part).cast(pl.Int32, strict=False).fill_null(0)


def _minutes() -> pl.Expr:
    """From the written day's midnight in UTC. Null in an unknown zone."""
    half = pl.col("half").str.head(1).str.to_lowercase()
    hour = pl.when(half.is_null()).then(_number("hour")).otherwise(_number("hour") % 12 + 12 * (half == "p"))
    zone = pl.col("zone").fill_null("").str.to_uppercase().replace_strict(_ZONES, default=None)
    sign = pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    return 60 * (hour - zone) + _number("minute") - sign * (60 * _number("hours") + _number("minutes"))


def _strip_times(texts: pl.Series, date_format: str | None) -> pl.Series:
    text, day, shift = pl.col("text"), pl.col("day"), _minutes() // 1440
    suffix = pl.when(shift == 0).then(pl.lit("")).otherwise("|" + shift.cast(pl.String))
    if date_format:
        whole = text.str.to_datetime(date_format.replace(".%f", "%.f"), strict=False).dt.date().cast(pl.String)
        own = day.str.to_date(re.sub(r"[ T,]*%[HIT].*", "", date_format), strict=False).cast(pl.String)
        iso = pl.when(day.str.contains(r"^\d{4}-\d\d-\d\d$")).then(day)  # a workbook's own dates arrive so
        stripped = pl.coalesce(own + suffix, whole, iso + suffix)
    else:
        seconds = text.str.extract(_UNIX).cast(pl.Int64, strict=False)
        serial = text.str.extract(r"^(\d{5})[.,]\d+$")
        stripped = pl.coalesce(pl.from_epoch(seconds).dt.date().cast(pl.String), serial, day + suffix)
    return _parts(texts).select(pl.when(text == "").then(text).otherwise(stripped).fill_null(UNREADABLE)).to_series()


def _readings(text: str) -> tuple[date | None, date | None]:
    text, _, shift = text.partition("|")
    days = _days(unicodedata.normalize("NFKD", text[:60]).lower())
    moved = timedelta(int(shift) if re.fullmatch(r"-?\d", shift) else 0)
    return days[0] and days[0] + moved, days[-1] and days[-1] + moved


def _days(text: str) -> list[date | None]:
    """One reading, or two: day first and month first."""
    if re.fullmatch(r"[2-7]\d{4}", text):
        return [_SERIAL_ORIGIN + timedelta(int(text))]
    if re.fullmatch(r"\d{8}", text):
        return [_date(text[:4], text[4:6], text[6:])]
    text = _WEEKDAY.sub("", text).encode("ascii", errors="ignore").decode() if re.search("[a-z]", text) else text
    numbers = re.findall(r"\d+", text)
    words = [word for word in re.findall("[a-z]+", text) if word not in ("st", "nd", "rd", "th", "of", "de", "er")]
    if len(numbers) == 3 and not words:
        if len(numbers[0]) == 4:
            return [_date(*numbers)]
        return [_date(*reversed(numbers)), _date(numbers[2], *numbers[:2])]
    if len(numbers) == 2 and len(words) == 1:
        month = next((month for month, names in enumerate(_MONTHS, start=1) if re.match(names, words[0])), 0)
        year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
        return [_date(year, str(month), day)]
    return [None]


def _date(year: str, month: str, day: str) -> date | None:
    century = (1900 if int(year) >= 69 else 2000) if len(year) == 2 else 0
    try:
        found = date(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return found if 1900 <= found.year < 2200 else None
