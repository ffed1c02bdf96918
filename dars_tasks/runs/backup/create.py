"""Writing a backup while no run writes."""

import glob
import io
import os
import stat
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from ...domain.findings import DarsError, Finding, InputError, bad_input
from ...domain.phrases import listed
from ...domain.progress import Progress, silent
from ...formats.patterns import database_file, find_sources
from ...settings.loading import read_settings_text
from ...settings.project import Project
from ...settings.reading import table_sections
from ...warehouse.locking import locked
from ...warehouse.opening import WAREHOUSE
from .archive import MANIFEST, Manifest, make_member, open_archive, start_archive, write_checksum
from .passwords import without_passwords

# What an output folder holds only for the processes that are running now. A `.wal` is data, and is not among them.
_TRANSIENT_PATTERNS = (".run-*", ".staged*", ".serve-*", ".holder", ".lock", ".new.duckdb*", "*.duckdb.tmp")
_TAR_MAGIC = b"ustar"
_TAR_MAGIC_OFFSET = 257
_ARCHIVE_ROOT = PurePosixPath()
_EARLIER_BACKUP_STANDS = "Any earlier backup is as it was."


@dataclass(frozen=True)
class Backup:
    """A backup that was written."""

    file: Path
    size: int  # bytes
    files: int
    manifest: Manifest
    warnings: list[Finding]


def create_backup(project: Project, file: Path, progress: Progress = silent) -> Backup:
    """Write the project folder and its output folder to a tar file, waiting for any run to end first.

    If this raises, an earlier backup at that path is as it was.
    """
    file = _real_path(file)
    _require_replaceable(file)
    folder, out = _real_path(project.folder), _real_path(project.out)
    with locked(project.out, "dars backup", progress):
        progress(f"writing {file}")
        out_name = _name_of_output_in_archive(project)
        not_included = _inputs_outside(project)
        manifest = Manifest(project.file.name, str(out_name), str(out), (out / WAREHOUSE).exists(), not_included)
        if not manifest.has_warehouse and _holds_warehouse(file):
            message = (
                f"This backup holds a warehouse, and {out} has none, so it was not replaced. "
                "Check the output folder, or name another file."
            )
            raise bad_input("backup", message, str(file))
        with _atomic_replacement(file) as stream:
            backup_files = [os.fstat(stream.fileno())]
            if file.exists():
                backup_files.append(file.stat())
            with start_archive(stream, manifest) as archive:
                archiver = _FolderArchiver(archive, folder, out, out_name, backup_files, _real_path(project.file))
                archiver.add_folder(folder, _ARCHIVE_ROOT)
            write_checksum(stream)
        size = file.stat().st_size
    warnings = archiver.warnings
    for path in not_included:
        message = "This input file lies outside the project and is not in the backup. Back it up separately."
        warnings.append(Finding("warning", "backup", message, path))
    if not manifest.has_warehouse:
        message = "There is no warehouse here to back up. If the project has been run, name its folder with --out."
        warnings.append(Finding("warning", "backup", message, str(out)))
    return Backup(file, size, archiver.files, manifest, warnings)


