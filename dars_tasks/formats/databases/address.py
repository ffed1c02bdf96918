"""From the `url` of the settings to the database that it names, and the driver for that."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError, NoSuchModuleError

from ...domain.findings import bad_input, suggestion
from ...settings.database_url import FILE_DATABASES, HIDDEN, filled_in, secrets_of, without_secrets
from ..patterns import database_file, database_in

# The driver that DARS's extras install, for URLs that name none. PostgreSQL is always read with psycopg.
_DEFAULT_DRIVERS = {"mysql": "mysql+pymysql", "mariadb": "mariadb+pymysql"}
_EXTRAS = {"psycopg": "postgres", "pymysql": "mysql"}
# By the name of a dialect, or of a driver that is not called as its package is.
_PACKAGES = {
    "bigquery": "sqlalchemy-bigquery",
    "clickhousedb": "clickhouse-connect",
    "databricks": "databricks-sqlalchemy",
    "mysqlconnector": "mysql-connector-python",
    "mysqldb": "mysqlclient",
    "redshift": "sqlalchemy-redshift",
    "snowflake": "snowflake-sqlalchemy",
    "trino": "trino",
}
_OTHER_DIALECTS = ("postgresql", "mysql", "mariadb", "mssql", "oracle", *FILE_DATABASES)


@dataclass(frozen=True)
class Database:
    """A database that can be connected to."""

    url: URL = field(repr=False)  # with its secrets
    shown: str  # the URL as the settings have it, without them
    secrets: list[str] = field(repr=False)
    file: Path | None = None  # of SQLite or DuckDB

    @property
    def kind(self) -> str:
        """The name of its dialect, such as `postgresql`."""
        return self.url.get_backend_name()

    def scrubbed(self, message: str) -> str:
        """Remove the secrets from what a driver says."""
        for secret in self.secrets:
            message = message.replace(secret, HIDDEN)
        return message


def find_database(written: str, folder: Path, setting: str) -> Database:
    """Return the database of a URL, with a file's path relative to `folder`. Errors name the URL as `setting`."""
    shown = without_secrets(written)
    try:
        text = filled_in(written, {name: value for name, value in os.environ.items() if value})
    except KeyError as unset:
        raise bad_input("database", f"Needs the environment variable {unset.args[0]}. Set it.", setting) from None
    scheme = text.partition("://")[0]
    kind = scheme.lower().partition("+")[0]
    if kind in FILE_DATABASES:
        return Database(URL.create(kind), shown, [], _existing_file(kind, text, folder, setting))
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        message = f"'{shown}' is no database URL. Write it as postgresql://user:${{DB_PASSWORD}}@host:5432/name."
        raise bad_input("database", message, setting) from None
    driver = _DEFAULT_DRIVERS.get(scheme.lower(), scheme.lower())
    if kind in ("postgres", "postgresql"):
        driver = "postgresql+psycopg"
    url = url.set(drivername=driver)
    _require_driver(url, setting)
    return Database(url, shown, secrets_of(text))


def _existing_file(kind: str, url: str, folder: Path, setting: str) -> Path:
    """Return the file that a URL names. It is looked for first, since a driver would create it or go online."""
    forms = f"Write {kind}:///NAME for a relative path, or {kind}:////NAME for one from the root."
    file = database_file(url, folder)
    if file is None:
        raise bad_input("database", f"This names no file. {forms}", setting)
    if not os.path.isfile(file):  # noqa: PTH113 - Path.is_file raises on a name that is too long or forbidden
        raise bad_input("no_file", f"There is no file {file}. {forms}", setting)
    if not os.access(file, os.R_OK):
        raise bad_input("unreadable", f"{file} cannot be read. Check its permissions.", setting)
    actual = database_in(file)
    if actual is None:
        message = f"{file} is no database of SQLite or DuckDB. If it is an export, give it as `path`."
        raise bad_input("database", message, setting)
    if actual != kind:
        raise bad_input("database", f"{file} is another kind of database. Start the URL with {actual}:///.", setting)
    return file.absolute()


def _require_driver(url: URL, setting: str) -> None:
    """Refuse a URL whose dialect or driver is not installed, with the command that installs it."""
    kind = url.get_backend_name()
    try:
        dialect = url.get_dialect()
        if hasattr(dialect, "import_dbapi"):
            dialect.import_dbapi()
    except (NoSuchModuleError, ValueError):
        message = f"No driver for '{url.drivername}' is installed."
        if kind in _PACKAGES:
            message += f" Run: pip install {_PACKAGES[kind]}"
        else:
            message += f" Install its SQLAlchemy dialect.{suggestion(kind, [*_OTHER_DIALECTS, *_PACKAGES])}"
        raise bad_input("driver", message, setting) from None
    except ImportError as error:
        driver = url.drivername.partition("+")[2] or (error.name or kind).partition(".")[0].lower()
        remedy = f"Run: pip install {_PACKAGES.get(driver, driver)}"
        if driver in _EXTRAS:
            remedy = f'In the folder of DARS, run: pip install ".[{_EXTRAS[driver]}]"'
        raise bad_input("driver", f"The driver {driver} is not installed. {remedy}", setting) from None
