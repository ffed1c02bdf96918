"""Mending the XML of an xlsx file where fastexcel would misread it, or run out of memory on it."""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from xml.etree import ElementTree

import polars as pl
from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from .. import limits
from .sheet import error_text, uncomputed

_TAG = rb"<(?:\w+:)?"
_CELL = re.compile(rb"<((?:\w+:)?)c(\s[^>]*?)?(?:/>|(?<!/)>(.*?)</\1c>)", re.S)
_ROW_OR_CELL = re.compile(_TAG + rb"row(?P<row>\s[^>]*|/?)>|" + _CELL.pattern.replace(rb"\1", rb"\2"), re.S)
_FORMULA = re.compile(_TAG + rb"f[\s/>]")
_WHOLE_FORMULA = re.compile(_TAG + rb"f(?:\s[^>]*?)?(?:/>|>[^<]*</[^>]*>)")
_RESULT = re.compile(_TAG + rb"[vt](?:\s[^>]*?)?(?:/>|>([^<]*))")
_ARRAY = re.compile(_TAG + rb"f\s(?=[^>]*\bt=.array)[^>]*\bref=.(\w+):(\w+)")
_ERROR = re.compile(rb"<((?:\w+:)?)c(\s[^>]*?\bt=[\"'])e([\"'][^>]*?)(?:/>|(?<!/)>(.*?)</\1c>)", re.S)
_NAME = re.compile(rb"\sr=[\"'](\w+)[\"']")
_ZERO = re.compile(rb"0(\.0*)?")
_TO_COMPUTE = re.compile(rb"\b(?:fullCalcOnLoad=.(?:1|true)|calcCompleted=.(?:0|false))")
_ROOMY = 4_000_000  # cells that cost little memory, however few of them are filled
_WIDEST_GAP = 16  # of empty columns within a table


@dataclass
class Mended:
    parts: dict[str, bytes] = field(default_factory=dict)  # those that changed
    lines: dict[str, list[int]] = field(default_factory=dict)  # of each row, in the sheets that were closed up
    scattered: set[str] = field(default_factory=set)  # sheets of which only the top could be kept
    hidden: set[str] = field(default_factory=set)
    from_1904: bool = False  # whether days are counted from 1904


def mend(parts: dict[str, bytes], book: str) -> Mended:
    """`book` names the part that lists the sheets."""
    mended = Mended(from_1904=bool(re.search(rb"\bdate1904=.(?:1|true)", parts[book])))
    if mended.from_1904:  # fastexcel forgets it at the <x15:workbookPr> with which Excel ends the part
        mended.parts[book] = re.sub(rb"<(\w+:)?workbookPr\b(?![^>]*date1904)[^>]*/>", b"", parts[book])
    for sheet, visible, part in _sheets(parts, book):
        if not visible:
            mended.hidden.add(sheet)
        xml = parts[part]
        if b'"e"' in xml or b"'e'" in xml:
            xml = _ERROR.sub(_error_as_text, xml)
        if _FORMULA.search(xml):
            by_poi = b"Apache POI" in parts.get("docProps/app.xml", b"")  # which stores 0 and does not say so
            doubtful = _TO_COMPUTE.search(parts[book]) or _TO_COMPUTE.search(xml) or (by_poi and _only_zeros(xml))
            xml = _mark_uncomputed(xml, zero_is_a_stand_in=bool(doubtful))
        if _is_sparse(xml):
            xml = _closed_up(xml, sheet, mended)
        if xml != parts[part]:
            mended.parts[part] = xml
    return mended


def _sheets(parts: dict[str, bytes], book: str) -> Iterator[tuple[str, bool, str]]:
    """Each sheet's name, whether it is visible, and the name of its part."""
    folder, file = posixpath.split(book)
    spellings = {name.lower(): name for name in parts}
    links = ElementTree.fromstring(parts[spellings[posixpath.join(folder, "_rels", f"{file}.rels").lower()]])
    targets = {link.get("Id"): link.get("Target", "").lower() for link in links}
    for sheet in ElementTree.fromstring(parts[book]).iterfind("{*}sheets/{*}sheet"):
        target = targets.get(next((value for key, value in sheet.items() if key.endswith("}id")), None), "")
        for part in (posixpath.normpath(posixpath.join(folder, target)).lstrip("/"), target):
            if part in spellings:
                yield sheet.get("name", ""), sheet.get("state", "visible") == "visible", spellings[part]
                break


def _cells(xml: bytes) -> Iterator[tuple[int, int, re.Match[bytes]]]:
    """Each cell with its row and column from 0. Its groups 2 to 4 are its prefix, attributes and content."""
    row = column = -1
    for match in _ROW_OR_CELL.finditer(xml):
        name = _NAME.search(match["row"] or match[3] or b"")
        if match["row"] is not None:
            row, column = int(name[1]) - 1 if name else row + 1, -1
        else:
            row, column = xl_cell_to_rowcol(name[1].decode()) if name else (row, column + 1)
            yield row, column, match


