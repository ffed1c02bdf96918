"""A query's result is read as a file with the same rows would be."""

import json
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import duckdb
import polars as pl
import pytest

from dars_tasks.domain.findings import InputError
from dars_tasks.formats.databases.statement import single_statement
from dars_tasks.formats.header import TableSpec
from dars_tasks.formats.numbers import number_readings
from dars_tasks.formats.table import open_table
from dars_tasks.formats.table_sources import TableSources
from dars_tasks.runs.dry_run import check_project
from dars_tasks.settings.loading import load_project
from tests.postgres import PASSWORD
from tests.projects import PLANS, dars, latest_selections, listening, night, query

only_typed = pytest.mark.parametrize("database", ["duckdb", "postgresql"], indirect=True)
only_sqlite = pytest.mark.parametrize("database", ["sqlite"], indirect=True)
only_postgres = pytest.mark.parametrize("database", ["postgresql"], indirect=True)


def cells(small, database, *expressions, **spec):
    """What the reader makes of each SQL expression, as a row of a column `cell`."""
    found = []
    for expression in expressions:
        project = load_project(small, None, database.overrides("sales", f"SELECT {expression} AS cell, 1 AS other"))
        (source,) = TableSources(project).find("sales")
        table = open_table(source, project.settings.sales, TableSpec("sales", ("cell",), **spec))
        found.append(pl.concat(table.batches())["cell"].item())
    return found


def error_of(small, *overrides):
    with pytest.raises(InputError) as raised:
        check_project(load_project(small, None, overrides), None, False)
    return str(raised.value)


def test_a_database_gives_the_plans_of_the_files(small, database):
    database.take_over(small / "sales.csv")
    database.take_over(small / "requirements.csv")
    night(small, *database.overrides("sales"), *database.overrides("requirements"))
    assert latest_selections(small) == PLANS
    assert query(small, "SELECT customers FROM runs") == [(100,)]


def test_every_table_takes_a_query_and_each_runs_once(small, database):
    queries = {
        "requirements": "SELECT 'a' AS id, 1.5 AS value UNION ALL SELECT 'b', 2 UNION ALL SELECT 'c', 3",
        "items": "SELECT 'sku' AS item, 'a' AS requirement",
        "rules": "SELECT 'requires' AS rule, 'b' AS requirement, 'a' AS others",
        "bundles": "SELECT 'a|b' AS requirements, 9 AS value",
        "dependencies": "SELECT 'c' AS requirement, 'a' AS depends_on, 0.125 AS strength",
        "today": "SELECT 'a' AS feature, true AS basic, true AS plus UNION ALL SELECT 'b', false, true",
        "sales": "SELECT 1 AS customer, 'sku;b' AS requirements UNION ALL SELECT 2, 'sku'",
        "accounts": "SELECT 1 AS customer, 'plus' AS tier, 19.125 AS pays UNION ALL SELECT 2, 'basic', 5",
    }
    overrides = [override for table, sql in queries.items() for override in database.overrides(table, sql)]
    heard = []
    inputs = check_project(
        load_project(small, None, [*overrides, "sales.layout=list"]), None, False, heard.append
    ).inputs
    assert {table.table: table.format for table in inputs.tables} == dict.fromkeys(queries, "query")
    assert sum(message.startswith("querying") for message in heard) == len(queries)
    assert inputs.purchases.matrix.toarray().sum(axis=0).tolist() == [2, 1, 0]
    assert sorted(inputs.purchases.accounts.pays) == [5, 19.125]
    assert {tier: len(held) for tier, held in inputs.catalog.today.items()} == {"basic": 1, "plus": 2}


def test_long_ids_and_nulls_are_kept(small, database):
    found = cells(small, database, "9007199254740993", "'007'", "NULL", "CAST(12 AS DOUBLE PRECISION)")
    assert found == ["9007199254740993", "007", "", "12"]