class _FolderArchiver:
    """A walk that adds the project folder to an archive, with the output folder as `out_name` wherever it really is.

    Throughout, a `name` is a path inside the archive.
    """

    def __init__(
        self,
        archive: tarfile.TarFile,
        folder: Path,
        out: Path,
        out_name: PurePosixPath,
        backup_files: list[os.stat_result],
        settings_file: Path,
    ) -> None:
        self._archive = archive
        self._out = out
        self._out_name = out_name
        self._out_contains_project = out in folder.parents
        self._backup_files = backup_files  # the backup itself, and the one that it replaces
        self._settings_file = settings_file
        self.files = 0
        self.warnings: list[Finding] = []

    def add_folder(self, folder: Path, name: PurePosixPath) -> None:
        """Add a folder with all that belongs in the backup."""
        with _reporting_unreadable(folder):
            status = folder.stat()
            entries = {entry.name: entry for entry in self._entries(folder, name)}
        self._archive.addfile(make_member(str(name), tarfile.DIRTYPE, status))
        if name in self._out_name.parents:
            # The way to the output folder is stored as real folders, even where it leads through links.
            step = self._out_name.parts[len(name.parts)]
            entries.pop(step, None)
            if name / step == self._out_name:
                self.add_folder(self._out, self._out_name)
            else:
                self.add_folder(folder / step, name / step)
        for entry in sorted(entries.values()):
            with suppress(FileNotFoundError):  # it went after the folder was listed
                self._add(entry, name / entry.name)

    def _entries(self, folder: Path, name: PurePosixPath) -> list[Path]:
        """List what belongs in the backup among the entries of a folder."""
        if name in self._out_name.parents and _real_path(folder) != folder:
            return []  # a link on the way to the output folder: all else behind it is outside the project
        entries = list(folder.iterdir())
        if name == _ARCHIVE_ROOT:
            entries = [entry for entry in entries if entry.name != MANIFEST]  # left by a restore with plain tar
        if name == self._out_name or any(entry.name == WAREHOUSE for entry in entries):
            entries = [entry for entry in entries if not _is_transient(entry)]
        if name == self._out_name and self._out_contains_project:
            entries = [entry for entry in entries if entry.is_file()]
        return entries

    def _add(self, path: Path, name: PurePosixPath) -> None:
        """Add a file, a link or a folder. Anything else, such as a pipe, is left out."""
        with _reporting_unreadable(path):
            status = path.lstat()
            if name.parent == self._out_name and ".duckdb" in path.name and path.is_file():
                status = path.stat()  # a database may be a link to another disk
        if any(os.path.samestat(status, backup) for backup in self._backup_files):
            return
        if stat.S_ISREG(status.st_mode) and path == self._settings_file:
            self._add_settings(path, name)
        elif stat.S_ISREG(status.st_mode):
            self._add_file(path, name)
        elif stat.S_ISLNK(status.st_mode):
            member = make_member(str(name), tarfile.SYMTYPE, status)
            member.linkname = str(path.readlink())
            self._archive.addfile(member)
        elif stat.S_ISDIR(status.st_mode):
            self.add_folder(path, name)

    def _add_settings(self, path: Path, name: PurePosixPath) -> None:
        """Add the project's TOML file, without the passwords of its databases."""
        text, variables = without_passwords(read_settings_text(path))
        if not variables:
            self._add_file(path, name)
            return
        content = text.encode()
        member = make_member(str(name), tarfile.REGTYPE, path.stat())
        member.size = len(content)
        self._archive.addfile(member, io.BytesIO(content))
        self.files += 1
        message = f"A database's password is left out of the backup. After a restore, set {listed(variables)} to it."
        self.warnings.append(Finding("warning", "backup", message, str(path)))

    def _add_file(self, path: Path, name: PurePosixPath) -> None:
        """Add a file's content, and notice if another program changes it meanwhile."""
        with _reporting_unreadable(path):
            source = path.open("rb")
        with source:
            before = os.fstat(source.fileno())
            try:
                self._archive.addfile(make_member(str(name), tarfile.REGTYPE, before), source)
            except OSError:
                if os.fstat(source.fileno()).st_size < before.st_size:
                    raise DarsError(
                        f"{path} shrank while it was copied. {_EARLIER_BACKUP_STANDS} Back up again."
                    ) from None
                raise
            after = os.fstat(source.fileno())
        self.files += 1
        if (after.st_size, after.st_mtime_ns) != (before.st_size, before.st_mtime_ns):
            message = "It changed while it was copied, so its copy may be incomplete. Back up again once it is written."
            self.warnings.append(Finding("warning", "backup", message, str(path)))


def _is_transient(entry: Path) -> bool:
    return any(fnmatchcase(entry.name, pattern) for pattern in _TRANSIENT_PATTERNS)


