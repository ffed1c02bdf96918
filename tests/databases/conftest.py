import os
import sqlite3
from contextlib import closing

import duckdb
import polars as pl
import pytest

from tests.postgres import PASSWORD, postgres_server, programs


@pytest.fixture(scope="session")
def postgres_of_session():
    if programs() is None:
        assert not os.environ.get("DARS_REQUIRE_POSTGRES"), "PostgreSQL or psycopg is not installed"
        pytest.skip("PostgreSQL or psycopg is not installed")
    with postgres_server() as server:
        yield server


@pytest.fixture
def postgres(postgres_of_session, monkeypatch):
    """A running server with an empty database. Its password is in DB_PASSWORD."""
    monkeypatch.setenv("DB_PASSWORD", PASSWORD)
    postgres_of_session.start()
    postgres_of_session.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    return postgres_of_session


class Database:
    """A database of any kind, with a `url` as a project in `folder` has it."""

    def __init__(self, kind, folder, server=None):
        self.kind, self.server, self.file = kind, server, folder / f"shop.{kind}"
        self.url = f"{kind}:///{self.file.name}"
        if server:
            self.url = server.url("${DB_PASSWORD}")
        self.execute("CREATE TABLE unused (number INTEGER)")

    def execute(self, sql):
        if self.server:
            self.server.execute(sql)
        elif self.kind == "sqlite":
            with closing(sqlite3.connect(self.file)) as connection:
                connection.executescript(sql)
        else:
            with duckdb.connect(self.file) as connection:
                connection.execute(sql)

    def take_over(self, file):
        """Move a CSV file into a table of its name, with a column `n` that numbers the rows."""
        rows = pl.read_csv(file).with_row_index("n")
        types = {pl.String: "TEXT", pl.Float64: "DOUBLE PRECISION"}
        columns = ", ".join(f'"{name}" {types.get(dtype, "BIGINT")}' for name, dtype in rows.schema.items())
        values = ", ".join(str(row).replace("None", "NULL") for row in rows.rows())
        self.execute(f"CREATE TABLE {file.stem} ({columns}); INSERT INTO {file.stem} VALUES {values}")
        file.unlink()

    def overrides(self, table, query=None):
        return [f"{table}.url={self.url}", f"{table}.query={query or f'SELECT * FROM {table} ORDER BY n'}"]


@pytest.fixture(params=["sqlite", "duckdb", "postgresql"])
def database(request, small):
    """Each kind of database, for the small project."""
    server = None
    if request.param == "postgresql":
        server = request.getfixturevalue("postgres")
    return Database(request.param, small, server)