@only_sqlite
def test_bytes_are_text_a_bit_or_hexadecimal(small, database):
    assert cells(small, database, "x'c3a9'", "x'01'", "x'ff00'") == ["é", "1", r"\xff00"]


def test_text_stays_text(small, database):
    texts = ["a\tb\nc\rd", "\\N", "C:\\new", '"a",b', "100% :name %s ?", "x^zlib", "größe ✓", "a;b -- c"]
    assert cells(small, database, *(f"'{text}'" for text in texts)) == texts


def test_a_number_has_a_decimal_point_whatever_the_settings_say(small, database):
    found = cells(small, database, "1.234", "CAST(1.234 AS DOUBLE PRECISION)", "CAST(1.234 AS REAL)", numbers=("cell",))
    assert [number_readings(text) for text in found] == [(1.234, 1.234)] * 3


@only_typed
def test_decimals_lists_and_marks(small, database):
    found = cells(
        small,
        database,
        "123456789012345678901234567890.00::DECIMAL(38, 2)",
        """ARRAY['a', 'b, "c"', NULL, 'NULL', 'd\\e']""",
        "true",
        "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'::UUID",
    )
    assert found == [
        "123456789012345678901234567890",
        'a|b, "c"|NULL|d\\e',
        "true",
        "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11",
    ]


@only_typed
@pytest.mark.parametrize("zone", ["UTC", "Asia/Kolkata"])
def test_moments_are_read_in_utc_whatever_the_servers_zone(small, database, monkeypatch, zone):
    monkeypatch.setenv("PGTZ", zone)
    monkeypatch.setenv("PGDATESTYLE", "German")
    moments = ["TIMESTAMPTZ '2026-03-01 00:30:00.25+02'", "TIMESTAMP '2026-03-01 00:30:00'", "DATE '2026-03-01'"]
    found = cells(small, database, *moments, "'infinity'::TIMESTAMPTZ", times=True)
    assert found == ["2026-02-28 22:30:00", "2026-03-01 00:30:00", "2026-03-01", ""]
    assert cells(small, database, moments[0])[0].startswith("2026-02-28")


def test_a_float_that_has_rounded_an_id_is_refused(small, database):
    sql = "SELECT CAST(12345678901234567 AS DOUBLE PRECISION) AS customer, 'sync' AS requirement"
    assert "result of sales.query" in error_of(small, *database.overrides("sales", sql))


def test_filters_and_row_numbers_work_as_in_a_file(small, database):
    database.execute("CREATE TABLE lines (n INTEGER, who TEXT, what TEXT, paid NUMERIC(9, 2), quantity TEXT)")
    rows = "(1, 'x', 'sync', 0, '1'), (2, 'y', 'sync', 9.5, '1'), (3, 'y', 'api', 1, 'many'), (4, NULL, 'api', 1, '1')"
    database.execute(f"INSERT INTO lines VALUES {rows}")
    settings = ['sales.columns={customer="who", requirement="what"}', "sales.drop={paid=[0]}", "sales.max_rejected=1"]
    overrides = [*database.overrides("sales", "SELECT * FROM lines ORDER BY n; -- all"), *settings]
    checked = check_project(load_project(small, None, overrides), None, True)
    assert checked.inputs.purchases.matrix.toarray().tolist() == [[1, 0, 0, 0]]
    assert sorted(checked.set_aside["line"]) == [1, 3, 4]


@only_postgres
def test_a_result_of_several_blocks_is_whole(small, database):
    sql = "SELECT n AS cell, repeat('x', 200) AS padding FROM generate_series(1, 100000) AS n"
    project = load_project(small, None, database.overrides("sales", sql))
    (source,) = TableSources(project).find("sales")
    batches = list(open_table(source, project.settings.sales, TableSpec("sales", ("cell",))).batches())
    rows = pl.concat(batches)
    assert len(batches) > 1
    assert rows["cell"].cast(int).to_list() == rows["line"].to_list() == list(range(1, 100_001))
    with pytest.raises(InputError, match="over 1 MiB"):
        TableSources(project).find("sales", 2**20)


