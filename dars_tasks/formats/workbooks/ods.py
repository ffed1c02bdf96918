"""Reading the sheets of an .ods file.

fastexcel is not used, because it would spell out the runs of blank cells, and read errors as blanks.
"""

import io
import re
from xml.etree.ElementTree import Element, iterparse

from .. import limits
from ..source import Source
from .sheet import FilledCells, Sheet, error_text, number_text, sheet_from_cells, uncomputed_text

_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_ERROR_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_ERROR_NAME = re.compile(r"#[¡¿]?[^\W\d_]\D*(?:0 ?!)?")  # in any language: #N/A, #WERT!, #¡DIV/0!
_ERROR_CODE = re.compile(r"[^\W\d_]\D*[:\N{FULLWIDTH COLON}]\s?5\d\d")  # Err:502, Fehler:502
_NUMBER_TYPES = ("float", "percentage", "currency")
_WHITE_SPACE = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_LEAST_CELL_BYTES = 16  # no cell takes less once it is unpacked
_LAST_LINE = 2**31  # lines are stored in 32 bits


def ods_sheets(source: Source, content: bytes) -> list[Sheet]:
    """Return the sheets of an .ods file, given its part content.xml."""
    sheets = []
    hidden_styles = set()
    filled: FilledCells = {}
    row = 0
    unpacked_bytes = 0
    for _, element in iterparse(io.BytesIO(content)):
        if element.tag == f"{_STYLE}style" and element.find(f"*[@{_TABLE}display='false']") is not None:
            hidden_styles.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}table-row":
            repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            if cells := _row_cells(element, row):
                # A run of like rows or cells is written once, which is compression too.
                unpacked_bytes += repeats * sum(_LEAST_CELL_BYTES + len(text) for text in cells.values())
                source.check_size(unpacked_bytes, len(content), limits.WORKBOOK_BYTES)
                if row + repeats > _LAST_LINE:
                    raise ValueError("too many rows")
                filled |= dict.fromkeys(range(row + 1, row + 1 + repeats), cells)
            row += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table":
            visible = element.get(f"{_TABLE}style-name") not in hidden_styles
            sheets.append(sheet_from_cells(source, element.get(f"{_TABLE}name", ""), filled, visible=visible))
            filled = {}
            row = 0
    return sheets


def _row_cells(element: Element, row: int) -> dict[int, str]:
    """Return the texts of a row's cells that are not blank, by position."""
    cells: dict[int, str] = {}
    column = 0
    for cell in element:
        end = column + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if text := _cell_text(cell, row, column):
            cells |= dict.fromkeys(range(column, min(end, limits.COLUMNS + 1)), text)
        column = end
    return cells


def _cell_text(cell: Element, row: int, column: int) -> str:
    """Return a cell's text: its stored value if it has one, and else what it displays."""
    kind = cell.get(f"{_OFFICE}value-type")
    paragraphs = cell.findall(f"{_TEXT}p")
    displayed = "\n".join(map(_paragraph_text, paragraphs))
    if _is_error(cell, kind, displayed):
        return error_text(displayed or cell.get(f"{_OFFICE}string-value", ""))
    stored = cell.get(f"{_OFFICE}value" if kind in _NUMBER_TYPES else f"{_OFFICE}{kind}-value")
    # A spreadsheet program writes a result out as it shows it, even an empty one.
    if cell.get(f"{_TABLE}formula") and not paragraphs and stored in (None, "0", "0.0"):
        return uncomputed_text(row, column)
    if stored and kind in _NUMBER_TYPES:
        return number_text(float(stored))
    return stored or displayed


def _is_error(cell: Element, kind: str | None, displayed: str) -> bool:
    """Tell whether a cell holds an error.

    OpenDocument has no type for errors. Some programs add one. Others store 0 or an empty text, in whichever type the
    cell is formatted as, so that only the text that is displayed tells.
    """
    if kind == "error" or cell.get(_ERROR_TYPE) == "error":
        return True
    if kind in (None, "string"):
        # A text of the user's own may look like an error, as #general does.
        if cell.get(f"{_TABLE}formula") is None:
            return False
        if kind == "string" and cell.get(f"{_OFFICE}string-value") != "":
            return False
    if _ERROR_NAME.fullmatch(displayed):
        return True
    if _ERROR_CODE.fullmatch(displayed):
        return float(cell.get(f"{_OFFICE}value") or 0) == 0  # the number 502 may be formatted as "No: 502"
    return False


def _paragraph_text(element: Element) -> str:
    """Return the text of a paragraph or a part of one, with the white space that its elements stand for."""
    if element.text and not len(element):  # plain text, as nearly every cell is
        return element.text
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), limits.ID_CHARACTERS)
    own = _WHITE_SPACE.get(element.tag, element.text or "")
    return own + "".join(_paragraph_text(child) + (child.tail or "") for child in element)
