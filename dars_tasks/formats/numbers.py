"""Numbers as people write them: either decimal mark, grouped digits, currency signs, percentages."""

import math
import re
import unicodedata
from collections.abc import Sequence

import polars as pl

from ..domain.summary import TableSummary
from .conventions import settle

EXACT = "\ue000"  # ends the text of a cell that its format stores as a number, which no convention can change

_CODES = "USD|EUR|GBP|JPY|CNY|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|INR|BRL|MXN|ZAR|SGD|HKD|KRW|TRY|RUB|ILS|AED"
_CURRENCY = rf"(?:US|CA|AU|NZ|HK|[ACRS])?\$|[£¥¢\u20a0-\u20c0元円]|{_CODES}|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?"
_NUMBER = re.compile(
    rf"(?P<open>\()? ?(?P<sign>[-+])? ?(?P<before>{_CURRENCY})? ?(?P<late_sign>[-+(])?"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?P<exponent>e[-+]?[0-9]{1,3})?(?P<minus>-)?"
    rf" ?(?:(?P<percent>%)|(?P<after>{_CURRENCY}))? ?(?P<close>\))?",
    re.I,
)
_CONTINENTAL = r"€.*\.|\.\d{3}\s*[^\d\s%)-]"  # as in 1.200 €, which is likelier to be a thousand than a program's 1.2
_PLAIN = str.maketrans("\u2212\u2013\u2019", "--'")
_DIGITS = {
    point: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{group}' ])(?:[0-9]{{3}}\1)*[0-9]{{3}}"
        rf"|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}})(?:[{point}][0-9]*)?"  # the second grouping is India's
    )
    for point, group in (".,", ",.")
}


def readings(text: str) -> tuple[float | None, float | None]:
    """The finite number that `text` is with a decimal point, and with a decimal comma."""
    if text.endswith(EXACT) or (text.isascii() and text.isdigit()):
        exact = _finite(text.removesuffix(EXACT))
        return exact, exact
    match = _match(text)
    if not match:
        return None, None
    signs = [sign for sign in (match["open"], match["sign"], match["late_sign"], match["minus"]) if sign]
    if len(signs) > 1 or ("(" in signs) != bool(match["close"]):
        return None, None
    sign = "-" if signs and signs != ["+"] else ""
    exponent = int((match["exponent"] or "e0")[1:]) - (2 if match["percent"] else 0)
    values = []
    for point, pattern in _DIGITS.items():
        digits = pattern.fullmatch(match["digits"])
        plain = re.sub(rf"[^0-9{point}]", "", match["digits"]).replace(point, ".")
        values.append(
            _finite(f"{sign}{plain}e{exponent}") if digits and not (digits[1] and match["exponent"]) else None
        )
    if match["before"] in ("$", "£", "¥") and "," in match["digits"] and values[0] is not None:
        return values[0], None
    return values[0], values[1]


def currency(text: str) -> str | None:
    match = _match(text)
    return (match["before"] or match["after"]) if match else None


def parse_numbers(cells: pl.DataFrame, files: Sequence[TableSummary], decimal: str | None) -> pl.DataFrame:
    """Settle cells that have `file` (a position in `files`), `text`, and `fraction`: whether at most 1 is expected."""
    distinct = cells["text"].unique()
    pairs = pl.DataFrame(list(map(readings, distinct)), {"first": pl.Float64, "second": pl.Float64}, orient="row")
    cells = cells.join(pairs.with_columns(distinct), on="text", how="left", maintain_order="left")
    if decimal:
        chosen = pl.col("first" if decimal == "." else "second")
        cells = cells.with_columns(first=chosen, second=chosen)
    for this, other in (("first", "second"), ("second", "first")):
        absurd = pl.col("fraction") & (pl.col(this).abs() > 1) & (pl.col(other).abs() <= 1)
        cells = cells.with_columns(pl.when(absurd).then(None).otherwise(this).alias(this))
    # Where the decimal mark is a comma, spreadsheets delimit with something else; programs always write a point.
    priors = [True if file.delimiter == "," or file.format in ("jsonl", "parquet", "frame") else None for file in files]
    prior = pl.when(~pl.col("text").str.contains(_CONTINENTAL)).then(
        pl.Series(priors, dtype=pl.Boolean).gather(cells["file"])
    )
    return settle(cells.with_columns(prior=prior))


def decimal_marks(settled: pl.DataFrame) -> dict[int, str]:
    """The mark with which each file was read, where it mattered."""
    marked = settled.filter(pl.col("first").ne_missing(pl.col("second")) & pl.col("takes_first").is_not_null())
    return {file: "." if point else "," for file, point in marked.select("file", "takes_first").unique().iter_rows()}


def ambiguity(text: str, table: str) -> str:
    point, comma = readings(text)
    return (
        f"'{text}' is ambiguous: it can be {point:g} or {comma:g}, and the other numbers do not settle it. "
        f'Set decimal = "." or decimal = "," in [{table}].'
    )


def _match(text: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(unicodedata.normalize("NFKC", text).translate(_PLAIN)) if len(text) < 100 else None


def _finite(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number + 0.0 if math.isfinite(number) else None
