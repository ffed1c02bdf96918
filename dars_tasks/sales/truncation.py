"""Noticing that a file is a truncated copy of the version that last passed validation.

The store has no bytes of a mirrored file, so the two versions are compared by their records.
"""

import numpy as np
import polars as pl

from ..domain.findings import InputError, bad_input
from ..domain.phrases import counted
from ..formats.grid import OPEN_QUOTE
from ..formats.source import Source
from .completeness import shrunk_remedy
from .records import Sales, SalesFile

_COMPARED_FIELDS = ("customer", "requirement", "quantity", "date")
_FIRST_LINE_BYTES = 2**16  # in which the end of the first line is looked for


def refuse_if_truncated(sales: Sales, size: int, before: Sales) -> None:
    """Raise an error if a file of this size holds only the first rows of its earlier, larger version."""
    if _is_truncated(sales, before):
        (earlier,) = before.files
        message = (
            f"Is cut short: it is only the start of what was read here before, with {_rows_and_customers(sales)} "
            f"instead of {_rows_and_customers(before)} ({size:,} bytes of {earlier.size:,}). "
            f"{shrunk_remedy(sales.section)}"
        )
        raise bad_input("cut_short", message, earlier.name)


def ends_in_first_line(source: Source) -> bool:
    """Tell whether a file is empty, or is text that ends before its first line does."""
    start = source.head(_FIRST_LINE_BYTES)
    if source.is_workbook or source.is_parquet or len(start) == _FIRST_LINE_BYTES:
        return False
    return b"\n" not in start and b"\r" not in start


def unreadable_error(before: Sales) -> InputError:
    """Return the error for a file that is cut or damaged so badly that none of its rows can be read."""
    message = (
        f"Is cut short or damaged, with 0 rows that can be read instead of {_rows_and_customers(before)}. "
        "Export or copy it again."
    )
    return bad_input("cut_short", message, before.files[0].name)


def _is_truncated(sales: Sales, before: Sales) -> bool:
    """Tell whether a smaller file holds just the first rows of its earlier version, the last perhaps in part."""
    (file,) = sales.files
    (earlier,) = before.files
    records = sales.records.height
    if records and file.summary.columns.keys() != earlier.summary.columns.keys():
        return False  # a cut that leaves a row leaves the whole header
    # A column that the settings now take from another header says nothing.
    fields = [name for name in _COMPARED_FIELDS if _is_read_alike(name, file, earlier)]
    if "customer" not in fields and "requirement" not in fields:
        return False
    # Half a character at the end makes the whole file look like another encoding.
    ascii_only = file.summary.encoding != earlier.summary.encoding
    now = _cells(sales, fields, records, ascii_only=ascii_only)
    then = _cells(before, fields, records, ascii_only=ascii_only)
    last_row = _start_of_last_row(sales)
    if not now[:last_row].equals(then[:last_row]):
        return False

    # All rows before the last are the same. The last may have lost any part of its text.
    ends_within_a_line = file.summary.format in ("csv", "tsv") and file.resume_after is None
    if ends_within_a_line and earlier.resume_after is not None:
        return True  # the same exporter ended its last line before
    if ends_within_a_line and last_row > 0 and file.summary.rows_read < earlier.summary.rows_read:
        return True
    if now.equals(then):
        return records < before.records.height
    if now.height != then.height:
        return False
    return all(then[last_row:][name].str.starts_with(pl.lit(now[last_row:][name])).all() for name in fields)


def _is_read_alike(field: str, file: SalesFile, earlier: SalesFile) -> bool:
    return file.summary.columns.get(field) == earlier.summary.columns.get(field)


def _cells(sales: Sales, fields: list[str], records: int, *, ascii_only: bool) -> pl.DataFrame:
    """Return the texts of the first so many records."""
    cells = pl.DataFrame({name: sales.decode(name).head(records) for name in fields})
    if ascii_only:
        return cells.select(pl.all().str.replace_all(r"[^ -~]", ""))
    return cells


def _start_of_last_row(sales: Sales) -> int:
    """Return the first record of the last row. A cut within quotes leaves the quoted lines as rows of their own."""
    unclosed = (sales.texts["flaw"]["text"] == OPEN_QUOTE).to_numpy()[sales.codes("flaw")]
    if unclosed.any():
        return int(unclosed.argmax())
    return int(np.flatnonzero(sales.starts_row).max(initial=0))


def _rows_and_customers(sales: Sales) -> str:
    ids = sales.texts["customer"]["text"].gather(sales.records["customer"].unique())
    customers = ids.filter(ids != "").n_unique()
    rows = counted(int(sales.starts_row.sum()), "row")
    if not customers:
        return rows
    return f"{rows} of {counted(customers, 'customer')}"
