"""Opening an export that no settings describe: which sheet, where the header is, and how numbers are written."""

import re
from dataclasses import dataclass
from itertools import count

import polars as pl

from ...domain.findings import InputError
from ...formats.errors import UnusableSheetError
from ...formats.grid import REPEATED_HEADER, is_usable_row
from ...formats.header import Header, TableSpec
from ...formats.numbers import decimal_marks, parse_numbers
from ...formats.source import Source
from ...formats.table import TableFile, open_table
from ...formats.top_rows import choice_label
from ...settings.reading import TableSettings
from .column import ExportColumn
from .guesses import Guesses
from .header_words import suggested_roles
from .table_start import basket_columns, start_of_baskets, start_of_table

_ANY_COLUMNS = TableSpec("sales", (), every_column=True, private=True)
_MOST_CELLS = 30_000_000  # of the sample, which is held in memory
_TOP_ROWS = 1_000  # by which the sheet and the header are found
_NUMBERS_PER_COLUMN = 300  # by which the decimal mark is found


@dataclass(frozen=True, eq=False)
class Export:
    """A sample of an export: all of its rows, or as many of the first as fit into memory."""

    source: Source
    table: TableFile  # from which the rows have been taken
    rows: pl.DataFrame  # those that could be split into cells: `line`, `flaw`, and the cells by position
    columns: list[ExportColumn]
    reading: TableSettings  # all that it takes to read the same rows with no header's name to go by
    baskets: list[ExportColumn]  # the columns over which each row spreads its items, if it does
    unsplit_rows: int  # how many could not be split into cells

    @property
    def name(self) -> str:
        """The file, as messages name it."""
        return self.table.name

    @property
    def header(self) -> Header:
        """The header, which only numbers the columns if the file has none."""
        return self.table.header

    @property
    def height(self) -> int:
        """The number of rows."""
        return self.rows.height


@dataclass(frozen=True, eq=False)
class _SheetTop:
    """The top rows of a sheet, or of a file without sheets, read as if there were no header."""

    table: TableFile
    lines: list[int]
    columns: list[ExportColumn]

    @property
    def names_customer_and_item(self) -> bool:
        """Whether its first cells include a header for each."""
        cells = [cell for column in self.columns for cell in column.cells.head(10)]
        return {"customer", "requirement"} <= {role for cell in cells for role in suggested_roles(cell)}


