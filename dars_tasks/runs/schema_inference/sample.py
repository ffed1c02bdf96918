"""Opening an export that no settings describe: which sheet, where the header is, and how numbers are written."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import count, pairwise

import polars as pl

from ...domain.findings import InputError
from ...formats.grid import REPEATED_HEADER, is_sound
from ...formats.header import Header, Layout, word
from ...formats.numbers import decimal_marks, parse_numbers
from ...formats.source import Source
from ...formats.table import Table, open_table
from ...formats.top_rows import choice
from ...settings.reading import TableSettings
from . import vocabulary
from .column import Column
from .guesses import Guesses

_ANY = Layout("sales", (), every_column=True, private=True)
_MOST_CELLS = 30_000_000
_TOP_ROWS = 1_000


@dataclass(frozen=True, eq=False)
class Export:
    name: str
    columns: list[Column]
    header: Header
    reading: TableSettings  # all that it takes to read the same rows with no header's name to go by
    baskets: list[Column]  # the columns over which each row spreads its items, if it does
    faulty: int  # rows that could not be split into cells

    @property
    def height(self) -> int:
        return len(self.columns[0].raw)


def open_export(source: Source, guesses: Guesses) -> Export:
    table, lines, top = _sheet(source, guesses)
    reading = TableSettings(sheet=table.grid.sheet, delimiter=table.grid.delimiter)
    baskets = []
    if table.header.numbered:
        baskets = _baskets(top)
        start, header = _basket_start(top, baskets) if baskets else _table_start(top)
        reading = reading.model_copy(update={"skip_rows": lines[start] - 1, "header": header})
        if header == 2:
            guesses.set("header", 2, "the second row names the options of the first")
        elif header:
            guesses.note("header", f"line {lines[start]}", "the first row that names the columns")
        else:
            guesses.set("header", False, "the first row reads like the others")
    table = open_table(source, reading, _ANY)
    rows = _rows(table, _MOST_CELLS // len(table.header.cells))
    if rows.height * len(table.header.cells) > _MOST_CELLS:
        guesses.note("rows", f"the first {rows.height:,}", "the guesses rest on these; a run reads all")
    sound = rows.filter(is_sound(pl.col("flaw")))
    if sound.is_empty():
        raise source.error("empty", "There are no rows below the header. Export it again.")
    columns = _columns(table, sound)
    _settle_decimal(columns, guesses)
    faulty = rows.height - sound.height - int((rows["flaw"] == REPEATED_HEADER).sum())
    return Export(source.name, columns, table.header, reading, [columns[it.position] for it in baskets], faulty)


def _sheet(source: Source, guesses: Guesses) -> tuple[Table, list[int], list[Column]]:
    """The table that looks most like sales, read as if it had no header: its first lines, and their columns."""
    tables, refusals = [], []
    for position in count(1):
        try:
            table = open_table(source, TableSettings(header=False, sheet=position), _ANY)
        except InputError as error:
            refusals.append(error)
            if error.problems[0].check_name in ("empty", "uncomputed_formula") and source.is_workbook:
                continue
            break
        rows = _rows(table, _TOP_ROWS).head(_TOP_ROWS).filter(is_sound(pl.col("flaw")))
        if rows.height:
            tables.append((table, rows["line"].to_list(), _columns(table, rows)))
        if table.grid.sheet is None:
            break
    if not tables:
        raise refusals[0] if refusals else source.error("empty", "The file has no rows. Export it again.")

    def likeness(found: tuple[Table, list[int], list[Column]]) -> tuple[bool, int]:
        roles = {role for column in found[2] for cell in column.cells.head(10) for role in vocabulary.roles(cell)}
        return {"customer", "requirement"} <= roles, len(found[1])

    tables.sort(key=likeness, reverse=True)
    if len(tables) == 1:
        return tables[0]
    rivals = [found for found in tables if likeness(found)[0] == likeness(tables[0])[0]]
    names = [repr(table.grid.sheet) for table, _, _ in rivals]
    chosen = rivals[guesses.choose("sheet", "Which sheet holds the sales?", names, "it looks most like sales")]
    guesses.settings["sheet"] = chosen[0].grid.sheet
    return chosen


def _rows(table: Table, enough: int) -> pl.DataFrame:
    cells = [table.cell(position, is_number=True) for position in range(len(table.header.cells))]
    parts = [
        pl.DataFrame(schema={"line": pl.UInt32, "flaw": pl.String} | {it.meta.output_name(): pl.String for it in cells})
    ]
    for batch in table.batches():
        parts.append(batch.select("line", "flaw", *cells))
        if sum(map(len, parts)) > enough:
            break
    return pl.concat(parts)


def _columns(table: Table, rows: pl.DataFrame) -> list[Column]:
    header, file = table.header, table.summary()
    titles = [""] * len(header.cells) if header.numbered else header.cells
    if header.aliases:  # Qualtrics' Q2_1 says less than its question
        pairs = zip(titles, header.aliases[0], strict=True)
        titles = [choice(question) if re.fullmatch(r"Q\w+_\d+", title) else title for title, question in pairs]
    return [
        Column(position, title, rows[str(position)], file, named=bool(title) and header.locate(title) == [position])
        for position, title in enumerate(titles)
    ]


def _baskets(top: list[Column]) -> list[Column]:
    """The last columns, if they are filled from the left to different lengths with texts that they share."""
    columns = [column for column in top if column.filled]
    for start in range(min(4, len(columns) - 1)):
        spread = columns[start:]
        texts = [set(column.texts) for column in spread]
        seen = Counter(text for column in texts for text in column)
        shared = all(sum(seen[text] > 1 for text in column) >= len(column) / 4 for column in texts[:3])
        packed = all((left.has | ~right.has).all() for left, right in pairwise(spread))
        things = len(seen) > 2 and not any(column.is_date or column.is_email for column in spread)
        once = int(((spread[0].cells == spread[1].cells) & spread[1].has).sum()) <= spread[1].filled / 10
        lengths = pl.select(pl.sum_horizontal(column.has for column in spread)).to_series()
        if shared and packed and things and once and lengths.slice(1).n_unique() > 1:
            return spread
    return []


def _basket_start(top: list[Column], baskets: list[Column]) -> tuple[int, bool]:
    """A header over baskets names no item, so it is passed over."""
    first = [column.cells[0] for column in top if column.has[0]]
    sold = any(column.cells.slice(1).is_in(first).any() for column in baskets)
    return int(not sold and (len(first) > 1 or bool(vocabulary.roles(first[0])))), False


def _table_start(top: list[Column]) -> tuple[int, bool | int]:
    """The first row that is no heading, and the setting `header` that says what it is."""
    rows = list(zip(*(column.cells.head(100) for column in top), strict=True))
    filled = [sum(map(bool, row)) for row in rows]
    usual = max(Counter(filled).items(), key=lambda item: item[0] * item[1])[0]
    for start, row in enumerate(rows):
        below = [
            replace(column, title=cell, raw=column.raw.slice(start + 1)) for column, cell in zip(top, row, strict=True)
        ]
        if (
            not row[0]
            and start
            and rows[start - 1][0]
            and filled[start - 1] > 1
            and _are_options(below, rows[start - 1])
        ):
            return start - 1, 2
        named = len({role for cell in row if not re.search(r"\d", cell) for role in vocabulary.roles(cell)})
        if word(row[0]) == "respondentid":
            return start, True
        if filled[start] >= (0.5 if named > 2 else 0.75) * usual:
            data = sum(_is_like_cells(column) for column in below if column.title)
            return start, data <= filled[start] / (2 if named > 1 else 4)
    return 0, True


def _are_options(columns: list[Column], above: tuple[str, ...]) -> bool:
    return any(column.is_ticks and column.title not in "01" and not above[column.position] for column in columns)


def _is_like_cells(column: Column) -> bool:
    """Whether what would be the column's title is rather its first cell."""
    title = replace(column, title="", raw=pl.Series([column.title]))
    if column.is_ticks:
        return column.title in ("0", "1")
    shapes = {re.sub(r"\d+", "0", text) for text in column.sample}
    recurs = int((column.cells == column.title).sum()) > (len(column.raw) // 50 if column.roles else 0)
    return (
        title.is_number
        or title.is_date
        or title.is_email
        or recurs
        or ("0" in (shape := re.sub(r"\d+", "0", column.title)) and shape in shapes)
    )


def _settle_decimal(columns: list[Column], guesses: Guesses) -> None:
    """All the numbers have a say here, while a run sees only the quantities."""
    numeric = [column for column in columns if column.is_number and not column.is_date]
    texts = pl.Series(
        [text for column in numeric for text in column.raw.unique(maintain_order=True).head(300)], dtype=pl.String
    )
    parsed = parse_numbers(
        texts.to_frame("text").with_columns(file=pl.lit(0, pl.UInt32), fraction=False), [columns[0].file], None
    )
    mark = decimal_marks(parsed).get(0)
    if doubtful := parsed.filter("ambiguous")["text"].to_list():
        answers = ['"."', '","']
        question = f"Which is the decimal mark in numbers such as {re.sub('[0-9]', '1', doubtful[0])}?"
        guesses.settings["decimal"] = mark = ".,"[guesses.choose("decimal", question, answers, "no number settles it")]
    elif mark == "," or (mark and columns[0].file.delimiter not in (",", None)):
        guesses.set("decimal", mark, "as the prices and amounts are written")
    for column in numeric:
        column.decimal = mark
