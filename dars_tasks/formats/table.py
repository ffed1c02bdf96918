"""The one reader: any supported file becomes batches of trimmed text under DARS's own column names."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from ..domain.catalog import match_key
from ..domain.findings import Finding, bad_input
from ..domain.summary import TableSummary
from ..settings.reading import TableSettings
from . import limits
from .decoding import Text
from .delimited import read_delimited
from .grid import COLUMNS_DISAGREE, LIKE_HEADER, REPEATED_HEADER, Grid, is_sound, positions, text, trimmed
from .header import Header, Layout, near_misses, require_complete
from .jsonlines import read_json_lines
from .numbers import EXACT
from .source import Source
from .typed import read_parquet, read_typed
from .workbook import read_workbook


@dataclass(frozen=True)
class Table:
    name: str  # of the file
    layout: Layout
    grid: Grid

    def __post_init__(self) -> None:
        if len(self.header.cells) > limits.COLUMNS:
            raise bad_input("limit", f"Has more than {limits.COLUMNS:,} columns, the limit. Remove some.", self.name)
        require_complete(self.header, self.layout, self.name)

    @property
    def header(self) -> Header:
        return self.grid.header

    @property
    def lines(self) -> int | None:
        """After which line a longer version of the file can be resumed, once the batches have been read."""
        return self.grid.lines

    def batches(self) -> Iterator[pl.DataFrame]:
        """The rows that are not empty: `line`, `flaw` and the layout's columns that the file has, trimmed.

        Every cell also stands under its position, as it was read.
        """
        marks: set[bool] = set()
        for batch in self.grid.batches:
            self._check_cell_lengths(batch)
            batch = _without_empty_rows(batch, len(self.header.cells))
            named = self._named(batch)
            repeats, flaw = self._repeated_headers(named), REPEATED_HEADER
            if not self._guides():
                # Where a header stands for yes, a row like the header may say yes to everything.
                marks |= self._marks(named.filter(~pl.col("line").is_in(repeats)))
                flaw = REPEATED_HEADER if marks == {False} else LIKE_HEADER
            repeated = pl.when(pl.col("line").is_in(repeats)).then(pl.lit(flaw))
            yield named.with_columns(flaw=repeated.otherwise("flaw")) if repeats else named

    def summary(self) -> TableSummary:
        """What was understood. Complete only once the batches have been read."""
        grid, cells = self.grid, self.header.cells
        return TableSummary(
            table=self.layout.table,
            file=self.name,
            format=grid.format,
            encoding=grid.encoding,
            delimiter=grid.delimiter,
            sheet=grid.sheet,
            header_line=grid.header.line,
            columns={name: ", ".join(cells[place] for place in found) for name, found in grid.header.found.items()},
        )

    def warnings(self) -> list[Finding]:
        warnings = near_misses(self.header, self.layout, self.name)
        if self.grid.guessed_at:
            message = (
                "This is not UTF-8, so it was read as cp1252 (Western European Windows). "
                f"Set `encoding` in [{self.layout.table}] to confirm or correct that."
            )
            warnings.append(Finding("warning", "encoding", message, self.name, self.grid.guessed_at))
        return warnings

    def _check_cell_lengths(self, batch: pl.DataFrame) -> None:
        cells = pl.exclude("line", "flaw")
        if (batch.select(cells.str.len_bytes().max()).max_horizontal().item() or 0) > limits.CELL_CHARACTERS:
            lines = batch.filter(pl.any_horizontal(cells.str.len_chars() > limits.CELL_CHARACTERS))["line"]
            if len(lines):
                message = f"A cell has more than {limits.CELL_CHARACTERS:,} characters, the limit. Is a quote open?"
                raise bad_input("limit", message, self.name, lines[0])

    def _named(self, batch: pl.DataFrame) -> pl.DataFrame:
        header, layout = self.header, self.layout
        columns: dict[str, pl.Expr] = {}
        flaw = pl.col("flaw")
        for name, found in header.found.items():
            cells = [self._cell(position, is_number=name in layout.numbers) for position in found]
            if len(cells) == 1 or name in layout.lists:
                columns[name] = pl.concat_str(cells, separator=layout.separator) if cells[1:] else cells[0]
                continue
            columns[name] = pl.coalesce(*(cell.replace("", None) for cell in cells), pl.lit(""))
            differ = pl.any_horizontal((cell != "") & (cell != columns[name]) for cell in cells)
            flaw = pl.when(differ).then(pl.lit(COLUMNS_DISAGREE)).otherwise(flaw)
        return batch.with_columns(flaw=flaw, **columns)

    def _cell(self, position: int, *, is_number: bool) -> pl.Expr:
        cell = text(pl.col(str(position)))
        return (
            cell if is_number or self.grid.format in ("csv", "tsv") else cell.str.replace_all(EXACT, "", literal=True)
        )

    def _guides(self) -> list[str]:
        """The columns that tell a header from a row. A thing's does not, since its header may stand for yes."""
        header, ids = self.header, self.layout.titles
        return [*header.found, *(str(at) for at in header.others if ids and ids.find(header.cells[at]) is None)]

    def _marks(self, named: pl.DataFrame) -> set[bool]:
        """For the cells that are not blank, whether they are their header's own text."""
        header = self.header
        return {
            match_key(cell) == match_key(header.cells[at]) and cell not in ("0", "1")
            for at in header.others
            for cell in trimmed(named[str(at)].unique().to_list())
            if cell
        }

    def _repeated_headers(self, batch: pl.DataFrame) -> list[int]:
        """The lines at which another export seems to be joined on."""
        header, guides = self.header, self._guides()
        if header.line is None or set(header.cells) <= {"", "0", "1"}:
            return []
        cells = pl.Series([cell for cell in header.cells if cell])
        spellings = pl.concat([cells, cells.str.to_lowercase(), cells.str.to_uppercase(), cells.str.to_titlecase()])
        guide = pl.col(guides[0]) if header.found else text(pl.col(guides[0] if guides else str(header.others[0])))
        suspects = batch.filter(guide.is_in(spellings.implode()))
        keys = [match_key(cell) for cell in header.cells]
        own = {keys[found[0]] for found in header.found.values()}
        lines = []
        for line, *row in suspects.select("line", *positions(len(keys))).iter_rows():
            row_keys = [match_key(cell) for cell in trimmed(row)]
            if row_keys == keys:
                lines.append(line)
            elif (set(row_keys) == set(keys) and (guides or not "".join(keys).isdigit())) or len(
                own.intersection(row_keys)
            ) >= max(2, len(self.layout.required)):
                message = "A second header with other columns starts here. Keep each export in a file of its own."
                raise bad_input("second_header", message, self.name, line)
        return lines


