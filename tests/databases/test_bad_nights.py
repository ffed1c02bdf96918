"""Whatever a database does, the last results stay whole and there is one alert."""

import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest

from dars_tasks.domain.findings import DarsError, InputError
from dars_tasks.formats.databases import fetching
from dars_tasks.formats.table_sources import TableSources
from dars_tasks.settings.loading import load_project
from tests.postgres import TELLTALE
from tests.projects import PLANS, latest_selections, listening, night, query, wait_for
from tests.webhook import add_alerts, supervised_night, titles, webhook

only_postgres = pytest.mark.parametrize("database", ["postgresql"], indirect=True)
only_sqlite = pytest.mark.parametrize("database", ["sqlite"], indirect=True)

# It sends megabytes of rows, and then waits for the advisory lock 1 before the last.
STALLING = """
    SELECT customer, requirement FROM sales, generate_series(1, 1000)
    UNION ALL SELECT 'last', 'sync' FROM pg_advisory_xact_lock_shared(1)
"""
WAITING = "SELECT pid FROM pg_stat_activity WHERE wait_event = 'advisory'"


@pytest.fixture
def settings(small, database):
    """The overrides of a project whose sales are in the database, after one good night."""
    database.take_over(small / "sales.csv")
    night(small, *database.overrides("sales"))
    return database.overrides("sales")


@contextmanager
def one_alert(small, *expected):
    """Require that the block fails a run with one alert, and leaves the plans of the first."""
    with webhook() as hook:
        add_alerts(small, hook)
        with pytest.raises(DarsError):
            yield
    assert titles(hook) == ["the run failed"]
    text = hook.alerts[0]["message"]
    assert all(words in text for words in expected), text
    assert TELLTALE not in text
    assert query(small, "SELECT status FROM runs ORDER BY run_id") == [("completed",), ("failed",)]
    assert latest_selections(small) == PLANS


@contextmanager
def in_mid_result(server, action):
    """Call the action with the backend's pid once a query of STALLING has sent its first rows."""
    with server.connect() as holder, ThreadPoolExecutor() as pool:
        holder.execute("SELECT pg_advisory_lock(1)")
        done = pool.submit(lambda: action(wait_for(lambda: server.execute(WAITING), "the query", 60)[0][0]))
        try:
            yield
        finally:
            done.result()


@only_postgres
def test_a_server_that_is_killed_in_mid_result(small, database, settings):
    server = database.server
    with one_alert(small, "lost before the last row"), in_mid_result(server, lambda _: server.kill()):
        supervised_night(small, *database.overrides("sales", STALLING), "sales.retry_seconds=0")
    server.start()
    night(small, *settings)
    assert latest_selections(small) == PLANS


@only_postgres
def test_a_lost_connection_starts_the_result_again(small, database):
    database.take_over(small / "sales.csv")
    server = database.server

    def end_both_sessions(_):
        others = "pid <> pg_backend_pid() AND backend_type = 'client backend' ORDER BY wait_event = 'advisory' DESC"
        server.execute(
            f"SELECT pg_terminate_backend(pid, 9000) FROM (SELECT pid FROM pg_stat_activity WHERE {others}) a"
        )

    heard = []
    with in_mid_result(server, end_both_sessions):
        sales = load_project(small, None, database.overrides("sales", STALLING)).settings.sales
        _, rows = fetching.fetch("sales", sales, small, 2**30, heard.append)
    assert rows == 1000 * server.execute("SELECT count(*) FROM sales")[0][0] + 1
    assert "lost before the last row" in heard[1]


@only_postgres
def test_a_server_that_is_briefly_away_is_waited_for(small, database, settings):
    database.server.stop()
    with listening(lambda message: message.startswith("will try again") and database.server.start()) as heard:
        night(small, *settings)
    assert sum(message.startswith("will try again") for message in heard) == 1
    assert query(small, "SELECT status FROM runs") == [("completed",)] * 2


@only_postgres
def test_a_server_that_stays_away(small, database, settings):
    database.server.stop()
    with one_alert(small, "cannot be reached", "sales.retry_seconds"):
        supervised_night(small, *settings, "sales.retry_seconds=0.2")


