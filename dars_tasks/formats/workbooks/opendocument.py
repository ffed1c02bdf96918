"""The sheets of an .ods file. fastexcel would spell out its runs of blank cells, and read its errors as blanks."""

import io
from xml.etree.ElementTree import Element, iterparse

from .. import limits
from ..source import Source
from .sheet import Filled, Sheet, number_text, sheet_of, uncomputed

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_ERROR_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_CELL_BYTES = 16  # at the least, once it is unpacked
_LAST_LINE = 2**31


def opendocument_sheets(source: Source, content: bytes) -> list[Sheet]:
    """`content` is the part content.xml."""
    sheets, hidden_styles = [], set()
    filled: Filled = {}
    row = size = 0
    for _, element in iterparse(io.BytesIO(content)):
        if element.tag == f"{_STYLE}style" and element.find(f"*[@{_TABLE}display='false']") is not None:
            hidden_styles.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}table-row":
            repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            if cells := _cells(element, row):
                # A run of like rows or cells is written once, which is compression too.
                size += repeats * sum(_CELL_BYTES + len(text) for text in cells.values())
                source.check_size(size, len(content), limits.WORKBOOK_BYTES)
                if row + repeats > _LAST_LINE:
                    raise ValueError
                filled |= dict.fromkeys(range(row + 1, row + 1 + repeats), cells)
            row += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table":
            visible = element.get(f"{_TABLE}style-name") not in hidden_styles
            sheets.append(sheet_of(source, element.get(f"{_TABLE}name", ""), filled, visible=visible))
            filled, row = {}, 0
    return sheets


def _cells(element: Element, row: int) -> dict[int, str]:
    cells: dict[int, str] = {}
    column = 0
    for cell in element:
        end = column + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if text := _text(cell, row, column):
            cells |= dict.fromkeys(range(column, min(end, limits.COLUMNS + 1)), text)
        column = end
    return cells


def _text(cell: Element, row: int, column: int) -> str:
    kind, paragraphs = cell.get(f"{_OFFICE}value-type"), cell.findall(f"{_TEXT}p")
    shown = "\n".join(map(_words, paragraphs))
    if cell.get(_ERROR_TYPE) == "error":
        return shown if shown.startswith("#") else "#VALUE!"
    stored = cell.get(f"{_OFFICE}value" if kind in ("float", "percentage", "currency") else f"{_OFFICE}{kind}-value")
    # A spreadsheet program writes a result out as it shows it, even an empty one.
    if cell.get(f"{_TABLE}formula") and not paragraphs and stored in (None, "0", "0.0"):
        return uncomputed(row, column)
    if stored and kind in ("float", "percentage", "currency"):
        return number_text(float(stored))
    return stored or shown


def _words(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), limits.ID_CHARACTERS)
    own = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}.get(element.tag, element.text or "")
    return own + "".join(_words(child) + (child.tail or "") for child in element)