def open_table(source: Source, settings: TableSettings, layout: Layout, after_line: int = 0) -> Table:
    """Tell the format by content, since exports are often misnamed. `after_line` resumes a delimited file."""
    head = source.head(8)
    if head.startswith(b"PK\x03\x04"):
        grid = read_workbook(source, settings.sheet, layout)
    elif head.startswith(b"PAR1"):
        grid = read_parquet(source, layout)
    elif head.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("format", "This is an old .xls workbook, or has a password. Save it as plain xlsx or CSV.")
    elif _is_json(source, settings.encoding):
        grid = read_json_lines(source, settings.encoding, layout)
    else:
        grid = read_delimited(source, settings, layout, after_line)
    return Table(source.name, layout, grid)


def frame_table(frame: object, layout: Layout) -> Table:
    if not isinstance(frame, pl.DataFrame | pl.LazyFrame):
        raise bad_input("format", f"Expected a Polars DataFrame, not {type(frame).__name__}.", layout.table)
    return Table(layout.table, layout, read_typed("frame", frame.lazy(), layout, layout.table))


def _is_json(source: Source, encoding: str | None) -> bool:
    start = b"".join(next(Text(source, encoding).blocks(4096), b"")[:4096].split())
    return start.startswith((b'{"', b"{}", b"[{")) or source.name.lower().removesuffix(".gz").endswith(
        (".jsonl", ".ndjson")
    )


def _without_empty_rows(batch: pl.DataFrame, width: int) -> pl.DataFrame:
    # Nearly every row is ruled out by its first cell.
    suspects = batch.filter((text(pl.col("0")) == "") & is_sound(pl.col("flaw")))
    empty = suspects.filter(pl.all_horizontal(text(pl.col(positions(width))) == ""))["line"]
    return batch.filter(~pl.col("line").is_in(empty.implode())) if len(empty) else batch
