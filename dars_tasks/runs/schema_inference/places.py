"""Where `dars init` finds an export: in a file, or as the result of a query."""

import os
import shlex
from dataclasses import dataclass
from pathlib import Path

from ...domain.findings import InputError, bad_input
from ...domain.progress import Progress
from ...formats import limits
from ...formats.patterns import database_file, database_in
from ...formats.source import Source
from ...settings.database_url import PASSWORD_VARIABLE, VARIABLE, is_url, with_variables_for_secrets
from ...settings.project import expand_home
from ...settings.reading import TableSettings
from .guesses import Guesses

_QUERY_FLAGS = {"--from": "--query", "--accounts": "--accounts-query"}
_TABLES = {"--from": "sales", "--accounts": "accounts"}
_RETRY_SECONDS = 2  # someone is waiting


@dataclass(frozen=True)
class DatabaseQuery:
    """A query and its database. The URL holds no secret, but refers to environment variables."""

    url: str
    query: str


Place = Path | DatabaseQuery


class PlaceOptions:
    """Reads the options that name exports. A password in a URL becomes an environment variable of this process."""

    def __init__(self) -> None:
        self._variables = {name: value for name, value in os.environ.items() if name == PASSWORD_VARIABLE}
        self._set_before = set(self._variables)

    def place(self, text: str, query: str | None, flag: str) -> Place:
        """Return the file or the query that an option such as `--from` names."""
        query_flag = _QUERY_FLAGS[flag]
        example = f'{query_flag} "SELECT * FROM {_TABLES[flag]}"'
        if is_url(text) or VARIABLE.match(text):
            if not (query or "").strip():
                raise bad_input("settings", f"A database needs a query. Add one, such as {example}.", flag)
            assert query is not None
            url = with_variables_for_secrets(text.strip(), self._variables)
            os.environ.update(self._variables)
            return DatabaseQuery(url, query)
        path = expand_home(text)
        if os.path.isfile(path) and (kind := database_in(path)):  # noqa: PTH113 - Path.is_file raises on a long name
            command = f"{flag} {shlex.quote(f'{kind}:///{text}')} {example}"
            raise bad_input("format", f"This is a database, not an export. Write: {command}", str(path))
        if query is not None:
            message = f"It needs a database's URL in {flag}, such as postgresql://user@host/shop or sqlite:///shop.db."
            raise bad_input("settings", message, query_flag)
        return path

    def advice(self) -> list[str]:
        """Say which variables the new project needs, in place of the passwords that were given."""
        return [
            f"The password is not written to dars.toml. Before a run, put it in the environment variable {name}:\n"
            f"  read -rs {name} && export {name}"
            for name in self._variables
            if name not in self._set_before
        ]


def open_place(place: Place, target: Path, guesses: Guesses, progress: Progress, flag: str) -> Source:
    """Return the export, and set its `path`, or its `url` and `query`, as a project in `target` has them."""
    if isinstance(place, DatabaseQuery):
        return _run_query(place, target, guesses, progress, flag)
    if not os.path.isfile(place):  # noqa: PTH113 - Path.is_file raises on a name that is too long or forbidden
        raise bad_input("no_file", f"There is no such file. Name one export: dars init DIR {flag} EXPORT", str(place))
    progress(f"reading {place.name}")
    guesses.settings["path"] = path_setting(place, target, flag)
    return Source(str(place), place, limits.LARGE_TABLE_BYTES)


def full_name(place: Place) -> str:
    """Return a file's absolute path, or a database's URL."""
    if isinstance(place, DatabaseQuery):
        return place.url
    return str(place.absolute())


def as_options(place: Place, flag: str) -> str:
    """Return the options that name a place, as they are typed."""
    if isinstance(place, DatabaseQuery):
        return shlex.join([flag, place.url, _QUERY_FLAGS[flag], " ".join(place.query.split())])
    return shlex.join([flag, str(place)])


def path_setting(path: Path, target: Path, flag: str) -> str:
    """Return the export's path: relative if it is in or beside the project's folder, so that both can move together."""
    path = path.parent.resolve() / path.name
    target = target.resolve()
    setting = str(path)
    if path.is_relative_to(target.parent):
        setting = os.path.relpath(path, target)
    if setting != setting.encode(errors="replace").decode():
        raise bad_input("no_file", "Its name is not UTF-8, so no TOML file can hold it. Rename it.", flag)
    if setting.startswith("~"):  # which would be read as a home folder
        return f"./{setting}"
    return setting


def _run_query(place: DatabaseQuery, target: Path, guesses: Guesses, progress: Progress, flag: str) -> Source:
    """Fetch a result. A file's path is typed relative to the working folder, and written relative to the project."""
    from ...formats.databases.fetching import fetch  # its libraries would slow every start

    table = _TABLES[flag]
    settings = TableSettings(url=place.url, query=place.query, retry_seconds=_RETRY_SECONDS)
    try:
        source, rows = fetch(table, settings, Path(), limits.LARGE_TABLE_BYTES, progress)
    except InputError as error:  # there are no settings yet for it to name
        (problem,) = error.problems
        option = {f"{table}.url": flag}.get(problem.file or "", _QUERY_FLAGS[flag])
        raise bad_input(problem.check_name, problem.message, option) from None
    if not rows:
        raise bad_input("empty", "It gives no rows. Correct it.", _QUERY_FLAGS[flag])
    url = place.url
    if not VARIABLE.search(url) and (file := database_file(url, Path())):
        url = f"{url.partition('://')[0]}:///{path_setting(file, target, flag)}"
    guesses.settings |= {"url": url, "query": place.query}
    return source
