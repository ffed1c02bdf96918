"""The one reader of tables: any supported file becomes batches of trimmed text under DARS's own column names."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from ..domain.findings import Finding, bad_input
from ..domain.phrases import listed
from ..domain.summary import TableSummary
from ..settings.reading import TableSettings
from . import limits
from .decoding import TextFile
from .delimited import read_delimited
from .frames import to_polars
from .grid import COLUMNS_DISAGREE, Grid, is_usable_row, position_names, trimmed_text
from .header import Header, TableSpec
from .header_findings import require_complete, unused_column_warnings
from .jsonlines import read_json_lines
from .numbers import EXACT, number_readings
from .query_result import read_query_result
from .repeated_headers import RepeatedHeaderMarker
from .source import Source
from .typed import read_parquet, read_typed

_JSON_STARTS = (b'{"', b"{}", b"[{")  # without white space
_JSON_SAMPLE_BYTES = 4096


@dataclass(frozen=True)
class TableFile:
    """One file of an input table, opened for reading. Making one raises InputError if a needed column is missing."""

    name: str  # of the file
    spec: TableSpec
    grid: Grid

    def __post_init__(self) -> None:
        if len(self.header.cells) > limits.COLUMNS:
            raise bad_input("limit", f"Has more than {limits.COLUMNS:,} columns, the limit. Remove some.", self.name)
        require_complete(self.header, self.spec, self.name)

    @property
    def header(self) -> Header:
        """The file's header, with the positions of the expected columns."""
        return self.grid.header

    @property
    def resume_line(self) -> int | None:
        """The line after which a longer version of the file can be resumed, if any, once the batches have been read."""
        return self.grid.resume_line

    def batches(self) -> Iterator[pl.DataFrame]:
        """Yield the rows that are not empty, in batches.

        A batch has `line`, `flaw`, and each expected column that the file has, trimmed and under DARS's name. Every
        cell also stands under its position, as it was read.
        """
        repeated_headers = RepeatedHeaderMarker(self.header, self.spec, self.name)
        for batch in self.grid.batches:
            self._refuse_long_cells(batch)
            batch = _without_empty_rows(batch, len(self.header.cells))
            batch = repeated_headers.mark(self._with_named_columns(batch))
            self._refuse_row_as_header(batch)
            yield batch

    def cell(self, position: int, *, is_number: bool = False) -> pl.Expr:
        """Select a batch's column by its position, trimmed. Only a column of numbers retains the mark `EXACT`."""
        cells = trimmed_text(pl.col(str(position)))
        if is_number or self.grid.format in ("csv", "tsv"):  # delimited text never has the mark
            return cells
        return cells.str.replace_all(EXACT, "", literal=True)

    def summary(self) -> TableSummary:
        """Describe how the file was understood. This is complete only once the batches have been read."""
        grid = self.grid
        return TableSummary(
            table=self.spec.table,
            file=self.name,
            format=grid.format,
            encoding=grid.encoding,
            delimiter=grid.delimiter,
            sheet=grid.sheet,
            header_line=grid.header.line,
            columns={name: self._describe_column(name) for name in grid.header.found},
        )

    def warnings(self) -> list[Finding]:
        """Return the warnings on the file as a whole: of columns that may be misnamed, and of a guessed encoding."""
        warnings = unused_column_warnings(self.header, self.spec, self.name)
        if self.grid.first_guessed_line:
            message = (
                "This is not UTF-8, so it was read as cp1252 (Western European Windows). "
                f"Set `encoding` in [{self.spec.table}] to confirm or correct that."
            )
            warnings.append(Finding("warning", "encoding", message, self.name, self.grid.first_guessed_line))
        return warnings

    def _describe_column(self, name: str) -> str:
        """Say which of the file's columns hold an expected one.

        The header of a column that is given by position is not quoted, since it may really be a row of data.
        """
        found = self.header.found[name]
        if not self.header.numbered and not self.spec.by_position(name):
            return listed(self.header.cells[position] for position in found)
        if len(found) > 2 and found == list(range(found[0], found[-1] + 1)):
            return f"columns {found[0] + 1} to {found[-1] + 1}"
        return listed(f"column {position + 1}" for position in found)

    def _refuse_row_as_header(self, batch: pl.DataFrame) -> None:
        """Raise an InputError if what was taken for the header reads like a row of data.

        With columns given by position, only the cells can tell: the header recurs below, or is itself a number.
        """
        header = self.header
        spec = self.spec
        if not spec.is_positional or not header.line:
            return
        for name in spec.required:
            cell = header.cells[header.found[name][0]]
            if not cell:
                continue
            recurs = (batch.filter(is_usable_row(pl.col("flaw")))[name] == cell).any()
            is_number = name in spec.numbers and number_readings(cell) != (None, None)
            if recurs or is_number:
                message = (
                    "This row was taken for the header, but reads like the rows below. "
                    f"If the file has no header, set header = false in [{spec.table}]."
                )
                raise bad_input("no_header", message, self.name, header.line)

    def _refuse_long_cells(self, batch: pl.DataFrame) -> None:
        cells = pl.exclude("line", "flaw")
        most_bytes = batch.select(cells.str.len_bytes().max()).max_horizontal().item() or 0
        if most_bytes <= limits.CELL_CHARACTERS:  # bytes are quicker to count than characters
            return
        lines = batch.filter(pl.any_horizontal(cells.str.len_chars() > limits.CELL_CHARACTERS))["line"]
        if len(lines):
            message = f"A cell has more than {limits.CELL_CHARACTERS:,} characters, the limit. Is a quote open?"
            raise bad_input("limit", message, self.name, lines[0])

    def _with_named_columns(self, batch: pl.DataFrame) -> pl.DataFrame:
        """Add the expected columns under DARS's names.

        Where several of the file's columns hold one, those of a list are joined. Any others must agree where they are
        not blank, or the row gets a flaw, unless the user has listed them so that the first filled one counts.
        """
        spec = self.spec
        columns: dict[str, pl.Expr] = {}
        flaw = pl.col("flaw")
        for name, found in self.header.found.items():
            cells = [self.cell(position, is_number=name in spec.numbers) for position in found]
            if len(cells) == 1:
                columns[name] = cells[0]
            elif name in spec.lists:
                columns[name] = pl.concat_str(cells, separator=spec.separator)
            else:
                first_filled = pl.coalesce(*(cell.replace("", None) for cell in cells), pl.lit(""))
                disagree = pl.any_horizontal((cell != "") & (cell != first_filled) for cell in cells)
                columns[name] = first_filled
                if name not in spec.first_filled or not isinstance(spec.columns.get(name), tuple):
                    flaw = pl.when(disagree).then(pl.lit(COLUMNS_DISAGREE)).otherwise(flaw)
        return batch.with_columns(flaw=flaw, **columns)