def open_export(source: Source, guesses: Guesses) -> Export:
    """Find the table of sales in a file and sample its rows, noting what had to be guessed."""
    top = _choose_sheet(source, guesses)
    reading = TableSettings(sheet=top.table.grid.sheet, delimiter=top.table.grid.delimiter)
    baskets = []
    if top.table.header.numbered:  # or else its format names the columns
        baskets = basket_columns(top.columns)
        reading = reading.model_copy(update=_header_settings(top, baskets, guesses))
    table = open_table(source, reading, _ANY_COLUMNS)
    width = len(table.header.cells)
    rows = _first_rows(table, _MOST_CELLS // width)
    if rows.height * width > _MOST_CELLS:
        guesses.note("rows", f"the first {rows.height:,}", "the guesses rest on these; a run reads all")
    sound = rows.filter(is_usable_row(pl.col("flaw")))
    if sound.is_empty():
        raise source.error("empty", "There are no rows below the header. Export it again.")
    columns = _columns(table, sound)
    _find_decimal_mark(columns, guesses)
    unsplit_rows = rows.height - sound.height - int((rows["flaw"] == REPEATED_HEADER).sum())
    baskets = [columns[basket.position] for basket in baskets]
    return Export(source, table, sound, columns, reading, baskets, unsplit_rows)


def _header_settings(top: _SheetTop, baskets: list[ExportColumn], guesses: Guesses) -> dict[str, object]:
    """Return the settings `skip_rows` and `header`."""
    start = start_of_baskets(top.columns, baskets) if baskets else start_of_table(top.columns)
    line = top.lines[start.row]
    if start.header == 2:
        guesses.set("header", 2, "the second row names the options of the first")
    elif start.header:
        guesses.note("header", f"line {line}", "the first row that names the columns")
    else:
        guesses.set("header", False, "the first row reads like the others")
    return {"skip_rows": line - 1, "header": start.header}


def _choose_sheet(source: Source, guesses: Guesses) -> _SheetTop:
    """Return the sheet that looks most like sales: by its headers, and then by its length."""
    sheets = _sheet_tops(source)
    if len(sheets) == 1:
        return sheets[0]
    candidates = [sheet for sheet in sheets if sheet.names_customer_and_item] or sheets
    candidates.sort(key=lambda sheet: len(sheet.lines), reverse=True)
    names = [repr(sheet.table.grid.sheet) for sheet in candidates]
    chosen = candidates[guesses.choose("sheet", "Which sheet holds the sales?", names, "it looks most like sales")]
    guesses.settings["sheet"] = chosen.table.grid.sheet
    return chosen


def _sheet_tops(source: Source) -> list[_SheetTop]:
    """Read the top of each sheet that has rows. It is an error if none has."""
    sheets = []
    errors = []
    for position in count(1):
        try:
            table = open_table(source, TableSettings(header=False, sheet=position), _ANY_COLUMNS)
        except InputError as error:
            errors.append(error)
            if isinstance(error, UnusableSheetError) and source.is_workbook:
                continue
            break  # such as after the last sheet
        rows = _first_rows(table, _TOP_ROWS).head(_TOP_ROWS).filter(is_usable_row(pl.col("flaw")))
        if rows.height:
            sheets.append(_SheetTop(table, rows["line"].to_list(), _columns(table, rows)))
        if table.grid.sheet is None:
            break
    if sheets:
        return sheets
    if errors:
        raise errors[0]
    raise source.error("empty", "The file has no rows. Export it again.")


def _first_rows(table: TableFile, enough: int) -> pl.DataFrame:
    """Read whole batches until there are more than enough rows, or no more."""
    positions = range(len(table.header.cells))
    cells = [table.cell(position, is_number=True) for position in positions]
    schema = {"line": pl.UInt32, "flaw": pl.String} | dict.fromkeys(map(str, positions), pl.String)
    parts = [pl.DataFrame(schema=schema)]
    for batch in table.batches():
        parts.append(batch.select("line", "flaw", *cells))
        if sum(map(len, parts)) > enough:
            break
    return pl.concat(parts)


def _columns(table: TableFile, rows: pl.DataFrame) -> list[ExportColumn]:
    header = table.header
    file = table.summary()
    columns = []
    for position, cell in enumerate(header.cells):
        name = cell
        if header.numbered:
            name = ""
        elif header.aliases and re.fullmatch(r"Q\w+_\d+", cell):  # Qualtrics' Q2_1 says less than its question
            name = choice_label(header.aliases[0][position])
        named = bool(name) and header.locate(name) == [position]
        columns.append(ExportColumn(position, name, rows[str(position)], file, named))
    return columns


def _find_decimal_mark(columns: list[ExportColumn], guesses: Guesses) -> None:
    """Give the columns of numbers their decimal mark, and set `decimal` where a run might not detect it.

    All the numbers have a say here, while a run sees only the quantities.
    """
    file = columns[0].file
    numeric = [column for column in columns if column.is_number and not column.is_date]
    texts = [text for column in numeric for text in column.raw.unique(maintain_order=True).head(_NUMBERS_PER_COLUMN)]
    cells = pl.Series("text", texts, dtype=pl.String).to_frame()
    parsed = parse_numbers(cells.with_columns(file=pl.lit(0, pl.UInt32), fraction=False), [file], None)
    mark = decimal_marks(parsed).get(0)
    if ambiguous := parsed.filter("ambiguous")["text"].to_list():
        question = f"Which is the decimal mark in numbers such as {re.sub('[0-9]', '1', ambiguous[0])}?"
        marks = [".", ","]
        mark = marks[guesses.choose("decimal", question, [f'"{mark}"' for mark in marks], "no number settles it")]
        guesses.settings["decimal"] = mark
    elif mark == "," or (mark and file.delimiter not in (",", None)):
        guesses.set("decimal", mark, "as the prices and amounts are written")
    for column in numeric:
        column.decimal = mark
