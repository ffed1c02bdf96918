"""Reading numbers as people write them: with either decimal mark, grouped digits, a currency or a percent sign."""

import math
import re
import unicodedata
from collections.abc import Sequence

import polars as pl

from ..domain.summary import TableSummary
from .ambiguity import resolve_readings

# This private-use character ends the text of a cell that its format stores as a number. The point in such a text is a
# decimal point, however the rest of the file writes numbers.
EXACT = "\ue000"

_LONGEST_NUMBER = 99  # characters; a longer text is not matched against the pattern
_CURRENCY_CODES = (
    "USD|EUR|GBP|JPY|CNY|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|INR|BRL|MXN|ZAR|SGD|HKD|KRW|TRY|RUB|ILS|AED"
)
CURRENCY = rf"(?:US|CA|AU|NZ|HK|[ACRS])?\$|[£¥¢\u20a0-\u20c0元円]|{_CURRENCY_CODES}|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?"
_CURRENCIES_WITH_POINT = ("$", "£", "¥")  # after these, a comma groups digits if it can
_NUMBER = re.compile(
    rf"(?P<open>\()? ?(?P<sign>[-+])? ?(?P<currency_before>{CURRENCY})? ?(?P<late_sign>[-+(])?"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?P<exponent>e[-+]?[0-9]{1,3})?(?P<trailing_minus>-)?"
    rf" ?(?:(?P<percent>%)|(?P<currency_after>{CURRENCY}))? ?(?P<close>\))?",
    re.I,
)
_CONTINENTAL = r"€.*\.|\.\d{3}\s*[^\d\s%)-]"  # as in 1.200 €, which is likelier to be a thousand than a program's 1.2
_PLAIN_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'")  # the minus sign, the en dash and the curly apostrophe
_FORMATS_OF_PROGRAMS = ("jsonl", "parquet", "frame", "query")


def _digits_pattern(decimal_mark: str, group_mark: str) -> re.Pattern[str]:
    """Compile the pattern of a number's digits. Its group 1 is the mark between thousands, if there is one."""
    ungrouped = r"[0-9]*"
    thousands = rf"[1-9][0-9]{{0,2}}([{group_mark}' ])(?:[0-9]{{3}}\1)*[0-9]{{3}}"
    indian = r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # as in 12,34,567
    return re.compile(rf"(?:{ungrouped}|{thousands}|{indian})(?:[{decimal_mark}][0-9]*)?")


_DIGITS = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}


def number_readings(text: str) -> tuple[float | None, float | None]:
    """Read a text as a number with a decimal point, and as one with a decimal comma.

    A reading is None where it does not give a finite number. Parentheses make a number negative, as in accounts.
    """
    if text.endswith(EXACT) or (text.isascii() and text.isdigit()):
        exact = _finite_float(text.removesuffix(EXACT))
        return exact, exact
    match = _match_number(text)
    if not match:
        return None, None
    sign = _sign(match)
    if sign is None:
        return None, None
    with_point = _reading(match, sign, ".")
    if with_point is not None and match["currency_before"] in _CURRENCIES_WITH_POINT and "," in match["digits"]:
        return with_point, None
    return with_point, _reading(match, sign, ",")


def currency(text: str) -> str | None:
    """Return the currency's sign or code with which a number is written, if it has one."""
    match = _match_number(text)
    if not match:
        return None
    return match["currency_before"] or match["currency_after"]


def parse_numbers(cells: pl.DataFrame, files: Sequence[TableSummary], decimal: str | None) -> pl.DataFrame:
    """Read the number in each cell, with the stated `decimal` mark or else the one that its file shows.

    `cells` has `file` (a position in `files`), `text`, and `fraction`, which says that at most 1 is expected. The
    result has the columns of `resolve_readings`. The first reading is that with a decimal point.
    """
    distinct = cells["text"].unique()
    pairs = pl.DataFrame(
        list(map(number_readings, distinct)), {"first": pl.Float64, "second": pl.Float64}, orient="row"
    )
    cells = cells.join(pairs.with_columns(distinct), on="text", how="left", maintain_order="left")
    if decimal == ".":
        cells = cells.with_columns(second=pl.col("first"))
    elif decimal:
        cells = cells.with_columns(first=pl.col("second"))
    for reading, other in (("first", "second"), ("second", "first")):
        is_absurd = pl.col("fraction") & (pl.col(reading).abs() > 1) & (pl.col(other).abs() <= 1)
        cells = cells.with_columns(pl.when(is_absurd).then(None).otherwise(reading).alias(reading))
    expects_point = pl.Series(list(map(_likely_has_point, files)), dtype=pl.Boolean).gather(cells["file"])
    prior = pl.when(~pl.col("text").str.contains(_CONTINENTAL) & expects_point).then(True)
    return resolve_readings(cells.with_columns(prior=prior))


def decimal_marks(parsed: pl.DataFrame) -> dict[int, str]:
    """Return the decimal mark with which `parse_numbers` read each file, for the files in which it mattered."""
    decided = parsed.filter(pl.col("first").ne_missing(pl.col("second")) & pl.col("takes_first").is_not_null())
    mark = pl.when("takes_first").then(pl.lit(".")).otherwise(pl.lit(","))
    return dict(decided.select("file", mark=mark).unique().iter_rows())


def ambiguity_message(text: str, table: str) -> str:
    """Word the error for a number that can be read with either decimal mark."""
    with_point, with_comma = number_readings(text)
    return (
        f"'{text}' is ambiguous: it can be {with_point:g} or {with_comma:g}, and the other numbers do not decide it. "
        f'Set decimal = "." or decimal = "," in [{table}].'
    )


def _likely_has_point(file: TableSummary) -> bool:
    """Tell whether a file's format suggests a decimal point.

    Programs always write a point. And where the decimal mark is a comma, spreadsheets delimit with something else.
    """
    return file.format in _FORMATS_OF_PROGRAMS or file.delimiter == ","


def _match_number(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST_NUMBER:
        return None
    return _NUMBER.fullmatch(unicodedata.normalize("NFKC", text).translate(_PLAIN_SIGNS))


def _sign(match: re.Match[str]) -> str | None:
    """Return a number's sign as "+" or "-", or None if it has several signs or an unpaired parenthesis."""
    signs = [sign for sign in match.group("open", "sign", "late_sign", "trailing_minus") if sign]
    if len(signs) > 1 or ("(" in signs) != bool(match["close"]):
        return None
    if signs in ([], ["+"]):
        return "+"
    return "-"


def _reading(match: re.Match[str], sign: str, decimal_mark: str) -> float | None:
    """Read a matched number with one decimal mark, or return None if its digits do not allow that mark."""
    digits = _DIGITS[decimal_mark].fullmatch(match["digits"])
    if not digits:
        return None
    exponent = 0
    if match["exponent"]:
        if digits[1]:
            return None  # a number with an exponent has no grouped digits
        exponent = int(match["exponent"][1:])
    if match["percent"]:
        exponent -= 2
    plain = re.sub(rf"[^0-9{decimal_mark}]", "", match["digits"]).replace(decimal_mark, ".")
    return _finite_float(f"{sign}{plain}e{exponent}")


def _finite_float(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    if not math.isfinite(number):
        return None
    return number + 0.0  # which turns -0.0 into 0.0
