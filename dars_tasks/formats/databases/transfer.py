"""One attempt to bring a query's result into a temporary file."""

import json
import math
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

import polars as pl

from ..numbers import EXACT
from ..query_result import ESCAPES, LIST_MARK, NULL, ResultColumn, preamble
from ..spool import Spool
from ..typed import FLOAT64_EXACT_BELOW
from .address import Database
from .failures import QueryFailure, QueryRefused

ROWS_PER_FETCH = 20_000  # few enough to take little memory as Python objects, and enough to hide a round trip
# The server's own limit ends the query of a run that was killed. It is a little longer, so that DARS's comes first.
_SERVER_GRACE_SECONDS = 5


class Transfer:
    """A query under way. A driver's module writes its result here, on a thread that may be given up."""

    def __init__(self, database: Database, query: str, timeout: float, limit: int) -> None:
        self.database = database
        self.query = query
        self.server_timeout = math.ceil(timeout) + _SERVER_GRACE_SECONDS
        self.spool = Spool()
        self.rows = 0
        self.has_connected = False
        self.is_given_up = False
        self.cancel: Callable[[], object] = lambda: None  # set by the driver's module; called from another thread
        self._limit = limit

    def start(self, columns: Sequence[ResultColumn]) -> None:
        """Write the columns, which come before any row."""
        if not columns:
            raise QueryRefused("it gives no columns")
        self.spool.append(preamble(columns))

    def write_lines(self, lines: bytes | bytearray) -> None:
        """Add rows that are in the format of query_result.py."""
        if self.is_given_up:
            raise QueryFailure("nobody waits for the result")
        if self.spool.size + len(lines) > self._limit:
            reason = f"its result is over {self._limit // 2**20:,} MiB, the limit; select less, or sum the rows"
            raise QueryRefused(reason)
        self.spool.append(lines)
        self.rows += lines.count(b"\n")

    def write_rows(self, rows: Sequence[Sequence[Any]]) -> None:
        """Add rows of Python values, for columns of the kind `cells`."""
        columns = {str(position): _texts(values) for position, values in enumerate(zip(*rows, strict=True))}
        cells = pl.all().str.replace_many(ESCAPES).fill_null(NULL)
        lines = pl.DataFrame(columns).select(pl.concat_str(cells, separator="\t").str.join("\n"))
        self.write_lines(lines.item().encode() + b"\n")


def _texts(values: Sequence[Any]) -> pl.Series:
    if set(map(type, values)) <= {str, type(None)}:
        return pl.Series(values, dtype=pl.String)
    return pl.Series(list(map(_text, values)), dtype=pl.String)


def _text(value: Any) -> str | None:
    """Word a value as a Parquet file's is worded: a number exactly, and a moment in UTC."""
    match value:
        case None:
            return None
        case bool():
            return str(value).lower()
        case int() | str():
            return str(value)
        case float():
            return _float_text(value)
        case Decimal():
            whole, _, fraction = f"{value:f}".partition(".")
            if not fraction.strip("0"):
                return whole
            return f"{whole}.{fraction}{EXACT}"
        case datetime():
            if value.tzinfo:
                value = value.astimezone(UTC).replace(tzinfo=None)
            return str(value.isoformat(" ", "seconds"))
        case bytes() | bytearray() | memoryview():
            return _bytes_text(bytes(value))
        case list() | tuple():
            return LIST_MARK.join(text for text in map(_text, value) if text is not None)
        case dict():
            return json.dumps(value, default=str, ensure_ascii=False)
    return str(value)


def _float_text(number: float) -> str:
    """Write a whole number without a point, and one too large to be exact so that it is known for a rounded id."""
    if not math.isfinite(number):
        return str(number)
    if abs(number) >= FLOAT64_EXACT_BELOW:
        return f"{number:.15E}"
    if number.is_integer():
        return str(int(number))
    return f"{number!r}{EXACT}"


def _bytes_text(value: bytes) -> str:
    """Decode text that a driver gives as bytes, and write other bytes, such as a binary id, as PostgreSQL does."""
    if value in (b"\0", b"\1"):  # MySQL's BIT(1), in which many programs keep a boolean
        return str(value[0])
    text = value.decode(errors="surrogateescape")
    if text.isprintable():
        return text
    return rf"\x{value.hex()}"
