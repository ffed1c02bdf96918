"""Finding the cells in the XML of an xlsx sheet, and rewriting those of errors and of formulas with no result.

The XML is searched with regular expressions, so that all but the rewritten cells stays byte for byte as it is.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from .sheet import error_text, uncomputed_text

REFERENCE = re.compile(rb"\sr=[\"'](\w+)[\"']")  # the attribute that names a cell, as B2, or numbers a row

_TAG = rb"<(?:\w+:)?"  # the start of a tag, with any prefix of a namespace
_CELL_START = rb"<(?P<prefix>(?:\w+:)?)c"
_CELL_END = rb"(?:/>|(?<!/)>(?P<content>.*?)</(?P=prefix)c>)"
_CELL = re.compile(_CELL_START + rb"(?P<attributes>\s[^>]*?)?" + _CELL_END, re.S)
_ERROR_CELL = re.compile(
    _CELL_START + rb"(?P<before_type>\s[^>]*?\bt=[\"'])e(?P<after_type>[\"'][^>]*?)" + _CELL_END, re.S
)
_ROW_OR_CELL = re.compile(_TAG + rb"row(?P<row>\s[^>]*|/?)>|" + _CELL.pattern, re.S)
_FORMULA_START = re.compile(_TAG + rb"f[\s/>]")
_WHOLE_FORMULA = re.compile(_TAG + rb"f(?:\s[^>]*?)?(?:/>|>[^<]*</[^>]*>)")
_ARRAY_FORMULA = re.compile(_TAG + rb"f\s(?=[^>]*\bt=.array)[^>]*\bref=.\w+:(?P<last_cell>\w+)")
_RESULT = re.compile(_TAG + rb"[vt](?:\s[^>]*?)?(?:/>|>(?P<text>[^<]*))")
_ZERO = re.compile(rb"0(\.0*)?")
_TEXT_TYPE = re.compile(rb"\bt=.(?:str|inlineStr)\b")
_SHARED_TEXT_OR_BOOLEAN_TYPE = re.compile(rb"\bt=.[sb]\b")  # here 0 is the index of a text, or FALSE


class _ArrayRange(NamedTuple):
    """The cells that an array formula fills. Only the first of them holds the formula."""

    last_row: int
    first_column: int
    last_column: int


def find_cells(xml: bytes) -> Iterator[tuple[int, int, re.Match[bytes]]]:
    """Yield each cell's row and column from 0, and a match with the groups `prefix`, `attributes` and `content`.

    A row or cell that does not state its place follows the one before it.
    """
    row = -1
    column = -1
    for match in _ROW_OR_CELL.finditer(xml):
        if match["row"] is not None:
            column = -1
            if reference := REFERENCE.search(match["row"]):
                row = int(reference[1]) - 1
            else:
                row += 1
            continue
        if reference := REFERENCE.search(match["attributes"] or b""):
            row, column = xl_cell_to_rowcol(reference[1].decode())
        else:
            column += 1
        yield row, column, match


def errors_as_text(xml: bytes) -> bytes:
    """Rewrite a sheet's error cells as text cells, since fastexcel reads errors as blanks."""
    if b'"e"' not in xml and b"'e'" not in xml:
        return xml
    return _ERROR_CELL.sub(_error_as_text, xml)


def has_formulas(xml: bytes) -> bool:
    """Tell whether a sheet, or a cell's content, holds any formula."""
    return _FORMULA_START.search(xml) is not None


def all_results_are_zero(xml: bytes) -> bool:
    """Tell whether every formula of a sheet has the result 0, or none."""
    for cell in _CELL.finditer(xml):
        if not has_formulas(cell["content"] or b""):
            continue
        result = _RESULT.search(cell["content"])
        if result and result["text"] and not _ZERO.fullmatch(result["text"]):
            return False
    return True


def mark_uncomputed(xml: bytes, *, has_placeholders: bool) -> bytes:
    """Rewrite each formula that was never computed as a text cell that says so.

    Programs that write formulas either leave the result out, or store a placeholder of 0 or "" and ask the spreadsheet
    to compute on opening. `has_placeholders` says that such results are not to be believed in this sheet.
    """
    pieces = []
    copied_to = 0
    arrays: list[_ArrayRange] = []  # those that were never computed, and reach down to the current row
    for row, column, cell in find_cells(xml):
        content = cell["content"] or b""
        if arrays:
            arrays = [array for array in arrays if array.last_row >= row]
        is_formula = has_formulas(content) or any(array.first_column <= column <= array.last_column for array in arrays)
        if not is_formula or _has_result(cell["attributes"] or b"", content, has_placeholders=has_placeholders):
            continue
        if array_formula := _ARRAY_FORMULA.search(content):
            last_row, last_column = xl_cell_to_rowcol(array_formula["last_cell"].decode())
            arrays.append(_ArrayRange(last_row, column, last_column))
        name = xl_rowcol_to_cell(row, column)
        prefix = cell["prefix"].decode()
        marked = f'<{prefix}c r="{name}" t="str"><{prefix}v>{uncomputed_text(row, column)}</{prefix}v></{prefix}c>'
        pieces += [xml[copied_to : cell.start()], marked.encode()]
        copied_to = cell.end()
    return b"".join([*pieces, xml[copied_to:]])


def _has_result(attributes: bytes, content: bytes, *, has_placeholders: bool) -> bool:
    """Tell whether the cell of a formula holds a result that was really computed."""
    result = _RESULT.search(content)
    if not result:
        return False
    if not result["text"]:  # which is right for a formula such as =""
        return not has_placeholders and _TEXT_TYPE.search(attributes) is not None
    if has_placeholders and _ZERO.fullmatch(result["text"]):
        return _SHARED_TEXT_OR_BOOLEAN_TYPE.search(attributes) is not None
    return True


def _error_as_text(cell: re.Match[bytes]) -> bytes:
    prefix, before_type, after_type, content = cell.groups(b"")
    displayed = b"".join(_RESULT.findall(content)).decode(errors="replace")
    formula = b"".join(match[0] for match in _WHOLE_FORMULA.finditer(content))
    if formula and not displayed:
        content = formula  # it will be marked as uncomputed
    else:
        content = b"%b<%bv>%b</%bv>" % (formula, prefix, error_text(displayed).encode(), prefix)
    return b"<%bc%bstr%b>%b</%bc>" % (prefix, before_type, after_type, content, prefix)
