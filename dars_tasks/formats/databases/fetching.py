"""Fetching a query's whole result: trying again while the database is away, and giving up on a query that hangs."""

import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ...domain.findings import DarsError, bad_input
from ...domain.phrases import counted
from ...domain.progress import Progress
from ...settings.reading import TableSettings
from ..source import Source
from . import any_database
from .address import Database, find_database
from .failures import ConnectionRefused, DatabaseAway, QueryFailure, QueryRefused
from .statement import single_statement
from .transfer import Transfer

_FIRST_WAIT_SECONDS = 0.5  # each wait is twice the last
_LONGEST_WAIT_SECONDS = 30
_CANCEL_SECONDS = 3  # for a query to stop once it is told to
_LONGEST_REASON = 600  # characters


def result_name(table: str) -> str:
    """Return what messages and the history call the result of a table's query, in place of a file's name."""
    return f"result of {table}.query"


def fetch(table: str, settings: TableSettings, folder: Path, limit: int, progress: Progress) -> tuple[Source, int]:
    """Run a table's query, and return its result with the number of its rows. A part of a result is never returned.

    What the settings must mend is an InputError. A database that stays away or hangs is a DarsError, and no transient
    one, since the time for retries has been spent.
    """
    assert settings.url and settings.query
    query = single_statement(settings.query)
    if query is None:
        raise bad_input("query", "Give one SELECT statement. DARS only reads.", f"{table}.query")
    database = find_database(settings.url, folder, f"{table}.url")
    progress(f"querying {database.shown} for the {table}")
    give_up_at = None
    wait = _FIRST_WAIT_SECONDS
    attempts = 0
    while True:
        attempts += 1
        try:
            transfer = Transfer(database, query, settings.query_timeout, limit)
            if not _carry_out(transfer, settings.query_timeout):
                raise DarsError(
                    f"{table}.query: {database.shown} gave no whole result within {settings.query_timeout:g} s, so "
                    f"the query was ended. Look for a lock or a missing index, or raise {table}.query_timeout."
                )
            return Source(result_name(table), transfer.spool, limit), transfer.rows
        except DatabaseAway as failure:
            event = f"{database.shown} cannot be reached"
            if transfer.has_connected and not database.file:
                event = f"The connection to {database.shown} was lost before the last row"
            reason = _reason(failure, database)
        except (QueryFailure, OSError) as failure:
            raise _lasting_error(failure, table, database) from None
        give_up_at = give_up_at or time.monotonic() + settings.retry_seconds
        seconds_left = give_up_at - time.monotonic()
        if seconds_left <= 0:
            raise DarsError(
                f"{table}.url: {event}: {reason}. DARS gave up after {counted(attempts, 'attempt')}, and used none "
                f"of its rows. Run again when the database is back, or raise {table}.retry_seconds."
            )
        progress(f"will try again: {event}: {reason}")
        time.sleep(min(wait, seconds_left))
        wait = min(2 * wait, _LONGEST_WAIT_SECONDS)


def _carry_out(transfer: Transfer, timeout: float) -> bool:
    """Do the transfer, and return whether it ended in time.

    It has a thread of its own, which can be left behind: no driver returns from a server that has frozen.
    """
    fetch_rows = _driver(transfer.database)
    failures: list[BaseException] = []

    def work() -> None:
        try:
            fetch_rows(transfer)
        except BaseException as failure:
            failures.append(failure)

    worker = threading.Thread(target=work, name="query", daemon=True)
    worker.start()
    try:
        worker.join(timeout)
    finally:
        if worker.is_alive():  # the time is up, or the user has interrupted
            _give_up(transfer, worker)
    if transfer.is_given_up:
        return False
    for failure in failures:
        if isinstance(failure, ConnectionError | TimeoutError):  # some drivers let the socket's errors through
            raise DatabaseAway(str(failure))
        if isinstance(failure, QueryFailure | OSError):
            raise failure
        raise QueryRefused(f"{type(failure).__name__}: {failure}")  # as it is, it might show a secret
    return True


def _give_up(transfer: Transfer, worker: threading.Thread) -> None:
    transfer.is_given_up = True

    def cancel() -> None:
        with suppress(Exception):  # the server may be gone, and each driver has its own errors
            transfer.cancel()

    threading.Thread(target=cancel, name="cancel", daemon=True).start()
    worker.join(_CANCEL_SECONDS)


def _driver(database: Database) -> Callable[[Transfer], None]:
    if database.kind == "postgresql":
        from . import postgres  # its driver is an extra

        return postgres.fetch_rows
    if database.kind == "duckdb":
        from . import duckdb_file

        return duckdb_file.fetch_rows
    return any_database.fetch_rows


def _lasting_error(failure: Exception, table: str, database: Database) -> DarsError:
    """Word a failure that another attempt would only repeat."""
    reason = _reason(failure, database)
    if isinstance(failure, ConnectionRefused):
        message = f"{database.shown} refused the connection: {reason}. Check the URL and the password."
        return bad_input("database", message, f"{table}.url")
    if isinstance(failure, OSError):
        return DarsError(
            f"{table}.query: The result cannot be kept in {tempfile.gettempdir()}: {reason}. "
            "Free some space there, or name another folder in the environment variable TMPDIR."
        )
    return bad_input("query", f"It failed in {database.shown}: {reason}. Correct it.", f"{table}.query")


def _reason(failure: Exception, database: Database) -> str:
    """Return the driver's words on one line, without secrets."""
    return " ".join(database.scrubbed(str(failure)).split())[:_LONGEST_REASON].rstrip(".?")
