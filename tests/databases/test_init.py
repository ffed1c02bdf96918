"""`dars init` starts a project from a query."""

import json
import os
import tomllib

import pytest

from tests.postgres import PASSWORD, TELLTALE
from tests.projects import dars

only_sqlite = pytest.mark.parametrize("database", ["sqlite"], indirect=True)
SALES = """SELECT customer AS "Customer ID", requirement AS product, 9.5 AS price\nFROM sales -- all of them"""


def settings_of(project):
    return tomllib.loads((project / "dars.toml").read_text())


@pytest.mark.parametrize("database", ["sqlite", "duckdb"], indirect=True)
def test_a_files_path_is_written_relative_to_the_project(small, database):
    database.take_over(small / "sales.csv")
    done = dars("init", "new", "--from", database.url, "--query", SALES, "--json", cwd=small)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["customers"] == 100
    sales = settings_of(small / "new")["sales"]
    assert (sales["url"], sales["query"]) == (f"{database.kind}:///../{database.file.name}", SALES)
    assert sales["columns"] == {"customer": "Customer ID", "requirement": "product"}


@pytest.mark.parametrize("database", ["postgresql"], indirect=True)
def test_a_password_is_written_as_a_variable(small, database, monkeypatch):
    database.take_over(small / "sales.csv")
    monkeypatch.delenv("DB_PASSWORD")
    done = dars("init", small / "new", "--from", database.server.url(), "--query", SALES, env=dict(os.environ))
    assert done.returncode == 0, done.stderr
    assert "export DB_PASSWORD" in done.stdout
    assert TELLTALE not in done.stdout + done.stderr + (small / "new" / "dars.toml").read_text()
    assert settings_of(small / "new")["sales"]["url"] == database.url
    assert dars("plan", small / "new", env=os.environ | {"DB_PASSWORD": PASSWORD}).returncode == 0


@only_sqlite
def test_the_usage_and_the_billing_may_both_be_queries(small, database):
    database.take_over(small / "sales.csv")
    (small / "page.csv").write_text("Feature,Basic,Plus\nsync,,yes\napi,,yes\nthemes,yes,yes\nexport,yes,yes\n")
    usage = ["--from", database.url, "--query", "SELECT customer AS account, requirement AS feature FROM sales"]
    plans = "SELECT customer AS account, iif(max(requirement = 'sync'), 'Plus', 'Basic') AS plan FROM sales GROUP BY 1"
    done = dars(
        "init", "new", *usage, "--accounts", database.url, "--accounts-query", plans, "--today", "page.csv", cwd=small
    )
    assert done.returncode == 0, done.stderr
    assert "100 customers" in done.stdout
    assert settings_of(small / "new")["accounts"]["query"] == plans


@only_sqlite
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--from", "shop.sqlite"], "--from sqlite:///shop.sqlite --query"),
        (["--from", f"postgresql://me:{TELLTALE}@127.0.0.1/shop"], "A database needs a query"),
        (["--accounts", f"postgresql://me:{TELLTALE}@127.0.0.1/shop"], "It also needs usage"),
        (["--from", "sales.csv", "--query", "SELECT 1"], "It needs a database's URL"),
        (["--query", "SELECT 1"], "It also needs the database"),
        (["--from", "sqlite:///shop.sqlite", "--query", "SELECT * FROM unused"], "--query: It gives no rows"),
        (["--from", "sqlite:///shop.sqlite", "--query", "SELECT * FROM absent"], "no such table"),
        (["--from", "sqlite:///absent.db", "--query", "SELECT 1"], "--from: There is no file"),
    ],
)
def test_a_mistake_is_explained_and_nothing_is_written(small, database, options, expected):
    done = dars("init", "new", *options, cwd=small)
    assert done.returncode == 2
    assert expected in " ".join(done.stderr.split())
    assert TELLTALE not in done.stderr
    assert not (small / "new").exists()
