"""A table that is read whole (any but sales), with its numbers parsed and each problem tied to a file and line."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal

import polars as pl

from ..domain.findings import Finding, bad_input
from ..domain.summary import TableSummary
from ..formats.grid import REPEATED_HEADER, UNEVEN, doubt_warning, is_sound
from ..formats.header import Layout
from ..formats.numbers import ambiguity, currency, decimal_marks, parse_numbers
from ..formats.spelling import shown, tidy_ids
from ..formats.table import Table

Row = dict[str, Any]
_FRACTIONS = ("probability", "strength")
_MOST_PER_CHECK = 50


class SmallTable:
    """`rows` has `file`, `line` and every column as text. A number column `x` also has `x_number`: null if the cell
    is blank, infinite if it cannot be read.

    If the layout takes every column, `others` has the headers of the further ones, and `rows` each as `other:HEADER`.
    """

    def __init__(self, tables: Iterable[Table], layout: Layout, decimal: str | None) -> None:
        self.layout = layout
        self.others: list[str] = []
        self._findings: list[Finding] = []
        self._files: list[TableSummary] = []
        self._set_aside: set[tuple[int, int]] = set()
        names = layout.required + layout.optional
        parts = [
            pl.DataFrame(schema={"file": pl.UInt32, "line": pl.UInt32} | dict.fromkeys(("flaw", *names), pl.String))
        ]
        for table in tables:
            batches = list(table.batches())
            file = pl.lit(len(self._files), pl.UInt32)
            others = self._others(table, batches) if layout.every_column else {}
            parts += [batch.select("line", "flaw", *table.header.found, file=file, **others) for batch in batches]
            self._files.append(replace(table.summary(), rows_read=sum(batch.height for batch in batches)))
            self._findings += table.warnings()
        texts = pl.exclude("file", "line", "flaw")
        rows = pl.concat(parts, how="diagonal").with_columns(tidy_ids(texts.fill_null("")))
        self.rows = self._with_numbers(self._without_flaws(rows), decimal)

    @property
    def name(self) -> str:
        return self._files[0].file

    def place(self, row: Row) -> str:
        return f"line {row['line']}" + (f" of {self._files[row['file']].file}" if self._files[1:] else "")

    def report(self, row: Row, check_name: str, message: str, severity: Literal["error", "warning"] = "error") -> None:
        self._findings.append(Finding(severity, check_name, message, self._files[row["file"]].file, row["line"]))

    def set_aside(self, row: Row, check_name: str, reason: str) -> None:
        """Leave a row out with a warning. A frame's caller sees no warnings, so there it is an error."""
        self._set_aside.add((row["file"], row["line"]))
        if self._files[row["file"]].format == "frame":
            self.report(row, check_name, f"This row {reason}.")
        else:
            self.report(row, check_name, f"Set aside: this row {reason}.", "warning")

    def report_number(self, row: Row, column: str, expected: str) -> None:
        number = row[f"{column}_number"]
        found = "blank" if number is None else shown(row[column]) if number == float("inf") else f"{number:g}"
        self.report(row, f"bad_{column}", f"The {column} is {found}. Write {expected}.")

    def summaries(self) -> list[TableSummary]:
        aside = Counter(file for file, _ in self._set_aside)
        return [
            replace(file, rows_accepted=file.rows_read - aside[position], rows_set_aside=aside[position])
            for position, file in enumerate(self._files)
        ]

    def findings(self) -> list[Finding]:
        """In the order of the lines. A mistake made on every row is listed only so often."""
        seen: Counter[tuple[Any, str, str | None]] = Counter()
        listed = []
        for finding in sorted(self._findings, key=lambda finding: (finding.file or "", finding.line or 0)):
            seen[kind := (finding.severity, finding.check_name, finding.file)] += 1
            if seen[kind] <= _MOST_PER_CHECK:
                listed.append(finding)
        for (severity, check_name, file), count in seen.items():
            if (more := count - _MOST_PER_CHECK) > 0:
                listed.append(Finding(severity, check_name, f"{more:,} more like those above.", file, count=more))
        return listed

    def _others(self, table: Table, batches: list[pl.DataFrame]) -> dict[str, pl.Expr]:
        """A column with no header is called by its position, if it holds anything."""
        taken, others = {position for found in table.header.found.values() for position in found}, {}
        for position, title in enumerate(table.header.cells):
            cell = table.cell(position)
            if position in taken or not (title or any(batch.select((cell != "").any()).item() for batch in batches)):
                continue
            title = title or f"column {position + 1}"
            if f"other:{title}" in others:
                message = f"Two columns are called {shown(title)}. Rename or remove one."
                raise bad_input("duplicate_column", message, table.name, table.header.line)
            others[f"other:{title}"] = cell
            if title not in self.others:
                self.others.append(title)
        return others

    def _without_flaws(self, rows: pl.DataFrame) -> pl.DataFrame:
        sound = is_sound(pl.col("flaw"))
        for row in rows.filter(~sound).iter_rows(named=True):
            if row["flaw"] == REPEATED_HEADER:
                self.set_aside(row, "repeated_header", REPEATED_HEADER)
            else:
                self.report(row, "malformed_row", f"This row {row['flaw']}.")
        for (file, flaw), doubtful in rows.filter(sound).drop_nulls("flaw").group_by("file", "flaw"):
            if flaw != UNEVEN or self.layout.numbers:  # without numbers, a shifted cell shows up as an unknown name
                self._findings.append(doubt_warning(flaw, self._files[file].file, doubtful["line"]))
        return rows.filter(sound).drop("flaw")

    def _with_numbers(self, rows: pl.DataFrame, decimal: str | None) -> pl.DataFrame:
        if not self.layout.numbers:
            return rows
        cells = rows.unpivot(self.layout.numbers, index=["file", "line"], variable_name="column", value_name="text")
        cells = parse_numbers(cells.with_columns(fraction=pl.col("column").is_in(_FRACTIONS)), self._files, decimal)
        marks = decimal_marks(cells)
        self._files = [replace(file, decimal=decimal or marks.get(at)) for at, file in enumerate(self._files)]
        self._report_doubts(cells)
        number = pl.when(pl.col("text") != "").then(pl.col("value").fill_null(float("inf")))
        return rows.with_columns(
            cells.filter(column=name).select(number).to_series().alias(f"{name}_number") for name in self.layout.numbers
        )

    def _report_doubts(self, cells: pl.DataFrame) -> None:
        def first_per_file(condition: pl.Expr) -> Iterable[Row]:
            return cells.filter(condition).sort("file", "line").unique("file", keep="first").iter_rows(named=True)

        table, comma = self.layout.table, pl.col("text").str.contains(",")
        for row in first_per_file(pl.col("ambiguous")):
            self.report(row, "ambiguous_number", ambiguity(row["text"], table))
        assumed = ~pl.col("proven") & ~pl.col("ambiguous") & (pl.col("first") != pl.col("second")) & comma
        for row in first_per_file(assumed | (pl.col("mixed") & pl.col("first").is_null() & comma)):
            if row["value"] is not None:
                message = (
                    f"{shown(row['text'])} was read as {row['value']:g}, though the file does not keep to one evident "
                    f"decimal mark. Set `decimal` in [{table}] to confirm or correct that."
                )
                self.report(row, "decimal_mark", message, "warning")
        for (column,), group in cells.filter(pl.col("text").str.contains(r"[^\d.,]")).group_by("column"):
            signs = {(currency(row["text"]) or "").upper(): row for row in group.reverse().iter_rows(named=True)}
            signs.pop("", None)
            if len(signs) > 1:
                message = f"The {column} column mixes {' and '.join(sorted(signs))}. No currency is converted."
                self.report(max(signs.values(), key=lambda row: row["line"]), "mixed_currencies", message, "warning")
