"""A table that is read whole, which is any but the sales."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, Literal

import polars as pl

from ..domain.findings import Finding, bad_input
from ..domain.summary import TableSummary
from ..formats.grid import REPEATED_HEADER, UNEVEN, flaw_warning, is_usable_row
from ..formats.header import TableSpec
from ..formats.numbers import EXACT, ambiguity_message, currency, decimal_marks, parse_numbers
from ..formats.spelling import quote_cell, tidy_ids
from ..formats.table import TableFile
from ..settings.reading import FilterSetting
from .row_filters import FILTERED, RowFilters

Row = dict[str, Any]  # one of `SmallTable.rows`, by column

_FRACTION_COLUMNS = ("probability", "strength")  # their numbers are at most 1, which helps to tell the decimal mark
_MOST_FINDINGS_PER_CHECK = 50  # in one file, so that a mistake on every row does not bury the others


class SmallTable:
    """The rows of all of a table's files, with their numbers parsed. It also gathers the findings on those rows.

    `rows` has `file`, `line` and every expected column as text. A column of numbers `x` also has `x_number`, which is
    null if the cell is blank and infinite if it cannot be read.

    If the specification takes every column, `other_headers` lists the further ones, and `rows` has each of them as
    `other:HEADER`. The rows that a filter removes are in `filtered` instead, as text only.
    """

    def __init__(
        self, files: Iterable[TableFile], spec: TableSpec, decimal: str | None, filters: Sequence[FilterSetting] = ()
    ) -> None:
        self.spec = spec
        self.other_headers: list[str] = []
        self._decimal = decimal
        self._filters = RowFilters(filters, decimal)
        self._findings: list[Finding] = []
        self._files: list[TableSummary] = []
        self._set_aside: set[tuple[int, int]] = set()  # the file and line of each such row

        # The empty frame supplies the optional columns that no file has.
        text_columns = dict.fromkeys(("flaw", *spec.required, *spec.optional), pl.String)
        parts = [pl.DataFrame(schema={"file": pl.UInt32, "line": pl.UInt32, FILTERED: pl.Boolean} | text_columns)]
        for file in files:
            parts += self._read_file(file)
        texts = pl.exclude("file", "line", "flaw", FILTERED)
        rows = pl.concat(parts, how="diagonal").with_columns(tidy_ids(texts.fill_null("")))
        self.filtered = rows.filter(FILTERED).drop(FILTERED)
        self._set_aside.update(self.filtered.select("file", "line").rows())
        self._findings += self._filters.findings(spec.table)
        self.rows = self._with_numbers(self._usable_rows(rows.remove(FILTERED).drop(FILTERED)), decimal)

    @property
    def name(self) -> str:
        """The name of the first file, which stands for the table in a finding on no particular row."""
        return self._files[0].file

    def header_of(self, column: str) -> str:
        """Return the first file's header for a column, or the column's own name if that file lacks it."""
        return self._files[0].columns.get(column, column)

    def place(self, row: Row) -> str:
        """Say where a row is, for a message. The file is named only if the table has several."""
        if len(self._files) == 1:
            return f"line {row['line']}"
        return f"line {row['line']} of {self._files[row['file']].file}"

    def report(
        self, row: Row, check_name: str, message: str, severity: Literal["error", "warning", "info"] = "error"
    ) -> None:
        """Record a finding at a row's file and line."""
        self._findings.append(Finding(severity, check_name, message, self._files[row["file"]].file, row["line"]))

    def report_whole(self, check_name: str, message: str, severity: Literal["warning", "info"]) -> None:
        """Record a finding on no particular row."""
        self._findings.append(Finding(severity, check_name, message, self.name))

    def leave_out(self, row: Row) -> None:
        """Count a row as set aside, without a finding."""
        self._set_aside.add((row["file"], row["line"]))

    def set_aside(self, row: Row, check_name: str, reason: str) -> None:
        """Record that a row is left out, with a warning. A frame's caller sees no warnings, so there it is an error."""
        self.leave_out(row)
        if self._files[row["file"]].format == "frame":
            self.report(row, check_name, f"This row {reason}.")
        else:
            self.report(row, check_name, f"Set aside: this row {reason}.", "warning")

    def report_number(self, row: Row, column: str, expected: str) -> None:
        """Record an error for a number that is blank, unreadable or out of range. `expected` says what to write."""
        self.report(row, f"bad_{column}", f"The {column} is {describe_number(row, column)}. Write {expected}.")

    def read_prices(self, row: Row, texts: Sequence[str]) -> list[float | None]:
        """Read numbers that were found in a row's cells. Each that cannot be read is reported, and is None.

        Money has no three decimals, so with a currency, a number that nothing else decides has thousands: €1.200.
        """
        if not texts:
            return []
        if self._files[row["file"]].format not in ("csv", "tsv"):  # a cell that is typed as a number has a point
            texts = [re.sub(r"^\d+\.\d\d?$", rf"\g<0>{EXACT}", text) for text in texts]
        cells = pl.DataFrame({"text": texts}).with_columns(file=row["file"], fraction=False)
        prices = []
        for cell in parse_numbers(cells, self._files, self._decimal).iter_rows(named=True):
            price = cell["value"]
            if cell["ambiguous"] and currency(cell["text"]):
                price = max(cell["first"], cell["second"])
            elif cell["ambiguous"]:
                self.report(row, "ambiguous_number", ambiguity_message(cell["text"], self.spec.table))
            elif price is None:
                self.report(row, "unclear_cell", f"The price {quote_cell(cell['text'])} is no number. Correct it.")
            prices.append(price)
        return prices

    def summaries(self) -> list[TableSummary]:
        """Describe how each file was understood, and how many of its rows were accepted and set aside."""
        set_aside = Counter(file for file, _ in self._set_aside)
        return [
            replace(file, rows_accepted=file.rows_read - set_aside[position], rows_set_aside=set_aside[position])
            for position, file in enumerate(self._files)
        ]

    def findings(self) -> list[Finding]:
        """Return the findings by file and line. Where there are very many of one kind, the last are only counted."""
        counts: Counter[tuple[Any, str, str | None]] = Counter()
        findings = []
        for finding in sorted(self._findings, key=lambda finding: (finding.file or "", finding.line or 0)):
            kind = (finding.severity, finding.check_name, finding.file)
            counts[kind] += 1
            if counts[kind] <= _MOST_FINDINGS_PER_CHECK:
                findings.append(finding)
        for (severity, check_name, file), count in counts.items():
            more = count - _MOST_FINDINGS_PER_CHECK
            if more > 0:
                findings.append(Finding(severity, check_name, f"{more:,} more like those above.", file, count=more))
        return findings

    def _read_file(self, file: TableFile) -> list[pl.DataFrame]:
        """Return a file's batches with the columns of `rows`, and record its summary and warnings."""
        batches = self._filters.mark(file, list(file.batches()))
        others = {}
        if self.spec.every_column:
            others = self._other_columns(file, batches)
        position = pl.lit(len(self._files), pl.UInt32)
        self._files.append(replace(file.summary(), rows_read=sum(batch.height for batch in batches)))
        self._findings += file.warnings()
        return [
            batch.select("line", "flaw", FILTERED, *file.header.found, file=position, **others) for batch in batches
        ]

    def _other_columns(self, file: TableFile, batches: list[pl.DataFrame]) -> dict[str, pl.Expr]:
        """Select the columns that are none of the expected ones, and add them to `other_headers`.

        A column with no header is called by its position if it holds anything, and is otherwise left out.
        """
        taken = file.header.taken
        others = {}
        for position, header in enumerate(file.header.cells):
            if position in taken:
                continue
            cells = file.cell(position)
            if not header:
                if not any(batch.select((cells != "").any()).item() for batch in batches):
                    continue
                header = f"column {position + 1}"
            if f"other:{header}" in others:
                message = f"Two columns are called {quote_cell(header)}. Rename or remove one."
                raise bad_input("duplicate_column", message, file.name, file.header.line)
            others[f"other:{header}"] = cells
            if header not in self.other_headers:
                self.other_headers.append(header)
        return others

    def _usable_rows(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Report the rows that have a flaw, and return those that can be used."""
        for row in rows.filter(~is_usable_row(pl.col("flaw"))).iter_rows(named=True):
            if row["flaw"] == REPEATED_HEADER:
                self.set_aside(row, "repeated_header", REPEATED_HEADER)
            else:
                self.report(row, "malformed_row", f"This row {row['flaw']}.")
        usable = rows.filter(is_usable_row(pl.col("flaw")))
        for (file, flaw), group in usable.drop_nulls("flaw").group_by("file", "flaw"):
            if flaw != UNEVEN or self.spec.numbers:  # without numbers, a shifted cell shows up as an unknown name
                self._findings.append(flaw_warning(flaw, self._files[file].file, group["line"]))
        return usable.drop("flaw")

    def _with_numbers(self, rows: pl.DataFrame, decimal: str | None) -> pl.DataFrame:
        """Add `x_number` for each column of numbers. They are parsed together, since a file has one decimal mark."""
        if not self.spec.numbers:
            return rows
        cells = rows.unpivot(self.spec.numbers, index=["file", "line"], variable_name="column", value_name="text")
        cells = cells.with_columns(fraction=pl.col("column").is_in(_FRACTION_COLUMNS))
        cells = parse_numbers(cells, self._files, decimal)
        marks = decimal_marks(cells)
        self._files = [
            replace(file, decimal=decimal or marks.get(position)) for position, file in enumerate(self._files)
        ]
        self._report_unclear_decimal_marks(cells)
        self._report_mixed_currencies(cells)
        number = pl.when(pl.col("text") != "").then(pl.col("value").fill_null(math.inf))
        return rows.with_columns(
            cells.filter(column=name).select(number).to_series().alias(f"{name}_number") for name in self.spec.numbers
        )

    def _report_unclear_decimal_marks(self, cells: pl.DataFrame) -> None:
        """Report each file's first number that could not be decided, and its first whose comma had to be guessed."""
        table = self.spec.table
        for row in _first_per_file(cells.filter("ambiguous")):
            self.report(row, "ambiguous_number", ambiguity_message(row["text"], table))
        is_assumed = ~pl.col("proven") & ~pl.col("ambiguous") & (pl.col("first") != pl.col("second"))
        is_comma_among_points = pl.col("mixed") & pl.col("first").is_null()
        guessed = cells.filter(pl.col("text").str.contains(",") & (is_assumed | is_comma_among_points))
        for row in _first_per_file(guessed):
            if row["value"] is not None:
                message = (
                    f"{quote_cell(row['text'])} was read as {row['value']:g}, though the file does "
                    "not keep to one evident "
                    f"decimal mark. Set `decimal` in [{table}] to confirm or correct that."
                )
                self.report(row, "decimal_mark", message, "warning")

    def _report_mixed_currencies(self, cells: pl.DataFrame) -> None:
        """Warn of each column that has several currencies, at the row where the last of them first appears."""
        for (column,), group in cells.filter(pl.col("text").str.contains(r"[^\d.,]")).group_by("column"):
            first_rows: dict[str, Row] = {}
            for row in group.reverse().iter_rows(named=True):  # so that an earlier row replaces a later one
                if sign := currency(row["text"]):
                    first_rows[sign.upper()] = row
            if len(first_rows) > 1:
                last = max(first_rows.values(), key=lambda row: row["line"])
                message = f"The {column} column mixes {' and '.join(sorted(first_rows))}. No currency is converted."
                self.report(last, "mixed_currencies", message, "warning")


TableLoader = Callable[[TableSpec], SmallTable | None]  # gives None for a table that the project does not have


def describe_number(row: Row, column: str) -> str:
    """Say for a message what a column of numbers holds: "blank", the number, or the text that could not be read."""
    number = row[f"{column}_number"]
    if number is None:
        return "blank"
    if number == math.inf:
        return quote_cell(row[column])
    return f"{number:g}"


def _first_per_file(cells: pl.DataFrame) -> Iterable[Row]:
    return cells.sort("file", "line").unique("file", keep="first").iter_rows(named=True)
