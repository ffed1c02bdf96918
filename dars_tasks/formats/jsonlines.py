"""Reading JSON Lines files. The header is every key that any line has, and a nested key is called `customer.id`."""

import json
from collections.abc import Iterator
from typing import Any

import polars as pl

from ..domain.catalog import match_key
from . import limits
from .decoding import TextFile
from .grid import NOT_JSON, Grid, position_names, trimmed
from .header import Header, TableSpec, match_header
from .numbers import EXACT
from .source import Source

# Numbers stay text, so that a long id keeps its digits.
_DECODER = json.JSONDecoder(
    parse_int=str, parse_constant=str, parse_float=lambda text: text.removesuffix(".0") + EXACT, strict=False
)


def read_json_lines(source: Source, encoding: str | None, spec: TableSpec) -> Grid:
    """Read a JSON Lines file into a grid. It is read whole, since its last line may still add a column."""
    file = TextFile(source.held_whole(), encoding)
    parser = _LineParser(source, spec.separator)
    batches = [parser.parse(block) for block in file.blocks()]
    if not parser.headers and any(batch["flaw"].count() for batch in batches):
        raise source.error("format", "This is not JSON Lines. Write one complete JSON object per line.", 1)
    header = match_header(Header(None, trimmed(parser.headers)), spec)
    padded = (_with_all_columns(batch, len(header.cells)) for batch in batches)
    return Grid("jsonl", header, padded, file.encoding, file.first_guessed_line)


class _LineParser:
    """Turns the blocks of one file into batches. Keys that differ only in case share a column."""

    def __init__(self, source: Source, separator: str) -> None:
        self.headers: list[str] = []  # the first spelling of each column's key
        self._source = source
        self._separator = separator
        self._column_of_spelling: dict[str, str] = {}
        self._column_of_match_key: dict[str, str] = {}
        self._lines_done = 0

    def parse(self, block: bytes) -> pl.DataFrame:
        """Parse the next block of lines. The batch has only the columns that these lines use."""
        lines = block.decode().removesuffix("\n").split("\n")
        columns: dict[str, list[str | None]] = {}
        flaws: list[str | None] = [None] * len(lines)
        for index, line in enumerate(lines):
            if not line.strip():
                continue
            try:
                for key, cell in _flatten(_DECODER.decode(line), self._separator):
                    column = self._column_of_spelling.get(key) or self._add_spelling(key)
                    if column not in columns:
                        columns[column] = [None] * len(lines)
                    columns[column][index] = cell
            except (ValueError, RecursionError):
                flaws[index] = NOT_JSON
        columns["flaw"] = flaws
        batch = pl.DataFrame(columns, dict.fromkeys(columns, pl.String)).with_row_index("line", self._lines_done + 1)
        self._lines_done += len(lines)
        return batch

    def _add_spelling(self, key: str) -> str:
        """Assign a column to a key that has not been seen in this spelling, and return the column's name."""
        if match_key(key) not in self._column_of_match_key:
            if len(self.headers) == limits.COLUMNS:
                raise self._source.error("limit", f"Has more than {limits.COLUMNS:,} keys, the limit.")
            self._column_of_match_key[match_key(key)] = str(len(self.headers))
            self.headers.append(key)
        self._column_of_spelling[key] = self._column_of_match_key[match_key(key)]
        return self._column_of_spelling[key]


def _with_all_columns(batch: pl.DataFrame, width: int) -> pl.DataFrame:
    absent = [name for name in position_names(width) if name not in batch.columns]
    return batch.with_columns(pl.lit(None, pl.String).alias(name) for name in absent)


def _flatten(record: Any, separator: str, prefix: str = "") -> Iterator[tuple[str, str | None]]:
    """Yield each key of a JSON object with its value as text. Raise ValueError for anything but an object."""
    if not isinstance(record, dict):
        raise ValueError("not a JSON object")
    for key, value in record.items():
        if not key.isascii():
            _require_valid_unicode(key)
        if isinstance(value, dict):
            yield from _flatten(value, separator, f"{prefix}{key}.")
        elif value is None:
            yield prefix + key, None
        else:
            yield prefix + key, _as_text(value, separator)


def _as_text(value: Any, separator: str) -> str:
    """Write a JSON value as a cell. The members of a list are joined by the separator."""
    if isinstance(value, str):
        if not value.isascii():
            _require_valid_unicode(value)
        return value
    if isinstance(value, list):
        return separator.join(_as_text(member, separator) for member in value if member is not None)
    return json.dumps(value)


def _require_valid_unicode(text: str) -> None:
    """Raise ValueError for half a surrogate pair, which JSON can spell but which would crash Polars."""
    text.encode()
