r"""The format in which a query's result is kept, and reading it into a grid.

A result is kept as a file is, so that it is hashed, stored and read again by the same code. It has a signature line, a
line of JSON with each column's name and kind, and then the rows in the text format of PostgreSQL's COPY: tabs between
cells, `\N` for a null, and backslash escapes. The warehouse holds copies of appended results, so never change it.
"""

import json
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import polars as pl

from . import limits
from .grid import Grid, in_batches, position_names, trimmed
from .header import Header, TableSpec, match_header
from .numbers import EXACT
from .source import QUERY_RESULT, Source
from .typed import as_text

PREAMBLE_LINES = 2
NULL = r"\N"
ESCAPES = {"\\": r"\\", "\t": r"\t", "\n": r"\n", "\r": r"\r"}
LIST_MARK = "\ue001"  # a private-use character, between the members of a list in a column of the kind `cells`

# `cells` is for databases in which each value has a type of its own. Those are worded before they are kept. All other
# kinds are as PostgreSQL writes them.
Kind = Literal["text", "cells", "boolean", "decimal", "float32", "float64", "date", "timestamp", "zoned", "array"]

_UNESCAPES = {escape: character for character, escape in ESCAPES.items()} | {r"\b": "\b", r"\f": "\f", r"\v": "\v"}
_ARRAY_MEMBER = r'"(?:[^"\\]|\\.)*"|[^{},]+'
_DAY_LENGTH = len("yyyy-mm-dd")
_TIMESTAMP_LENGTH = len("yyyy-mm-dd hh:mm:ss")
_OPEN_ENDS = ["infinity", "-infinity"]


class ResultColumn(NamedTuple):
    """A column of a query's result."""

    name: str
    kind: Kind


def preamble(columns: Sequence[ResultColumn]) -> bytes:
    """Return what comes before the rows of a result with these columns."""
    return QUERY_RESULT + json.dumps(columns).encode() + b"\n"


def read_query_result(source: Source, spec: TableSpec) -> Grid:
    """Read a result into a grid whose lines are its rows from 1. If its header will be refused, it has no rows."""
    blocks = whole_lines(source)
    described, _, first_rows = next(blocks).removeprefix(QUERY_RESULT).partition(b"\n")
    columns = [ResultColumn(*column) for column in json.loads(described)]
    header = match_header(Header(None, trimmed([column.name for column in columns])), spec)
    if not header.complete or len(columns) > limits.COLUMNS:
        return Grid("query", header)
    numbers = {position for name in spec.numbers for position in header.found.get(name, ())}

    def batches() -> Iterator[pl.DataFrame]:
        block: bytes | None = first_rows
        line = 1
        while block is not None:
            rows = _split(block, len(columns))
            texts = [
                _text(cells, column.kind, spec, is_number=position in numbers).alias(cells.name)
                for position, (cells, column) in enumerate(zip(rows, columns, strict=True))
            ]
            yield from in_batches(rows.select(texts).with_row_index("line", line))
            line += rows.height
            block = next(blocks, None)

    return Grid("query", header, batches())


def whole_lines(source: Source) -> Iterator[bytes]:
    """Yield the content in blocks that end with a line."""
    rest = b""
    for block in source.blocks():
        lines, line_end, rest = (rest + block).rpartition(b"\n")
        if line_end:
            yield lines + line_end


def _split(block: bytes, width: int) -> pl.DataFrame:
    """Split rows into their cells, and undo the escapes."""
    names = position_names(width)
    # Under a header, the first cell cannot be taken for a byte-order mark or for the signature of a compression.
    content = "\t".join(names).encode() + b"\n" + block
    schema = dict.fromkeys(names, pl.String)
    rows = pl.read_csv(content, separator="\t", quote_char=None, null_values=NULL, schema=schema)
    if b"\\" not in block:
        return rows
    return rows.select(pl.all().str.replace_many(_UNESCAPES))


def _text(cells: pl.Series, kind: Kind, spec: TableSpec, *, is_number: bool) -> pl.Expr:
    """Convert a column to the text that a Parquet file's column of its type would give."""
    cell = pl.col(cells.name)
    match kind:
        case "cells":
            return cell.str.replace_all(LIST_MARK, spec.separator.replace("$", "$$"))
        case "boolean":
            return (cell == "t").cast(pl.String)
        case "decimal":
            return cell.str.replace(r"\.0+$", "") + EXACT
        case "float32" | "float64":
            dtype = {"float32": pl.Float32(), "float64": pl.Float64()}[kind]
            text = as_text(cell.cast(dtype), dtype, spec, is_number=is_number)
            assert text is not None
            return text
        case "date" | "timestamp" | "zoned":
            return _moment_text(cells, kind, spec)
        case "array":
            quoted = pl.element().str.strip_prefix('"').str.strip_suffix('"').str.replace_all(r"\\(.)", "$1")
            members = cell.str.replace(r"^\[[^=]*=", "").str.extract_all(_ARRAY_MEMBER)  # without explicit bounds
            return members.list.filter(pl.element() != "NULL").list.eval(quoted).list.join(spec.separator)
    return cell


def _moment_text(cells: pl.Series, kind: Kind, spec: TableSpec) -> pl.Expr:
    """Write days and moments in UTC. PostgreSQL's `infinity`, for a subscription without an end, becomes a blank."""
    text = pl.col(cells.name)
    length = _DAY_LENGTH
    if spec.times:
        length = _TIMESTAMP_LENGTH
    if kind == "zoned" and not cells.str.ends_with("+00").all():
        moment = text.str.to_datetime("%Y-%m-%d %H:%M:%S%.f%#z", time_zone="UTC", strict=False, cache=False)
        in_utc = moment.dt.replace_time_zone(None)
        if not spec.times:
            in_utc = in_utc.dt.date()
        text = pl.coalesce(in_utc.cast(pl.String), text)
    return pl.when(~pl.col(cells.name).is_in(_OPEN_ENDS)).then(text.str.head(length))