def open_table(source: Source, settings: TableSettings, spec: TableSpec, after_line: int = 0) -> TableFile:
    """Open a file of any supported format as a table.

    The format is told from the content, since exports are often misnamed. A delimited file can be resumed: its rows up
    to `after_line` are then skipped.
    """
    if source.is_workbook:
        from .workbooks.sheet_selection import read_workbook  # its libraries would slow every start

        grid = read_workbook(source, settings, spec)
    elif source.is_parquet:
        grid = read_parquet(source, spec)
    elif source.is_query_result:
        grid = read_query_result(source, spec)
    elif _is_json(source, settings.encoding):
        grid = read_json_lines(source, settings.encoding, spec)
    else:
        grid = read_delimited(source, settings, spec, after_line)
    return TableFile(source.name, spec, grid)


def frame_table(frame: object, spec: TableSpec) -> TableFile:
    """Open a Polars, pandas or Arrow frame as a table, whose lines are its rows from 1."""
    return TableFile(spec.table, spec, read_typed("frame", to_polars(frame, spec.table), spec, spec.table))


def _is_json(source: Source, encoding: str | None) -> bool:
    """Tell whether a text file starts like JSON, or is named like JSON Lines."""
    first_block = next(TextFile(source, encoding).blocks(_JSON_SAMPLE_BYTES), b"")
    start = b"".join(first_block[:_JSON_SAMPLE_BYTES].split())
    name = source.name.lower().removesuffix(".gz")
    return start.startswith(_JSON_STARTS) or name.endswith((".jsonl", ".ndjson"))


def _without_empty_rows(batch: pl.DataFrame, width: int) -> pl.DataFrame:
    # Nearly every row is ruled out by its first cell.
    candidates = batch.filter((trimmed_text(pl.col("0")) == "") & is_usable_row(pl.col("flaw")))
    empty_lines = candidates.filter(pl.all_horizontal(trimmed_text(pl.col(position_names(width))) == ""))["line"]
    if empty_lines.is_empty():
        return batch
    return batch.filter(~pl.col("line").is_in(empty_lines.implode()))
