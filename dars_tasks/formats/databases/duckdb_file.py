"""Fetching a result from a DuckDB file."""

import duckdb

from ..query_result import ResultColumn
from .failures import ConnectionRefused, DatabaseAway, QueryRefused, without_values
from .transfer import ROWS_PER_FETCH, Transfer

# By default DuckDB downloads the extensions that a query needs, and looks for its tables among Python's variables.
_CONFIGURATION: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "python_enable_replacements": False,
}
# Python gets a moment with a zone only through pytz, and a short float with digits that it never had.
_CONVERSIONS = {
    "timestamp with time zone": "CASE WHEN isfinite(#{0}) THEN make_timestamp(epoch_us(#{0})) END",
    "timestamp": "CASE WHEN isfinite(#{0}) THEN #{0} END",
    "date": "CASE WHEN isfinite(#{0}) THEN #{0} END::VARCHAR",
    "float": "CASE WHEN #{0} = trunc(#{0}) THEN #{0}::DOUBLE ELSE #{0}::VARCHAR::DOUBLE END",
}
_READING_STATEMENTS = (duckdb.StatementType.SELECT, duckdb.StatementType.MULTI)  # a PIVOT is of the second type
_ERRORS_ABOUT_THE_QUERY = (duckdb.ParserException, duckdb.BinderException, duckdb.CatalogException)


def fetch_rows(transfer: Transfer) -> None:
    """Run the query on the file, which is opened read-only."""
    try:
        connection = duckdb.connect(str(transfer.database.file), read_only=True, config=_CONFIGURATION)
    except duckdb.Error as error:
        if "lock" in str(error).lower().replace("block", ""):
            raise DatabaseAway("another program has it open for writing") from None
        raise ConnectionRefused(str(error)) from None
    with connection:
        transfer.cancel = connection.interrupt
        try:
            _write_result(connection, transfer)
        except _ERRORS_ABOUT_THE_QUERY as error:
            raise QueryRefused(str(error).partition("\n\nLINE")[0]) from None
        except duckdb.Error as error:
            raise QueryRefused(without_values(str(error))) from None


def _write_result(connection: duckdb.DuckDBPyConnection, transfer: Transfer) -> None:
    if connection.extract_statements(transfer.query)[-1].type not in _READING_STATEMENTS:
        raise QueryRefused("it is no SELECT, and the database is read-only")
    relation = connection.sql(transfer.query)
    transfer.start([ResultColumn(name, "cells") for name in relation.columns])
    cells = [_CONVERSIONS.get(dtype.id, "#{0}").format(number) for number, dtype in enumerate(relation.types, start=1)]
    result = connection.execute(f"SELECT {', '.join(cells)} FROM ({transfer.query}\n)")  # a relation does not stream
    while rows := result.fetchmany(ROWS_PER_FETCH):
        transfer.write_rows(rows)
