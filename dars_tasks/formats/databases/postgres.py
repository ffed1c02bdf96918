"""Fetching a result from PostgreSQL with COPY, whose text goes to the temporary file as it is.

A cursor would make a Python object of every cell, which takes several times as long as all else that a run does.
"""

import selectors
from functools import partial
from typing import Any, cast

import psycopg
from psycopg import pq

from ..query_result import Kind, ResultColumn
from .any_database import connect
from .failures import DatabaseAway, QueryFailure, QueryRefused, without_values
from .transfer import Transfer

# A server that vanishes without a word is noticed within two minutes, and not after the system's two hours.
_CONNECTION_OPTIONS = {
    "connect_timeout": 10,
    "keepalives_idle": 60,
    "keepalives_interval": 10,
    "keepalives_count": 6,
    "fallback_application_name": "dars",
}
# All are local to the transaction, which suits a pooler. The time zone stays, since the query's meaning depends on it.
_OPENING = """
    SET TRANSACTION READ ONLY;
    SET LOCAL client_encoding = 'UTF8';
    SET LOCAL DateStyle = 'ISO';
    SET LOCAL extra_float_digits = 3;
    SELECT set_config('statement_timeout', '{seconds}s', true) WHERE current_setting('statement_timeout') = '0';
"""
_KINDS: dict[str, Kind] = {
    "bool": "boolean",
    "date": "date",
    "float4": "float32",
    "float8": "float64",
    "numeric": "decimal",
    "timestamp": "timestamp",
    "timestamptz": "zoned",
}
# Starts of SQLSTATE codes: a lost connection, a conflict on a replica, a deadlock, a lock, and a server that stops.
_PASSING_STATES = ("08", "40", "55P03", "57P")
_DATA_EXCEPTION = "22"
_WRITE_BYTES = 2**20
_CANCEL_SECONDS = 2


def fetch_rows(transfer: Transfer) -> None:
    """Run the query in a read-only transaction."""
    connection = connect(transfer, **_CONNECTION_OPTIONS)
    server = cast(psycopg.Connection[Any], connection.connection.driver_connection)
    transfer.cancel = partial(server.cancel_safe, timeout=_CANCEL_SECONDS)
    try:
        server.execute(_OPENING.format(seconds=transfer.server_timeout).encode())
        transfer.start(_columns(server, transfer.query))
        _copy(server.pgconn, transfer)
    except psycopg.Error as error:
        raise _failure_of(error) from None
    finally:
        connection.invalidate()  # closes it without a rollback, which a COPY that was broken off would not allow


def _columns(server: psycopg.Connection[Any], query: str) -> list[ResultColumn]:
    """Describe the query's columns without running it. The server accepts only one whole SELECT for a cursor."""
    with server.cursor("dars") as cursor:
        described = cursor.execute(query.encode()).description or []
    lookup = "SELECT oid, typname::text, typcategory = 'A' FROM pg_catalog.pg_type WHERE oid = ANY(%s::oid[])"
    kinds: dict[int, Kind] = {}
    for oid, name, is_array in server.execute(lookup, [[column.type_code for column in described]]):
        kinds[oid] = _KINDS.get(name, "text")
        if is_array:
            kinds[oid] = "array"
    return [ResultColumn(column.name, kinds[column.type_code]) for column in described]


def _copy(server: pq.abc.PGconn, transfer: Transfer) -> None:
    """Write all rows, or raise. This uses libpq's own calls, since `Cursor.copy` takes far longer for each row."""
    with selectors.DefaultSelector() as selector:
        selector.register(server.socket, selectors.EVENT_READ)

        def receive() -> None:
            selector.select()
            server.consume_input()

        def require(status: pq.ExecStatus) -> None:
            while server.is_busy():
                receive()
            result = server.get_result()
            assert result is not None
            if result.status != status:
                raise psycopg.errors.error_from_result(result)

        server.nonblocking = 0  # so that even a long query is sent whole
        server.send_query(f"COPY ({transfer.query}\n) TO STDOUT".encode())
        require(pq.ExecStatus.COPY_OUT)
        lines = bytearray()
        next_row = server.get_copy_data
        while True:
            size, row = next_row(1)  # without waiting: the size is 0 if no row has come, and -1 after the last
            if size > 0:
                lines += row
            elif size < 0:
                break
            else:
                if len(lines) >= _WRITE_BYTES:
                    transfer.write_lines(lines)
                    lines.clear()
                receive()
        transfer.write_lines(lines)
        require(pq.ExecStatus.COMMAND_OK)  # only this says that the rows were all


def _failure_of(error: psycopg.Error) -> QueryFailure:
    state = error.sqlstate
    reason = error.diag.message_primary or str(error)
    if state is None or state.startswith(_PASSING_STATES):
        return DatabaseAway(reason)
    if state.startswith(_DATA_EXCEPTION):
        return QueryRefused(without_values(reason))
    if hint := error.diag.message_hint:
        return QueryRefused(f"{reason}. {hint}")
    return QueryRefused(reason)
