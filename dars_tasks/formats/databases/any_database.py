"""Fetching a result through SQLAlchemy, from SQLite, MySQL and any database that has a dialect installed."""

import re
import sqlite3
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, NullPool, create_engine, exc

from ..query_result import ResultColumn
from .failures import ConnectionRefused, DatabaseAway, QueryFailure, QueryRefused, without_values
from .transfer import ROWS_PER_FETCH, Transfer

# Drivers give these the same class as a server that is down. Trying a wrong password again may lock the account.
_LASTING_REFUSAL = re.compile(
    r"authenticat|password|access denied|login failed|logon denied|permission denied|pg_hba|does not exist"
    r"|unknown database|certificate|invalid .*(option|value)|not permitted|does not support",
    re.I,
)
_LOCKED = re.compile(r"(database|table) is locked|deadlock|lock wait timeout", re.I)
_ABOUT_A_VALUE = re.compile(r"decode|convert|conversion|\bcast\b|\bvalue\b|\bparse\b", re.I)


def fetch_rows(transfer: Transfer) -> None:
    """Run the query in a transaction that is rolled back, and is read-only where the database has such."""
    with connect(transfer) as connection:
        driver_connection = connection.connection.driver_connection
        for name in ("interrupt", "cancel"):
            transfer.cancel = getattr(driver_connection, name, transfer.cancel)
        try:
            for statement in _opening_statements(connection, transfer.server_timeout):
                connection.exec_driver_sql(statement)
            # Without parameters, a % or a :name in the query is the user's own.
            streaming = connection.execution_options(stream_results=True, no_parameters=True)
            result = streaming.exec_driver_sql(transfer.query)
            transfer.start([ResultColumn(name, "cells") for name in list(result.keys())])
            while rows := result.fetchmany(ROWS_PER_FETCH):
                transfer.write_rows(rows)
        except exc.DBAPIError as error:
            raise _failure_of(error) from None
        except QueryFailure:
            connection.invalidate()  # a rollback would first read the rest of the rows
            raise


def connect(transfer: Transfer, **options: Any) -> Connection:
    """Connect, with these options for the driver unless the URL sets them."""
    try:
        connection = _engine(transfer, options).connect()
    except exc.DBAPIError as error:
        reason = str(error.orig)
        if isinstance(error, exc.OperationalError | exc.InterfaceError) and not _LASTING_REFUSAL.search(reason):
            raise DatabaseAway(reason) from None
        raise ConnectionRefused(reason) from None
    except (exc.ArgumentError, TypeError, ValueError) as error:  # an option that the driver does not know
        raise ConnectionRefused(str(error)) from None
    transfer.has_connected = True
    return connection


def _engine(transfer: Transfer, options: dict[str, Any]) -> Engine:
    database = transfer.database
    if database.file:
        return create_engine(database.url, poolclass=NullPool, creator=partial(_open_sqlite, database.file))
    unset = {name: value for name, value in options.items() if name not in database.url.query}
    return create_engine(database.url, poolclass=NullPool, connect_args=unset)


def _open_sqlite(file: Path) -> sqlite3.Connection:
    """Open the file for reading. It does not wait for a lock, since `retry_seconds` says how long to."""
    return sqlite3.connect(f"{file.as_uri()}?mode=ro", uri=True, timeout=0)


def _opening_statements(connection: Connection, seconds: int) -> list[str]:
    """List the statements that make the session read-only and limit its time, as far as the database has them."""
    dialect = connection.dialect
    if dialect.name in ("mysql", "mariadb"):
        time_limit = f"max_execution_time = {1000 * seconds}"
        if getattr(dialect, "is_mariadb", False):
            time_limit = f"max_statement_time = {seconds}"
        # MySQL gives a TIMESTAMP in the session's time zone, and does not say which that is.
        return ["SET SESSION TRANSACTION READ ONLY", f"SET SESSION time_zone = '+00:00', {time_limit}"]
    if dialect.name in ("oracle", "redshift", "cockroachdb"):
        return ["SET TRANSACTION READ ONLY"]
    return []


def _failure_of(error: exc.DBAPIError) -> QueryFailure:
    reason = str(error.orig)
    if error.connection_invalidated or _LOCKED.search(reason):
        return DatabaseAway(reason)
    is_about_names = re.search(r"syntax|no such|unknown (column|table)", reason, re.I)
    if isinstance(error, exc.DataError) or (_ABOUT_A_VALUE.search(reason) and not is_about_names):
        return QueryRefused(without_values(reason))
    return QueryRefused(reason)
