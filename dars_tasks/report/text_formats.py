"""CSV and JSON in which users' text stays text."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, time
from decimal import Decimal


def to_csv(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([_csv_cell(cell) for cell in row] for row in (columns, *rows))
    return text.getvalue()


def to_json(document: object) -> str:
    return json.dumps(_plain(document), indent=2, allow_nan=False)


def cell_text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, list):
        return "|".join(map(cell_text, cell))
    return "" if cell is None else str(cell)


def _csv_cell(cell: object) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    text = cell_text(cell)
    risky = isinstance(cell, str | list) and text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if risky else text


def _plain(value: object) -> object:
    match value:
        case Mapping():
            return {str(key): _plain(item) for key, item in value.items()}
        case list() | tuple():
            return [_plain(item) for item in value]
        case float() if not math.isfinite(value):
            return json.dumps(value)  # JSON has no such numbers, so they become "Infinity" and "NaN"
        case None | bool() | int() | float() | str():
            return value
        case Decimal():
            return float(value)
        case date() | time():
            return value.isoformat()
    return str(value)
