"""The sheets of an .ods file. fastexcel would spell out its runs of blank cells, and read its errors as blanks."""

import io
import re
from xml.etree.ElementTree import Element, iterparse

from .. import limits
from ..source import Source
from .sheet import Filled, Sheet, error_text, number_text, sheet_of, uncomputed

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_ERROR_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_ERROR_NAME = re.compile(r"#[¡¿]?[^\W\d_]\D*(?:0 ?!)?")  # in any language: #N/A, #WERT!, #¡DIV/0!
_ERROR_CODE = re.compile(r"[^\W\d_]\D*[:\N{FULLWIDTH COLON}]\s?5\d\d")  # Err:502, Fehler:502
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
    if _is_error(cell, kind, shown):
        return error_text(shown or cell.get(f"{_OFFICE}string-value", ""))
    stored = cell.get(f"{_OFFICE}value" if kind in ("float", "percentage", "currency") else f"{_OFFICE}{kind}-value")
    # A spreadsheet program writes a result out as it shows it, even an empty one.
    if cell.get(f"{_TABLE}formula") and not paragraphs and stored in (None, "0", "0.0"):
        return uncomputed(row, column)
    if stored and kind in ("float", "percentage", "currency"):
        return number_text(float(stored))
    return stored or shown


def _is_error(cell: Element, kind: str | None, shown: str) -> bool:
    """Tell whether a cell holds an error.

    OpenDocument has no type for errors. Some programs add one. Others store 0 or an empty text, in whichever type the
    cell is formatted as, so that only the text that is shown tells.
    """
    if kind == "error" or cell.get(_ERROR_TYPE) == "error":
        return True
    if kind in (None, "string"):
        # A text of the user's own may look like an error, as #general does.
        if cell.get(f"{_TABLE}formula") is None:
            return False
        if kind == "string" and cell.get(f"{_OFFICE}string-value") != "":
            return False
    if _ERROR_NAME.fullmatch(shown):
        return True
    if _ERROR_CODE.fullmatch(shown):
        return float(cell.get(f"{_OFFICE}value") or 0) == 0  # the number 502 may be formatted as "No: 502"
    return False


def _words(element: Element) -> str:
    if element.text and not len(element):  # plain text, as nearly every cell is
        return element.text
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), limits.ID_CHARACTERS)
    own = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}.get(element.tag, element.text or "")
    return own + "".join(_words(child) + (child.tail or "") for child in element)
