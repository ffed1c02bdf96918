"""Finding the rows that repeat a table's header, as they do where several exports were joined into one file."""

import polars as pl

from ..domain.catalog import match_key
from ..domain.findings import bad_input
from .grid import LIKE_HEADER, REPEATED_HEADER, position_names, trimmed, trimmed_text
from .header import Header, TableSpec


class RepeatedHeaderMarker:
    """Gives a flaw to the rows of one file that repeat its header. It must be given the batches in order.

    In a table with a column per item, a cell may say yes by repeating its header. If the table has no other columns, a
    row like the header may therefore be a customer who has everything. It is taken for a header only if the other rows
    have all been seen to say yes in some other way.
    """

    def __init__(self, header: Header, spec: TableSpec, file: str) -> None:
        self._header = header
        self._spec = spec
        self._file = file
        self._telling_columns = _telling_columns(header, spec)
        self._seen_header_as_yes = False
        self._seen_other_marks = False

    def mark(self, batch: pl.DataFrame) -> pl.DataFrame:
        """Mark the repeated headers in a batch that has its named columns. A different header is an InputError."""
        lines = self._repeating_lines(batch)
        is_repeat = pl.col("line").is_in(lines)
        flaw = REPEATED_HEADER
        if self._spec.id_headers is not None and not self._telling_columns:
            self._note_marks(batch.filter(~is_repeat))
            if self._seen_header_as_yes or not self._seen_other_marks:
                flaw = LIKE_HEADER
        if not lines:
            return batch
        return batch.with_columns(flaw=pl.when(is_repeat).then(pl.lit(flaw)).otherwise("flaw"))

    def _note_marks(self, rows: pl.DataFrame) -> None:
        """Note whether the cells that are not blank hold their own header, or something else."""
        for position in self._header.others:
            header_key = match_key(self._header.cells[position])
            for cell in trimmed(rows[str(position)].unique().to_list()):
                if not cell:
                    continue
                if match_key(cell) == header_key and cell not in ("0", "1"):
                    self._seen_header_as_yes = True
                else:
                    self._seen_other_marks = True

    def _repeating_lines(self, batch: pl.DataFrame) -> list[int]:
        """Return the lines that repeat a row of the header."""
        header = self._header
        if header.line is None or set(header.cells) <= {"", "0", "1"}:
            return []
        header_rows = [[match_key(cell) for cell in row] for row in header.rows]
        keys = [match_key(cell) for cell in header.cells]
        lines = []
        for line, *cells in self._candidates(batch).select("line", *position_names(len(keys))).iter_rows():
            row = [match_key(cell) for cell in trimmed(cells)]
            if row in header_rows:
                lines.append(line)
            elif self._is_another_header(row, keys):
                message = "A second header with other columns starts here. Keep each export in a file of its own."
                raise bad_input("second_header", message, self._file, line)
        return lines

    def _candidates(self, batch: pl.DataFrame) -> pl.DataFrame:
        """Rule out most rows quickly, by one column: return those in which it holds any cell of the header."""
        header = self._header
        position = (self._telling_columns or header.others)[0]
        header_cells = []
        for row in header.rows:
            is_blank_there = position < len(row) and not row[position]
            header_cells += [cell for cell in row if cell or is_blank_there]
        cells = pl.Series(header_cells)
        spellings = pl.concat([cells, cells.str.to_lowercase(), cells.str.to_uppercase(), cells.str.to_titlecase()])
        return batch.filter(self._trimmed_column(position).is_in(spellings.implode()))

    def _trimmed_column(self, position: int) -> pl.Expr:
        """Select a column by position, trimmed. A named column is trimmed already, which saves a pass."""
        for name, found in self._header.found.items():
            if found == [position]:
                return pl.col(name)
        return trimmed_text(pl.col(str(position)))

    def _is_another_header(self, row: list[str], keys: list[str]) -> bool:
        """Tell whether a row has the header's cells in another order, or several of the expected headers.

        Both the row and the header are given as their `match_key`s.
        """
        may_be_counts = not self._telling_columns and "".join(keys).isdigit()
        if set(row) == set(keys) and not may_be_counts:
            return True
        expected = {keys[found[0]] for name, found in self._header.found.items() if not self._spec.by_position(name)}
        return len(expected.intersection(row)) >= max(2, len(self._spec.required))


def _telling_columns(header: Header, spec: TableSpec) -> list[int]:
    """Return the positions of the columns that tell a header from a row, which are all but those of items or tiers."""
    expected = [found[0] for found in header.found.values() if header.cells[found[0]]]
    others = [position for position in header.others if not spec.is_id_header(header.cells[position])]
    return expected + others
