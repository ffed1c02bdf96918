"""Repairing the XML of an xlsx file where fastexcel would misread it, or run out of memory on it."""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple
from xml.etree import ElementTree

import polars as pl
from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from .. import limits
from .sheet import is_mostly_blank
from .xlsx_cells import REFERENCE, all_results_are_zero, errors_as_text, find_cells, has_formulas, mark_uncomputed

_DATES_FROM_1904 = re.compile(rb"\bdate1904=.(?:1|true)")
_PROPERTIES_WITHOUT_DATE_SYSTEM = re.compile(rb"<(\w+:)?workbookPr\b(?![^>]*date1904)[^>]*/>")
_ASKS_TO_COMPUTE = re.compile(rb"\b(?:fullCalcOnLoad=.(?:1|true)|calcCompleted=.(?:0|false))")
_HARMLESS_AREA = 4_000_000  # so many cells cost little memory, however few of them are filled
_ASSUMED_WIDTH = 26  # the columns A to Z, for a sheet whose cells do not state their places
_WIDEST_GAP = 16  # between the columns of one table; a wider gap is closed to a single empty column


@dataclass
class XlsxRepairs:
    """The repaired parts of an xlsx file, and what was learnt about its sheets on the way."""

    changed_parts: dict[str, bytes] = field(default_factory=dict)
    original_lines: dict[str, list[int]] = field(default_factory=dict)  # of each row, in the sheets that were compacted
    scattered: set[str] = field(default_factory=set)  # the sheets that were cut down to their first rows
    hidden: set[str] = field(default_factory=set)  # the sheets that the user does not see
    from_1904: bool = False  # whether days are counted from 1904, not 1900


class _SheetEntry(NamedTuple):
    """A sheet as the workbook lists it."""

    name: str
    visible: bool
    part: str


def repair_xlsx(parts: dict[str, bytes], workbook_part: str) -> XlsxRepairs:
    """Repair the unpacked parts of an xlsx file. `workbook_part` names the one that lists the sheets."""
    repairs = XlsxRepairs()
    if _DATES_FROM_1904.search(parts[workbook_part]):
        repairs.from_1904 = True
        # fastexcel forgets the date system at the <x15:workbookPr> with which Excel ends the part.
        repairs.changed_parts[workbook_part] = _PROPERTIES_WITHOUT_DATE_SYSTEM.sub(b"", parts[workbook_part])
    for sheet in _sheet_entries(parts, workbook_part):
        if not sheet.visible:
            repairs.hidden.add(sheet.name)
        xml = errors_as_text(parts[sheet.part])
        if has_formulas(xml):
            xml = mark_uncomputed(xml, has_placeholders=_has_placeholders(xml, parts, workbook_part))
        if _is_sparse(xml):
            xml = _compact(xml, sheet.name, repairs)
        if xml != parts[sheet.part]:
            repairs.changed_parts[sheet.part] = xml
    return repairs


def _sheet_entries(parts: dict[str, bytes], workbook_part: str) -> Iterator[_SheetEntry]:
    """Yield the workbook's sheets, each with the part that the workbook's relationships give for it."""
    folder, file = posixpath.split(workbook_part)
    part_names = {name.lower(): name for name in parts}
    relationships_part = part_names[posixpath.join(folder, "_rels", f"{file}.rels").lower()]
    relationships = ElementTree.fromstring(parts[relationships_part])
    targets = {relationship.get("Id"): relationship.get("Target", "").lower() for relationship in relationships}
    for sheet in ElementTree.fromstring(parts[workbook_part]).iterfind("{*}sheets/{*}sheet"):
        relationship_id = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        target = targets.get(relationship_id, "")
        from_folder = posixpath.normpath(posixpath.join(folder, target)).lstrip("/")
        part = part_names.get(from_folder) or part_names.get(target)
        if part:
            yield _SheetEntry(sheet.get("name", ""), sheet.get("state", "visible") == "visible", part)


def _has_placeholders(xml: bytes, parts: dict[str, bytes], workbook_part: str) -> bool:
    """Tell whether a result of 0 or "" in this sheet may stand for one that was never computed."""
    if _ASKS_TO_COMPUTE.search(parts[workbook_part]) or _ASKS_TO_COMPUTE.search(xml):
        return True
    by_apache_poi = b"Apache POI" in parts.get("docProps/app.xml", b"")  # which stores 0 and does not say so
    return by_apache_poi and all_results_are_zero(xml)


def _is_sparse(xml: bytes) -> bool:
    """Tell whether a sheet is large and mostly blank.

    fastexcel takes memory for every cell up to the farthest, so one stray cell can abort the process.
    """
    references = pl.Series([xml.decode(errors="replace")]).str.extract_all(r"""\sr=["'][A-Za-z]*\d+""").explode()
    height = references.str.extract(r"(\d+)").cast(pl.Int64, strict=False).max()
    column_names = references.str.extract(r"=.([A-Za-z]+)").drop_nulls().unique()
    width = max((xl_cell_to_rowcol(f"{name.upper()}1")[1] + 1 for name in column_names), default=_ASSUMED_WIDTH)
    return isinstance(height, int) and is_mostly_blank(height * width, len(references), _HARMLESS_AREA)


def _compact(xml: bytes, sheet: str, repairs: XlsxRepairs) -> bytes:
    """Rewrite a sheet without its wide gaps, and note in `repairs` which line each row had.

    The rows in which the header may be stay where they are. If the sheet is still too large, only they are written.
    """
    cells = [(row, column, cell) for row, column, cell in find_cells(xml) if cell["content"]]
    rows = sorted({*range(limits.HEADER_ROWS), *(row for row, _, _ in cells)})
    new_column = _compact_columns({column for _, column, _ in cells})
    if is_mostly_blank(len(rows) * max(new_column.values()), len(cells), limits.SHEET_CELLS):
        repairs.scattered.add(sheet)
        rows = rows[: limits.HEADER_ROWS]
    repairs.original_lines[sheet] = [row + 1 for row in rows]

    new_row = {row: position for position, row in enumerate(rows)}
    written: dict[int, list[bytes]] = {row: [] for row in rows}
    for row, column, cell in cells:
        if row in written:
            name = xl_rowcol_to_cell(new_row[row], new_column[column]).encode()
            prefix = cell["prefix"]
            attributes = REFERENCE.sub(b"", cell["attributes"] or b"")
            written[row].append(b'<%bc r="%b"%b>%b</%bc>' % (prefix, name, attributes, cell["content"], prefix))
    body = b"".join(b'<row r="%d">%b</row>' % (new_row[row] + 1, b"".join(written[row])) for row in rows)
    return b"<worksheet><sheetData>%b</sheetData></worksheet>" % body


def _compact_columns(filled: set[int]) -> dict[int, int]:
    """Return the position of each filled column once the wide gaps are closed."""
    new_column = {0: 0}
    for left, right in pairwise(sorted({0, *filled})):
        step = right - left
        if step > _WIDEST_GAP:
            step = 2
        new_column[right] = new_column[left] + step
    return new_column