@only_sqlite
def test_an_unchanged_result_is_not_read_again(small, database):
    database.take_over(small / "sales.csv")
    night(small, *database.overrides("sales"))
    with listening(lambda _: None) as heard:
        night(small, *database.overrides("sales"), "sales.query_timeout=99")
    assert "new sales rows: 0; files read: 0" in heard


@only_sqlite
def test_appended_results_add_up_and_a_repeated_one_is_pointed_out(small, database):
    database.take_over(small / "sales.csv")

    def append(ending, *more):
        run_id = night(
            small, *database.overrides("sales", f"SELECT * FROM sales {ending}"), "sales.history=append", *more
        )
        warned = query(small, f"SELECT count(*) FROM findings WHERE run_id = {run_id} AND check_name = 'repeated_rows'")
        return query(small, f"SELECT customers FROM runs WHERE run_id = {run_id}")[0][0], warned[0][0]

    assert append("WHERE length(customer) = 7") == (90, 0)
    assert append("WHERE length(customer) = 6") == (100, 0)
    assert append("WHERE false") == (100, 0)
    assert append("ORDER BY n") == (100, 0)
    assert append("ORDER BY n DESC") == (100, 1)
    assert append("ORDER BY n DESC", "sales.columns={line_id='n'}") == (100, 0)


@only_sqlite
def test_check_names_the_result(small, database):
    database.take_over(small / "sales.csv")
    options = [word for override in database.overrides("sales") for word in ("--set", override)]
    assert "result of sales.query" in dars("check", small, *options).stdout
    assert json.loads(dars("check", small, *options, "--json").stdout)["customers"] == 100


@pytest.mark.parametrize("database", ["sqlite", "duckdb"], indirect=True)
def test_a_database_file_as_path_is_told_what_to_write(small, database):
    for table in ("sales", "requirements"):
        message = error_of(small, f"{table}.path={database.file.name}")
        assert f'In [{table}], replace `path` with url = "{database.url}" and a query' in message


@only_sqlite
def test_a_files_path_may_be_absolute_or_odd(small, database, monkeypatch):
    database.take_over(small / "sales.csv")
    file = database.file.rename(small / "my shop #1 100%.db")
    monkeypatch.setenv("HOME", str(small))
    monkeypatch.setenv("WHOLE", f"sqlite:///{file.name}")
    for database.url in (f"sqlite:///{file}", f"sqlite:///~/{file.name}", "${WHOLE}"):
        assert (
            check_project(
                load_project(small, None, database.overrides("sales")), None, False
            ).inputs.purchases.customers
            == 100
        )


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("sqlite:///absent.db", "There is no file"),
        ("duckdb:///md:shop", "There is no file"),
        ("sqlite://shop.db", "This names no file"),
        ("sqlite:///sales.csv", "give it as `path`"),
        ("duckdb:///shop.db", "Start the URL with sqlite:///"),
        ("sqlite:///shop.duckdb", "Start the URL with duckdb:///"),
        ("postgresql://me:${NOT_SET}@127.0.0.1/shop", "Needs the environment variable NOT_SET"),
        ("postgresql://127.0.0.1:port/shop", "is no database URL"),
        ("postgresql://127.0.0.1/shop", 'pip install ".[postgres]"'),
        ("mysql://127.0.0.1/shop", 'pip install ".[mysql]"'),
        ("mssql+pyodbc://127.0.0.1/shop", "pip install pyodbc"),
        ("postgress://127.0.0.1/shop", "Did you mean 'postgresql'?"),
        ("shop.db", 'write a URL such as "postgresql://'),
    ],
)
def test_a_url_that_cannot_work_is_explained(small, monkeypatch, url, expected):
    for driver in ("psycopg", "pymysql", "pyodbc"):
        monkeypatch.setitem(sys.modules, driver, None)  # as if it were not installed
    with closing(sqlite3.connect(small / "shop.db")) as connection:
        connection.execute("CREATE TABLE t (n)")
    duckdb.connect(small / "shop.duckdb").close()
    before = sorted(small.iterdir())
    assert expected in error_of(small, f"sales.url={url}", "sales.query=SELECT 1")
    assert sorted(small.iterdir()) == before