def _error_as_text(cell: re.Match[bytes]) -> bytes:
    """Rewrite an error cell as a text cell, since fastexcel reads errors as blanks."""
    prefix, before_type, after_type, content = cell.groups(b"")
    shown = b"".join(_RESULT.findall(content)).decode(errors="replace")
    formula = b"".join(match[0] for match in _WHOLE_FORMULA.finditer(content))
    if formula and not shown:
        content = formula  # it will be marked as uncomputed
    else:
        content = b"%b<%bv>%b</%bv>" % (formula, prefix, error_text(shown).encode(), prefix)
    return b"<%bc%bstr%b>%b</%bc>" % (prefix, before_type, after_type, content, prefix)


def _only_zeros(xml: bytes) -> bool:
    results = (_RESULT.search(cell[3]) for cell in _CELL.finditer(xml) if _FORMULA.search(cell[3] or b""))
    return all(not result or _ZERO.fullmatch(result[1] or b"0") for result in results)


def _mark_uncomputed(xml: bytes, *, zero_is_a_stand_in: bool) -> bytes:
    """Programs that write formulas leave the result out, or store 0 and ask the spreadsheet to compute on opening."""
    pieces, done = [], 0
    arrays: list[tuple[int, int, int]] = []  # of each uncomputed one, the last row and the first and last column
    for row, column, cell in _cells(xml):
        prefix, attributes, content = (group or b"" for group in cell.groups()[1:])
        if arrays:
            arrays = [array for array in arrays if array[0] >= row]
        if not _FORMULA.search(content) and not any(left <= column <= right for _, left, right in arrays):
            continue
        result, is_text = _RESULT.search(content), re.search(rb"\bt=.(?:str|inlineStr)\b", attributes)
        if result and result[1]:
            computed = not (
                zero_is_a_stand_in and _ZERO.fullmatch(result[1]) and not re.search(rb"\bt=.[sb]\b", attributes)
            )
        else:
            computed = bool(result and is_text and not zero_is_a_stand_in)  # as of =""
        if not computed:
            if array := _ARRAY.search(content):
                bottom, right = xl_cell_to_rowcol(array[2].decode())
                arrays.append((bottom, column, right))
            name, tag = xl_rowcol_to_cell(row, column), prefix.decode()
            marked = f'<{tag}c r="{name}" t="str"><{tag}v>{uncomputed(row, column)}</{tag}v></{tag}c>'
            pieces += [xml[done : cell.start()], marked.encode()]
            done = cell.end()
    return b"".join([*pieces, xml[done:]])


def _is_sparse(xml: bytes) -> bool:
    """fastexcel takes memory for every cell up to the farthest, so one stray cell can abort the process."""
    names = pl.Series([xml.decode(errors="replace")]).str.extract_all(r"""\sr=["'][A-Za-z]*\d+""").explode()
    rows = names.str.extract(r"(\d+)").cast(pl.Int64, strict=False).max()
    letters = names.str.extract(r"=.([A-Za-z]+)").drop_nulls().unique()
    width = max((xl_cell_to_rowcol(f"{name.upper()}1")[1] + 1 for name in letters), default=26)
    return isinstance(rows, int) and rows * width > max(_ROOMY, 4 * len(names))


def _closed_up(xml: bytes, sheet: str, mended: Mended) -> bytes:
    """The sheet without its wide gaps."""
    cells = [(row, column, cell[2], cell[3], cell[4]) for row, column, cell in _cells(xml) if cell[4]]
    rows = sorted({*range(limits.HEADER_ROWS), *(cell[0] for cell in cells)})
    columns = sorted({0, *(cell[1] for cell in cells)})
    steps = (right - left if right - left <= _WIDEST_GAP else 2 for left, right in pairwise(columns))
    new_column = dict(zip(columns, accumulate(steps, initial=0), strict=True))
    if len(rows) * new_column[columns[-1]] > max(limits.SHEET_CELLS, 4 * len(cells)):
        mended.scattered.add(sheet)
        rows = rows[: limits.HEADER_ROWS]
    mended.lines[sheet] = [row + 1 for row in rows]
    written: dict[int, list[bytes]] = {row: [] for row in rows}
    new_row = {row: position for position, row in enumerate(rows)}
    for row, column, prefix, attributes, content in cells:
        if row in written:
            name = xl_rowcol_to_cell(new_row[row], new_column[column]).encode()
            attributes = _NAME.sub(b"", attributes or b"")
            written[row].append(b'<%bc r="%b"%b>%b</%bc>' % (prefix, name, attributes, content, prefix))
    body = b"".join(b'<row r="%d">%b</row>' % (new_row[row] + 1, b"".join(written[row])) for row in rows)
    return b"<worksheet><sheetData>%b</sheetData></worksheet>" % body