def _name_of_output_in_archive(project: Project) -> PurePosixPath:
    """Choose where the output folder goes in the archive: where the settings expect it, if that is in the project."""
    folder, out = _real_path(project.folder), _real_path(project.out)
    if out.is_relative_to(folder):
        return PurePosixPath(*out.relative_to(folder).parts)
    if project.out.is_relative_to(project.folder) and ".." not in project.out.relative_to(project.folder).parts:
        return PurePosixPath(*project.out.relative_to(project.folder).parts)  # behind a link
    name = "out"
    number = 1
    while os.path.lexists(folder / name) and _real_path(folder / name) != out:
        number += 1
        name = f"out-{number}"
    return PurePosixPath(name)


def _inputs_outside(project: Project) -> list[str]:
    """List the input files that the backup does not hold, those behind a link too."""
    paths = [project.file]
    for table, section in table_sections(project.settings).items():
        with suppress(InputError):  # no file matches
            sources = find_sources(project, table)
            paths += [source.content for source in sources if isinstance(source.content, Path)]
        if file := database_file(section.url or "", project.folder):
            paths.append(file)
    folder, out = _real_path(project.folder), _real_path(project.out)
    outside = set()
    for path in map(_real_path, paths):
        in_output = path.parent == out or (path.is_relative_to(out) and not folder.is_relative_to(out))
        if not path.is_relative_to(folder) and not in_output:
            outside.add(str(path))
    return sorted(outside)


def _require_replaceable(file: Path) -> None:
    """Refuse a path that has no folder, or that holds anything but a tar file."""
    if not file.parent.is_dir():
        raise bad_input("backup", f"There is no folder {file.parent}. Make it, or name another place.", str(file))
    if not file.exists():
        return
    if file.is_file():
        with _reporting_unreadable(file), file.open("rb") as stream:
            start = stream.read(tarfile.BLOCKSIZE)
        if not start or start.startswith(_TAR_MAGIC, _TAR_MAGIC_OFFSET):
            return
    message = "This exists and is no earlier backup, so it is not replaced. Name another file, such as dars.tar."
    raise bad_input("backup", message, str(file))


def _holds_warehouse(file: Path) -> bool:
    """Say whether a file is a backup that has a warehouse."""
    with suppress(OSError, tarfile.TarError), file.open("rb") as stream:
        _, manifest = open_archive(stream)
        return manifest.has_warehouse
    return False


@contextmanager
def _atomic_replacement(file: Path) -> Iterator[BinaryIO]:
    """Open a private file that takes the place of `file` once it is whole and on the disk."""
    prefix = f".{file.name}."
    suffix = ".partial"
    try:
        for stale in file.parent.glob(f"{glob.escape(prefix)}????????{suffix}"):  # of a backup that was killed
            stale.unlink(missing_ok=True)
        descriptor, name = tempfile.mkstemp(suffix, prefix, file.parent)
        try:
            with os.fdopen(descriptor, "wb+") as stream:
                yield stream
                stream.flush()
                os.fsync(descriptor)
            Path(name).replace(file)
        finally:
            Path(name).unlink(missing_ok=True)
    except OSError as error:
        remedy = "Check the free space and permissions of its folder."
        raise DarsError(
            f"{file} cannot be written: {error.strerror or error}. {_EARLIER_BACKUP_STANDS} {remedy}"
        ) from None
    _flush_folder(file.parent)


def _flush_folder(folder: Path) -> None:
    """Write a folder's entries to the disk, so that a renaming outlasts a power cut."""
    with suppress(OSError):  # Windows cannot open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def _reporting_unreadable(path: Path) -> Iterator[None]:
    """Name the file that cannot be read. One that is gone is left to the caller."""
    try:
        yield
    except FileNotFoundError:
        raise
    except OSError as error:
        message = f"Cannot be read: {error.strerror}. {_EARLIER_BACKUP_STANDS} Back up as a user who may read it."
        raise bad_input("backup", message, str(path)) from None


def _real_path(path: Path) -> Path:
    return Path(os.path.realpath(path))  # Path.resolve raises on a loop of links
