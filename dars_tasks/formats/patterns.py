"""Which files a table's `path` means."""

import glob
import os
import re
from pathlib import Path

from ..domain.findings import bad_input, suggestion
from ..settings.project import Project, expanded
from . import limits
from .source import Source

# Locks of office programs, unfinished downloads, and what DARS itself writes.
_NOT_DATA = re.compile(
    r"^~\$|\.(tmp|part|partial|crdownload|filepart|lock|toml|duckdb|wal)$|^(report\.html|thumbs\.db|desktop\.ini)$",
    re.I,
)


def find_sources(project: Project, table: str, limit: int = limits.TABLE_BYTES) -> list[Source]:
    """The table's files in natural order of name. Raises InputError if its path matches none."""
    pattern = getattr(project.settings, table).path
    if pattern is None:
        return []
    if "\0" in pattern:
        raise bad_input("no_file", f"{table}.path holds a NUL character, which no file name can. Remove it.")
    literal = project.folder / expanded(pattern)
    paths = [literal] if _is_file(literal) else _matches(project, pattern)
    if not paths:
        raise bad_input("no_file", _nothing_found(literal, table), pattern)
    return [Source(_shown(path, project.folder), path, limit) for path in sorted(paths, key=_natural)]


def _matches(project: Project, pattern: str) -> list[Path]:
    folder = project.folder.resolve()
    outputs = {project.out.resolve(), (folder / expanded(project.settings.output.dir)).resolve()}
    outputs = {output for output in outputs if not folder.is_relative_to(output)}
    paths = (getattr(section, "path", None) for _, section in project.settings)
    other_tables = {(folder / expanded(path)).resolve() for path in paths if path and "\0" not in path}
    # A folder that exists is meant as it is, even if its name has ?, * or [.
    whole = project.folder / expanded(pattern)
    root = next(filter(os.path.isdir, whole.parents), whole)
    # Path.glob takes no absolute pattern, and matches hidden files.
    found = glob.glob(str(whole.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    return [
        path
        for path in {root / name for name in found}
        if _is_file(path)
        and not _NOT_DATA.search(path.name)
        and (real := path.resolve()) not in other_tables
        and not outputs.intersection(real.parents)
    ]


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 - Path.is_file raises on a name that is too long or forbidden


def _nothing_found(path: Path, table: str) -> str:
    if os.path.isdir(path):  # noqa: PTH112
        return f"This is a folder. Set {table}.path to a file, or to a pattern such as '{path.name}/*.csv'."
    try:
        hint = suggestion(path.name, [sibling.name for sibling in path.parent.iterdir()])
    except (OSError, ValueError):
        hint = ""
    return f"No file matches. Check {table}.path, which is relative to the project's TOML file.{hint}"


def _shown(path: Path, folder: Path) -> str:
    name = path.relative_to(folder).as_posix() if path.is_relative_to(folder) else str(path)
    return os.fsencode(name).decode(errors="replace")


def _natural(path: Path) -> list[str]:
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path)), str(path)]
