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
from .numbers import EXACT, readings
from .source import Source
from .typed import read_parquet, read_typed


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
            if self.layout.titles and not self._guides():
                # Where a header stands for yes, a row like the header may say yes to everything.
                marks |= self._marks(named.filter(~pl.col("line").is_in(repeats)))
                flaw = REPEATED_HEADER if marks == {False} else LIKE_HEADER
            repeated = pl.when(pl.col("line").is_in(repeats)).then(pl.lit(flaw))
            named = named.with_columns(flaw=repeated.otherwise("flaw")) if repeats else named
            self._refuse_row_as_header(named)
            yield named

    def cell(self, position: int, *, is_number: bool = False) -> pl.Expr:
        """A column of a batch, trimmed. Only a number keeps the mark of having been stored as one."""
        cell = text(pl.col(str(position)))
        return (
            cell if is_number or self.grid.format in ("csv", "tsv") else cell.str.replace_all(EXACT, "", literal=True)
        )

    def summary(self) -> TableSummary:
        """What was understood. Complete only once the batches have been read."""
        grid = self.grid
        return TableSummary(
            table=self.layout.table,
            file=self.name,
            format=grid.format,
            encoding=grid.encoding,
            delimiter=grid.delimiter,
            sheet=grid.sheet,
            header_line=grid.header.line,
            columns={name: self._called(name) for name in grid.header.found},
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

    def _called(self, name: str) -> str:
        """A column given by position is not quoted, since what was taken for the header may be a row."""
        header, found = self.header, self.header.found[name]
        if not header.numbered and not self.layout.by_position(name):
            return ", ".join(header.cells[place] for place in found)
        if len(found) > 2 and found == list(range(found[0], found[-1] + 1)):
            return f"columns {found[0] + 1} to {found[-1] + 1}"
        return ", ".join(f"column {place + 1}" for place in found)

    def _refuse_row_as_header(self, batch: pl.DataFrame) -> None:
        """With columns given by position, only the cells tell that the first row is no header."""
        header, layout = self.header, self.layout
        for name in layout.required if layout.nameless and header.line else ():
            if title := header.cells[header.found[name][0]]:
                recurs = (batch.filter(is_sound(pl.col("flaw")))[name] == title).any()
                if recurs or (name in layout.numbers and readings(title) != (None, None)):
                    message = (
                        "This row was taken for the header, but reads like the rows below. "
                        f"If the file has no header, set header = false in [{layout.table}]."
                    )
                    raise bad_input("no_header", message, self.name, header.line)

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
            cells = [self.cell(position, is_number=name in layout.numbers) for position in found]
            if len(cells) == 1 or name in layout.lists:
                columns[name] = pl.concat_str(cells, separator=layout.separator) if cells[1:] else cells[0]
                continue
            columns[name] = pl.coalesce(*(cell.replace("", None) for cell in cells), pl.lit(""))
            differ = pl.any_horizontal((cell != "") & (cell != columns[name]) for cell in cells)
            flaw = pl.when(differ).then(pl.lit(COLUMNS_DISAGREE)).otherwise(flaw)
        return batch.with_columns(flaw=flaw, **columns)

    def _guides(self) -> list[int]:
        """The columns that tell a header from a row. A thing's does not, since its header may stand for yes."""
        header, ids = self.header, self.layout.titles
        own = [found[0] for found in header.found.values() if header.cells[found[0]]]
        return own + [at for at in header.others if not ids or ids.find(header.cells[at]) is None]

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
        guide = (guides or header.others)[0]
        cells = pl.Series([cell for row in header.rows for cell in row if cell or row[guide : guide + 1] == [""]])
        spellings = pl.concat([cells, cells.str.to_lowercase(), cells.str.to_uppercase(), cells.str.to_titlecase()])
        trimmed_already = (pl.col(name) for name, found in header.found.items() if found == [guide])
        suspects = batch.filter(next(trimmed_already, text(pl.col(str(guide)))).is_in(spellings.implode()))
        copies = [[match_key(cell) for cell in row] for row in header.rows]
        keys = [match_key(cell) for cell in header.cells]
        own = {keys[found[0]] for name, found in header.found.items() if not self.layout.by_position(name)}
        can_shuffle = bool(guides) or not "".join(keys).isdigit()  # or they may be counts
        lines = []
        for line, *row in suspects.select("line", *positions(len(keys))).iter_rows():
            row_keys = [match_key(cell) for cell in trimmed(row)]
            shuffled = can_shuffle and set(row_keys) == set(keys)
            if row_keys in copies:
                lines.append(line)
            elif shuffled or len(own.intersection(row_keys)) >= max(2, len(self.layout.required)):
                message = "A second header with other columns starts here. Keep each export in a file of its own."
                raise bad_input("second_header", message, self.name, line)
        return lines


def open_table(source: Source, settings: TableSettings, layout: Layout, after_line: int = 0) -> Table:
    """Tell the format by content, since exports are often misnamed. `after_line` resumes a delimited file."""
    if source.is_workbook:
        from .workbooks.sheet_selection import read_workbook  # its libraries would slow every start

        grid = read_workbook(source, settings, layout)
    elif source.head(4) == b"PAR1":
        grid = read_parquet(source, layout)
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
