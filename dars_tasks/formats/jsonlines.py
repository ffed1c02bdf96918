"""JSON Lines files. The header is every key that any line has; a nested key reads `customer.id`."""

import json
from collections.abc import Iterator
from typing import Any

import polars as pl

from ..domain.catalog import match_key
from . import limits
from .decoding import Text
from .grid import NOT_JSON, Grid, positions, trimmed
from .header import Header, Layout, match_header
from .numbers import EXACT
from .source import Source

# Numbers stay text, so that a long id keeps its digits.
_DECODER = json.JSONDecoder(
    parse_int=str, parse_constant=str, parse_float=lambda text: text.removesuffix(".0") + EXACT, strict=False
)


def read_json_lines(source: Source, encoding: str | None, layout: Layout) -> Grid:
    text = Text(source, encoding)
    keys: dict[str, str] = {}  # the column of each spelling
    titles: dict[str, str] = {}  # the first spelling of each column
    batches, lines = [], 0
    for block in text.blocks():
        rows = block.decode().removesuffix("\n").split("\n")
        columns: dict[str, list[str | None]] = {}
        flaws: list[str | None] = [None] * len(rows)
        for index, row in enumerate(rows):
            try:
                for key, cell in _cells(_DECODER.decode(row), layout.separator) if row.strip() else ():
                    if key not in keys:
                        keys[key] = titles.setdefault(match_key(key), key)
                    if (title := keys[key]) not in columns:
                        if len(titles) > limits.COLUMNS:
                            raise source.error("limit", f"Has more than {limits.COLUMNS:,} keys, the limit.")
                        columns[title] = [None] * len(rows)
                    columns[title][index] = cell
            except (ValueError, RecursionError):
                flaws[index] = NOT_JSON
        places = {title: str(position) for position, title in enumerate(titles.values())}
        named = {places[title]: cells for title, cells in columns.items()} | {"flaw": flaws}
        batches.append(pl.DataFrame(named, dict.fromkeys(named, pl.String)).with_row_index("line", lines + 1))
        lines += len(rows)
    if not titles and any(batch["flaw"].count() for batch in batches):
        raise source.error("format", "This is not JSON Lines. Write one complete JSON object per line.", 1)
    names = positions(len(titles))
    padded = (
        batch.with_columns(pl.lit(None, pl.String).alias(name) for name in names if name not in batch.columns)
        for batch in batches
    )
    return Grid(
        "jsonl",
        match_header(Header(None, trimmed(list(titles.values()))), layout),
        padded,
        text.encoding,
        text.guessed_at,
    )


def _cells(record: Any, separator: str, prefix: str = "") -> Iterator[tuple[str, str | None]]:
    if not isinstance(record, dict):
        raise ValueError
    for key, value in record.items():
        if not key.isascii():
            key.encode()  # half a surrogate pair is a ValueError here, and would be a crash in Polars
        if isinstance(value, dict):
            yield from _cells(value, separator, f"{prefix}{key}.")
        else:
            yield prefix + key, None if value is None else _text(value, separator)


def _text(value: Any, separator: str) -> str:
    if isinstance(value, str):
        return value if value.isascii() else value.encode().decode()
    if isinstance(value, list):
        return separator.join(_text(member, separator) for member in value if member is not None)
    return json.dumps(value)