@only_postgres
def test_a_wrong_password_or_database_is_not_tried_again(small, database):
    for url in (database.server.url("wrong"), database.server.url(database="absent")):
        database.url = url
        heard = []
        with pytest.raises(InputError, match="refused the connection"):
            TableSources(load_project(small, None, database.overrides("sales")), heard.append).find("sales")
        assert len(heard) == 1


@only_postgres
def test_a_query_that_waits_for_a_lock_is_ended_in_the_server_too(small, database, settings):
    with database.server.connect() as holder:
        holder.execute("SELECT pg_advisory_lock(1)")
        with one_alert(small, "no whole result within 1 s", "sales.query_timeout"):
            supervised_night(small, *database.overrides("sales", STALLING), "sales.query_timeout=1")
        wait_for(lambda: not database.server.execute(WAITING), "the query to end", 60)


@only_postgres
def test_a_frozen_server(small, database, settings):
    with one_alert(small, "no whole result within"), database.server.frozen():
        supervised_night(small, *settings, "sales.query_timeout=0.2")


@pytest.mark.parametrize("database", ["sqlite", "duckdb"], indirect=True)
def test_an_endless_query_of_a_file(small, database, settings):
    endless = "WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT 1 FROM r) SELECT count(*) AS customer FROM r"
    with one_alert(small, "no whole result within"):
        supervised_night(small, *database.overrides("sales", endless), "sales.query_timeout=0.3")


@pytest.mark.parametrize(
    ("database", "lost", "expected"),
    [
        ("postgresql", "true", "It has 0 rows"),
        ("postgresql", "n % 4 > 0", "more than sales.max_drop allows"),
        ("sqlite", "n > 130", "only the start of what was read here before"),
    ],
    indirect=["database"],
)
def test_an_empty_or_shrunken_result(small, database, settings, lost, expected):
    database.execute(f"CREATE TABLE whole AS SELECT * FROM sales; DELETE FROM sales WHERE {lost}")
    with one_alert(small, expected, "sales.max_drop=1"):
        supervised_night(small, *settings)
    with pytest.raises(InputError, match=expected):  # the bad night is no new baseline
        night(small, *settings)
    database.execute("DELETE FROM sales; INSERT INTO sales SELECT * FROM whole")
    night(small, *settings)
    assert latest_selections(small) == PLANS


@only_sqlite
def test_a_smaller_result_passes_if_it_is_meant(small, database, settings):
    database.execute("DELETE FROM sales WHERE customer = 'buyer99'")
    night(small, *settings)
    database.execute("DELETE FROM sales WHERE n > 100")
    night(small, *settings, "sales.max_drop=1")
    night(small, *settings)
    night(small, *database.overrides("sales", "SELECT * FROM sales ORDER BY n LIMIT 20"))
    assert query(small, "SELECT status FROM runs") == [("completed",)] * 5


@only_sqlite
def test_a_small_table_that_has_been_emptied(small, database):
    database.execute("CREATE TABLE rules AS SELECT 1 AS n, 'requires' AS rule, 'api' AS requirement, 'sync' AS others")
    night(small, *database.overrides("rules"))
    database.execute("DELETE FROM rules")
    with one_alert(small, "result of rules.query: It has 0 rows", "rules.max_drop=1"):
        supervised_night(small, *database.overrides("rules"))


@only_sqlite
def test_a_first_result_without_rows_is_an_error(small, database):
    with pytest.raises(InputError, match=r"result of sales\.query"):
        night(small, *database.overrides("sales", "SELECT 1 AS customer, 2 AS requirement WHERE false"))


@only_sqlite
def test_a_locked_sqlite_file_is_waited_for(small, database, settings):
    with closing(sqlite3.connect(database.file)) as writer:
        writer.execute("BEGIN EXCLUSIVE")
        with listening(lambda message: "locked" in message and writer.rollback()) as heard:
            night(small, *settings)
    assert any(message.startswith("will try again") for message in heard)


@pytest.mark.parametrize("database", ["duckdb"], indirect=True)
def test_a_locked_duckdb_file_is_waited_for(small, database, settings):
    hold = f"import duckdb; held = duckdb.connect({str(database.file)!r}); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", hold], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        with listening(lambda message: "open for writing" in message and writer.communicate(b"\n")) as heard:
            night(small, *settings)
    assert any(message.startswith("will try again") for message in heard)
