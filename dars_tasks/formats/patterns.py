"""Finding the files that a table's `path` names, which may be a glob pattern."""

import glob
import json
import os
import re
from contextlib import suppress
from pathlib import Path

from ..domain.findings import Finding, bad_input, suggestion
from ..settings.project import Project, expand_home
from . import limits
from .errors import NoFileError
from .source import Source

# Locks of office programs, unfinished downloads, and what DARS itself writes.
_NOT_DATA = re.compile(
    r"^~\$|\.(tmp|part|partial|crdownload|filepart|lock|toml|duckdb|wal)$|^(report\.html|thumbs\.db|desktop\.ini)$",
    re.I,
)
_FILE_URL = re.compile(r"(sqlite|duckdb)(\+\w+)?:///(?P<path>[^?]+)", re.I)
_SQLITE = b"SQLite format 3\0"
_DUCKDB = b"DUCK"
_DUCKDB_OFFSET = 8  # a checksum comes first
_PADDED_DIGITS = 20  # numbers in names are padded to this length, so that they sort by size


def find_sources(project: Project, table: str, limit: int = limits.TABLE_BYTES) -> list[Source]:
    """Return a table's files in natural sort order, in which `2.csv` comes before `10.csv`.

    A table with no `path` has no files. A path that matches none is an InputError. `limit` is the most bytes that
    each file may hold.
    """
    pattern = getattr(project.settings, table).path
    if pattern is None:
        return []
    if "\0" in pattern:
        raise bad_input("no_file", f"{table}.path holds a NUL character, which no file name can. Remove it.")
    literal = project.folder / expand_home(pattern)
    paths = [literal] if _is_file(literal) else _matching_files(project, literal)
    if not paths:
        raise NoFileError([Finding("error", "no_file", _no_file_message(literal, table), pattern)])
    for path in paths:
        _refuse_database(path, _display_name(path, project.folder), table)
    return [Source(_display_name(path, project.folder), path, limit) for path in sorted(paths, key=_natural_key)]


def database_file(url: str, folder: Path) -> Path | None:
    """Return the file in a URL of SQLite or DuckDB, if it names one. Options are dropped, since DARS sets its own."""
    if found := _FILE_URL.match(url):
        return folder / expand_home(found["path"])
    return None


def database_in(file: Path) -> str | None:
    """Return `sqlite` or `duckdb` if a file is such a database."""
    start = b""
    with suppress(OSError), file.open("rb") as stream:  # whoever reads it will say what is wrong
        start = stream.read(len(_SQLITE))
    if start == _SQLITE:
        return "sqlite"
    if start.startswith(_DUCKDB, _DUCKDB_OFFSET) and start.endswith(b"\0"):  # no text, such as "id,name,DUCK"
        return "duckdb"
    return None


def _refuse_database(path: Path, name: str, table: str) -> None:
    if kind := database_in(path):
        url = json.dumps(f"{kind}:///{name}", ensure_ascii=False)
        message = (
            f"This is a database, not an export. In [{table}], replace `path` with url = {url} and a query, "
            f'such as query = "SELECT * FROM {table}".'
        )
        raise bad_input("format", message, name)


def _matching_files(project: Project, pattern: Path) -> list[Path]:
    """Return the files that match a pattern, less the outputs, the other tables' files and what is never data."""
    output_folders = _output_folders(project)
    other_tables = _stated_paths(project)
    files = []
    for path in _glob(pattern):
        if not _is_file(path) or _NOT_DATA.search(path.name):
            continue
        resolved = path.resolve()
        if resolved not in other_tables and output_folders.isdisjoint(resolved.parents):
            files.append(path)
    return files


def _glob(pattern: Path) -> set[Path]:
    """Expand a pattern. A folder of it that exists is meant as it is, even if its name has ?, * or [."""
    root = next(filter(os.path.isdir, pattern.parents), pattern)
    # Path.glob takes no absolute pattern, and matches hidden files.
    names = glob.glob(str(pattern.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    return {root / name for name in names}


def _output_folders(project: Project) -> set[Path]:
    """Return the folders that DARS writes to, except one that holds the whole project."""
    folder = project.folder.resolve()
    outputs = {project.out.resolve(), (folder / expand_home(project.settings.output.dir)).resolve()}
    return {output for output in outputs if not folder.is_relative_to(output)}


def _stated_paths(project: Project) -> set[Path]:
    """Return the `path` of every table, taken literally."""
    folder = project.folder.resolve()
    paths = [getattr(section, "path", None) for _, section in project.settings]
    return {(folder / expand_home(path)).resolve() for path in paths if path and "\0" not in path}


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 - Path.is_file raises on a name that is too long or forbidden


def _no_file_message(path: Path, table: str) -> str:
    if os.path.isdir(path):  # noqa: PTH112
        return f"This is a folder. Set {table}.path to a file, or to a pattern such as '{path.name}/*.csv'."
    try:
        hint = suggestion(path.name, [sibling.name for sibling in path.parent.iterdir()])
    except (OSError, ValueError):
        hint = ""
    return f"No file matches. Check {table}.path, which is relative to the project's TOML file.{hint}"


def _display_name(path: Path, folder: Path) -> str:
    """Name a file for messages: relative to the project's folder if it is in there, and in valid Unicode."""
    name = str(path)
    if path.is_relative_to(folder):
        name = path.relative_to(folder).as_posix()
    return os.fsencode(name).decode(errors="replace")


def _natural_key(path: Path) -> tuple[str, str]:
    padded = re.sub(r"\d+", lambda digits: digits[0].zfill(_PADDED_DIGITS), str(path))
    return padded, str(path)
