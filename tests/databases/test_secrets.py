"""A database's password reaches the database, and nothing else."""

import json
import os
import tarfile
import tomllib

import duckdb
import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import make_url

from dars_flows.parameters import is_secret
from dars_tasks.domain.findings import InputError
from dars_tasks.runs.backup.create import create_backup
from dars_tasks.settings.database_url import filled_in, without_secrets
from dars_tasks.settings.loading import load_project
from tests.postgres import PASSWORD, TELLTALE
from tests.projects import PLANS, dars, latest_selections, night, query

only_postgres = pytest.mark.parametrize("database", ["postgresql"], indirect=True)


def assert_nowhere(folder):
    """Look in every file, and in every table of the databases, which compress their text."""
    for file in folder.rglob("*"):
        if file.is_file():
            assert TELLTALE.encode() not in file.read_bytes(), file
        if file.suffix == ".duckdb":
            with duckdb.connect(file, read_only=True) as db:
                for schema, table in db.sql("SELECT schema_name, table_name FROM duckdb_tables()").fetchall():
                    assert TELLTALE not in str(db.sql(f'SELECT t::VARCHAR FROM {schema}."{table}" t').fetchall())


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("postgresql://me:secret@host:5432/shop", "postgresql://me:***@host:5432/shop"),
        ("postgresql://me:a@b/c#d e?f@host/shop", "postgresql://me:***@host/shop"),
        (
            "postgresql://me@corp:1234/x@[::1]:5/shop?sslmode=require",
            "postgresql://me@corp:***@[::1]:5/shop?sslmode=require",
        ),
        (
            "postgresql://host:5432/shop?user=me@corp&password=a&b@c",
            "postgresql://host:5432/shop?user=me@corp&password=***",
        ),
        ("postgresql://me:a@one:1,two:2/shop", "postgresql://me:***@one:1,two:2/shop"),
        ("postgresql://me:a${REST}@host", "postgresql://me:***@host"),
        ("postgresql://me:${PW}@${HOST}/shop?passfile=/a", "postgresql://me:${PW}@${HOST}/shop?passfile=/a"),
        ("mssql+pyodbc:///?odbc_connect=UID=me;PWD=secret", "mssql+pyodbc:///?odbc_connect=***"),
        ("trino://me@host/shop?access_token=abc&role=x", "trino://me@host/shop?access_token=***&role=x"),
        ("postgresql:///me:secret@host/shop", "postgresql:///me:***@host/shop"),
        ("postgresql://me:secret/shop", "postgresql://me:***/shop"),
        ("postgresql://host:${PORT}/shop", "postgresql://host:${PORT}/shop"),
        ("mssql://host:1433;password=secret", "mssql://host:1433;password=***"),
        ("sqlite:///a:b@c.db", "sqlite:///a:b@c.db"),
    ],
)
def test_secrets_are_hidden_in_a_url(url, expected):
    assert without_secrets(url) == expected


@given(st.text("ab1@:/?#&=%$+ {}'\"\\é", min_size=1))
def test_any_password_comes_from_the_environment_as_it_is(password):
    url = make_url(filled_in("postgresql://me:${PW}@${HOST}/shop?a=${PW}", {"PW": password, "HOST": "host:5"}))
    assert (url.username, url.password, url.host, url.port, url.query["a"]) == ("me", password, "host", 5, password)


@pytest.mark.parametrize(
    "override",
    [
        f"sales.url=postgresql://me:x y'{TELLTALE}@host/shop",
        f"sales.url=host=here password={TELLTALE}",
        f"sales.url=['postgresql://me:{TELLTALE}@host/shop']",
        f"sales.path=postgresql://me:{TELLTALE}@host/shop",
        f"sales.uri=postgresql://me:{TELLTALE}@host/shop",
        f"sales=postgresql://me:x {TELLTALE}@host/shop",
        f"postgresql://me:x {TELLTALE}@host/shop",
        f"postgresql://me:x.{TELLTALE}@host/shop?sslmode=require",
        f"postgresql://me:{TELLTALE}=x@host/shop",
    ],
)
def test_a_misplaced_password_is_in_no_error_and_kept_from_prefect(small, override):
    with pytest.raises(InputError) as raised:
        load_project(small, None, [override])
    assert TELLTALE not in str(raised.value)
    assert is_secret(override)


@only_postgres
@pytest.mark.parametrize("password", ["${DB_PASSWORD}", PASSWORD])
def test_no_command_shows_or_stores_the_password(small, database, password):
    database.take_over(small / "sales.csv")
    url = database.url = database.server.url(password)
    options = [word for override in database.overrides("sales") for word in ("--set", override)]
    for status, more in ((0, []), (2, ["--set", "sales.query=SELECT oops"]), (2, ["--set", f"sales.url={url}x"])):
        done = dars("plan", small, "--verbose", *options, *more, env=dict(os.environ))
        assert done.returncode == status, done.stderr
        assert TELLTALE not in done.stdout + done.stderr
    assert latest_selections(small) == PLANS
    stored = json.loads(query(small, "SELECT settings FROM runs WHERE run_id = 1")[0][0])["sales"]["url"]
    assert stored == url.replace(PASSWORD, "***")
    assert TELLTALE not in repr(load_project(small, None, database.overrides("sales")))
    assert_nowhere(small)


@only_postgres
def test_prefect_never_sees_the_password(small, database, flows, prefect_api):
    database.take_over(small / "sales.csv")
    database.url = database.server.url()
    flows.nightly_flow(str(small), overrides=database.overrides("sales"))
    with pytest.raises(InputError):
        flows.nightly_flow(str(small), overrides=database.overrides("sales", "SELECT oops"))
    assert latest_selections(small) == PLANS
    seen = ""
    for kind, order in (
        ("flow_runs", "ID"),
        ("task_runs", "END_TIME"),
        ("logs", "TIMESTAMP"),
        ("artifacts", "CREATED"),
    ):
        seen += httpx.post(f"{prefect_api}/{kind}/filter", json={"sort": f"{order}_DESC"}).raise_for_status().text
    assert "querying postgresql://dars:***@" in seen
    assert TELLTALE not in seen
    assert_nowhere(small)


def test_a_backup_has_variables_in_place_of_passwords(small, tmp_path):
    night(small)
    with (small / "dars.toml").open("a") as file:
        file.write(
            f"[rules]\nurl = 'postgresql://me:{TELLTALE}@host/shop'\nquery = 'SELECT 1'\n"
            f'# url = "postgresql://me:old-{TELLTALE}@host/shop"\n'
            "[items]\nurl = 'sqlite:///../shop.db'\nquery = 'SELECT 1'\n"
        )
    backup = create_backup(load_project(small), tmp_path / "backup.tar")
    assert TELLTALE.encode() not in backup.file.read_bytes()
    with tarfile.open(backup.file) as archive:
        settings = tomllib.load(archive.extractfile("dars.toml"))
    assert settings["rules"]["url"] == "postgresql://me:${DB_PASSWORD}@host/shop"
    assert "set DB_PASSWORD" in backup.warnings[0].message
    assert backup.manifest.not_included == [str(tmp_path / "shop.db")]
    assert dars("restore", backup.file, tmp_path / "restored").returncode == 0