def test_settings_that_mix_a_file_and_a_query_are_refused(small):
    assert "needs a query" in error_of(small, "sales.url=sqlite:///shop.db")
    assert "needs a database" in error_of(small, "sales.query=SELECT 1")
    assert "give it as `url`" in error_of(small, "sales.path=postgresql://127.0.0.1/shop")
    (small / "dars.toml").write_text('[sales]\npath = "a.csv"\nurl = "sqlite:///a.db"\nquery = "SELECT 1"')
    assert "either `path`, or `url` and `query`" in error_of(small)


def test_a_wrong_query_gets_the_databases_words(small, database):
    message = error_of(small, *database.overrides("sales", "SELECT * FROM ordres"))
    assert message.startswith("sales.query: It failed in ")
    assert "ordres" in message
    assert "'customer'" in error_of(small, *database.overrides("sales", "SELECT 1 AS who, 2 AS requirement"))


@only_typed
def test_an_error_about_a_row_quotes_no_customer(small, database):
    database.take_over(small / "sales.csv")
    message = error_of(
        small, *database.overrides("sales", "SELECT customer::INTEGER AS customer, requirement FROM sales")
    )
    assert "(a value)" in message
    assert "buyer" not in message


@only_typed
def test_nothing_can_be_written(small, database):
    database.execute("CREATE SEQUENCE counter")
    assert "read-only" in error_of(small, *database.overrides("sales", "SELECT nextval('counter') AS customer"))


def test_no_statement_that_writes_is_carried_out(small, database):
    database.take_over(small / "sales.csv")
    for sql in (
        "DELETE FROM sales RETURNING *",
        "SELECT 1; COMMIT; DELETE FROM sales",
        "WITH none AS (SELECT 1) DELETE FROM sales RETURNING *",
        "WITH gone AS (DELETE FROM sales RETURNING *) SELECT * FROM gone",
    ):
        assert error_of(small, *database.overrides("sales", sql)).startswith("sales.query: ")
    assert (
        check_project(load_project(small, None, database.overrides("sales")), None, False).inputs.purchases.customers
        == 100
    )


@pytest.mark.parametrize(
    ("sql", "expected"),
    [
        ("-- why; and how\n(select 1) ; /* ; */ ;", "-- why; and how\n(select 1) "),
        ("SELECT ';--', \"a;b\", $x$;$x$", "SELECT ';--', \"a;b\", $x$;$x$"),
        (r"SELECT 'it\'s; so';", r"SELECT 'it\'s; so'"),
        (r"SELECT 'C:\', ';';", r"SELECT 'C:\', ';'"),
        ("SELECT 1; SELECT 2", None),
        ("/* SELECT */ INSTALL httpfs", None),
        ("orders", None),
    ],
)
def test_one_reading_statement_is_told_from_others(sql, expected):
    assert single_statement(sql) == expected


@only_typed
def test_the_manuals_recipe_sums_events(small, database, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "reference" / "databases.md").read_text()
    (small / "dars.toml").write_text(page.partition("## Sum usage")[2].split("```")[1].removeprefix("toml"))
    monkeypatch.setenv("WAREHOUSE_URL", database.url.replace("${DB_PASSWORD}", PASSWORD))
    # Only sync is used three times within the window: api was merely tried, and themes was used long ago.
    database.execute("""
        CREATE TABLE events AS SELECT 7 AS account_id, feature, current_date - days AS occurred_at
        FROM (VALUES ('sync', 1), ('sync', 2), ('sync', 80), ('api', 1), ('api', 2),
            ('themes', 1), ('themes', 100), ('themes', 101)) AS used(feature, days)
    """)
    assert check_project(load_project(small), None, False).inputs.purchases.matrix.toarray().tolist() == [[1, 0, 0, 0]]
