"""Loading the stored records of some sales files, in as little memory as they need."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from ..domain.progress import Meter, Progress
from ..sales import slices
from ..sales.records import FIELDS, OPTIONAL_FIELDS, ORDER, Sales, SalesFile
from .connection import Connection, small_cache

_SQL_TYPES = {pl.UInt8: "UTINYINT", pl.UInt16: "USMALLINT", pl.UInt32: "UINTEGER"}


class SalesLoader:
    """Loads some files as one `Sales`, in the order given, with codes that run on from file to file.

    DuckDB returns rows in the order of insertion. That keeps the records of a row together, and lets the columns be
    fetched one by one.
    """

    def __init__(self, db: Connection, schema: str, files: Sequence[SalesFile], progress: Progress) -> None:
        self._db = db
        self._schema = schema
        self._files = tuple(files)
        self._position_of_id = {file.file_id: position for position, file in enumerate(files)}
        self._of_these_files = f"file_id IN ({', '.join(map(str, self._position_of_id))})"
        self._meter = Meter(progress, f"loading the {schema}")

    def load(self) -> Sales:
        """Return the texts and the records."""
        texts = self._texts()
        columns = {"line": "line", "starts_row": "starts_row"}
        for field, of_field in texts.items():
            columns[field] = f'coalesce("{field}", 0)::{_SQL_TYPES[slices.code_type(of_field.height)]}'
        query = f"SELECT count(*), count(line_id), count(second) FROM {self._schema}.records"
        ((count, line_ids, seconds),) = self._db.execute(query).fetchall()
        if line_ids:
            columns["line_id"] = "line_id"
        if seconds:
            columns["second"] = "second"
        with small_cache(self._db, count):
            fetched = self._fetch({"file_id": "file_id"} | columns, count)
            runs = self._runs(next(fetched))
            records = [_file_column(runs, slices.code_type(len(self._files)))]
            for column in fetched:
                self._meter.reach(len(records) / (len(columns) + 1))
                records.append(self._in_order(column, runs, texts.get(column.name)))
        return Sales(self._files, pl.DataFrame(records), texts)

    def _texts(self) -> dict[str, pl.DataFrame]:
        """Return the texts of each field that any of the files has."""
        query = f"SELECT file_id, field, text FROM {self._schema}.texts WHERE {self._of_these_files}"
        stored = pl.DataFrame(self._db.sql(query))
        having = {field: {file.file_id for file in self._files if file.has(field)} for field in OPTIONAL_FIELDS}
        # Accounts, and the sales that an earlier version read, may have this column without its texts being stored.
        having[ORDER] = set(stored.filter(field=ORDER)["file_id"].unique())
        mapped = [field for field in having if having[field]]
        texts = {}
        for field in (*FIELDS, *mapped):
            of_field = stored.filter(field=field).drop("field")
            lacking = [file.file_id for file in self._files if field in mapped and file.file_id not in having[field]]
            if lacking:  # their records have the code 0, which must stand for a blank
                blanks = pl.DataFrame({"file_id": lacking, "text": [""] * len(lacking)}, of_field.schema)
                of_field = pl.concat([of_field, blanks])
            file_ids, text = of_field
            runs = self._runs(file_ids)
            texts[field] = pl.DataFrame([self._in_order(text, runs, None), _file_column(runs, pl.UInt32)])
        return texts

    def _fetch(self, columns: dict[str, str], count: int) -> Iterator[pl.Series]:
        """Yield these columns of the records. Many records come a column at a time, since each is then copied."""
        selected = [f'{sql} AS "{name}"' for name, sql in columns.items()]
        if count <= slices.SLICE_RECORDS:
            selected = [", ".join(selected)]
        for some in selected:
            query = f"SELECT {some} FROM {self._schema}.records WHERE {self._of_these_files}"
            yield from pl.DataFrame(self._db.sql(query))

    def _runs(self, file_ids: pl.Series) -> list[tuple[int, int, int]]:
        """Return the file's position, the start and the length of each run of one file's rows, sorted by file."""
        runs = []
        start = 0
        for length, file_id in file_ids.rle().struct.unnest().iter_rows():
            runs.append((self._position_of_id[file_id], start, length))
            start += length
        return sorted(runs)

    def _in_order(self, column: pl.Series, runs: list[tuple[int, int, int]], texts: pl.DataFrame | None) -> pl.Series:
        """Put a column in order of the files. If it has the codes of `texts`, make them positions in those."""
        parts = [column.slice(start, length) for _, start, length in runs]
        if texts is not None:
            first_code = np.searchsorted(texts["file"].to_numpy(), np.arange(len(self._files), dtype=np.uint32))
            for place, (file, _, _) in enumerate(runs):
                if first_code[file]:
                    parts[place] = parts[place] + int(first_code[file])
        return pl.concat([column.clear(), *parts], rechunk=True)


def _file_column(runs: list[tuple[int, int, int]], dtype: type[pl.DataType]) -> pl.Series:
    """Return the position of each row's file."""
    files = pl.Series([file for file, _, _ in runs], dtype=dtype).to_numpy()
    return pl.Series("file", np.repeat(files, np.array([length for _, _, length in runs], dtype=np.intp)))
