"""Writes CSV and JSON in which the users' text stays text."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, time
from decimal import Decimal

_FORMULA_STARTS = ("=", "+", "-", "@")


def to_csv(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return the header and the rows as CSV that is safe to open in a spreadsheet."""
    text = io.StringIO()
    writer = csv.writer(text)
    for row in (columns, *rows):
        writer.writerow([_csv_cell(cell) for cell in row])
    return text.getvalue()


def to_json(document: object) -> str:
    """Return a document as indented, standard JSON. A value of a type that JSON lacks becomes text."""
    return json.dumps(_json_value(document), indent=2, allow_nan=False)


def cell_text(cell: object) -> str:
    """Return a value as the text of one cell. The entries of a list are joined by "|", and None is empty."""
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, list):
        return "|".join(cell_text(entry) for entry in cell)
    return str(cell)


def _csv_cell(cell: object) -> str:
    """Return a cell's text, behind an apostrophe if a spreadsheet would otherwise run it as a formula."""
    text = cell_text(cell)
    if isinstance(cell, str | list) and text.lstrip().startswith(_FORMULA_STARTS):
        return f"'{text}"
    return text


def _json_value(value: object) -> object:
    """Convert a value, and all that it holds, to the types that JSON has."""
    match value:
        case Mapping():
            return {str(key): _json_value(entry) for key, entry in value.items()}
        case list() | tuple():
            return [_json_value(entry) for entry in value]
        case float() if not math.isfinite(value):
            return json.dumps(value)  # JSON has no such numbers, so they become "Infinity" and "NaN"
        case None | bool() | int() | float() | str():
            return value
        case Decimal():
            return float(value)
        case date() | time():
            return value.isoformat()
    return str(value)
