"""Restoring a backup into a new or empty folder, wholly or not at all."""

import os
import shutil
import stat
import sys
import tarfile
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from ...domain.findings import DarsError, Finding, InputError, bad_input
from ...domain.progress import Progress, silent
from ...settings.loading import load_project
from ...warehouse.permissions import set_group, set_owner
from .archive import FORMAT, Manifest, format_version, local_ids, matches_checksum, mtime_ns, open_archive

_NOTHING_RESTORED = "Nothing was restored."


@dataclass(frozen=True)
class Restored:
    """A project that was restored."""

    settings_file: Path
    out: Path
    files: int
    warnings: list[Finding]


def restore_backup(file: Path, folder: Path, progress: Progress = silent) -> Restored:
    """Check a backup, and unpack it into a new or empty folder. If this raises, the folder is as it was."""
    folder = Path(os.path.realpath(folder))
    _require_empty(folder)
    with _open_backup(file) as stream:
        progress(f"checking {file}")
        _require_whole(stream, file)
        progress(f"restoring into {folder}")
        try:
            archive, manifest = open_archive(stream)
            members = archive.getmembers()[1:]  # all but the manifest, so the project folder comes first
            _require_inside(members, folder)
            warnings = _unpack(archive, members, folder, manifest)
        except (tarfile.TarError, ValueError, ArithmeticError) as error:
            message = f"This is no valid backup: {error}. {_NOTHING_RESTORED} Use another."
            raise bad_input("restore", message, str(file)) from None
        except OSError as error:
            remedy = "Check its free space and permissions, or name another folder."
            raise DarsError(
                f"{folder} cannot be written: {error.strerror or error}. {_NOTHING_RESTORED} {remedy}"
            ) from None
    files = sum(member.isreg() for member in members)
    warnings += _remaining_steps(folder, manifest)
    return Restored(folder / manifest.settings_file, folder / manifest.out, files, warnings)


def _require_empty(folder: Path) -> None:
    if not folder.exists():
        return
    if not folder.is_dir():
        raise bad_input("restore", "This is not a folder. Name a new or empty folder.", str(folder))
    if entry := next(folder.iterdir(), None):
        message = f"This folder is not empty: it holds {entry.name}. Move it away, or name a new folder."
        raise bad_input("restore", message, str(folder))


def _open_backup(file: Path) -> BinaryIO:
    try:
        if not stat.S_ISREG(file.stat().st_mode):
            raise bad_input("restore", "This is not a file. Name the backup first, and then the folder.", str(file))
        return file.open("rb")
    except OSError as error:
        message = f"Cannot be read: {error.strerror}. Check the path and its permissions."
        raise bad_input("restore", message, str(file)) from None


def _require_whole(stream: BinaryIO, file: Path) -> None:
    """Refuse a file that is no backup, is of a newer format, or does not match its checksum."""
    version = format_version(stream)
    if version is None:
        cause = "This was not written by dars backup, or its start is damaged."
        remedy = "If it is compressed, decompress it first. Unpack any other tar file with tar -xpf."
    elif version > FORMAT:
        cause = "This was written by a newer DARS."
        remedy = "Upgrade DARS."
    elif not matches_checksum(stream):
        cause = "This backup is damaged or cut short: its checksum does not match."
        remedy = "Copy it again, or use another backup."
    else:
        return
    raise bad_input("restore", f"{cause} {_NOTHING_RESTORED} {remedy}", str(file))


def _require_inside(members: list[tarfile.TarInfo], folder: Path) -> None:
    """Require each member to lie in a folder that an earlier one makes, so that no path or link leads elsewhere."""
    if not members or members[0].name != "." or not members[0].isdir():
        raise tarfile.ReadError("it has no project folder")
    folders = {folder}
    for member in members[1:]:
        path = folder / member.name
        if path.parent not in folders or path.name == ".." or Path(member.name).anchor:
            raise tarfile.ReadError(f"{member.name} lies outside the project folder")
        if member.isdir():
            folders.add(path)
        elif not (member.isreg() or member.issym()):
            raise tarfile.ReadError(f"{member.name} is no file, folder or link")


def _unpack(
    archive: tarfile.TarFile, members: list[tarfile.TarInfo], folder: Path, manifest: Manifest
) -> list[Finding]:
    """Unpack into a hidden folder and move the entries up, the settings last, so that a kill leaves no project."""
    warnings = []
    with ExitStack() as undo:
        for missing in reversed([path for path in (folder, *folder.parents) if not path.exists()]):
            missing.mkdir()
            undo.callback(_remove_if_empty, missing)
        staging = Path(tempfile.mkdtemp(prefix=".restoring-", dir=folder))
        undo.callback(_remove, staging)
        for member in members[1:]:
            warnings += _extract(archive, member, staging)
        for entry in sorted(staging.iterdir(), key=lambda entry: entry.name == manifest.settings_file):
            moved = entry.rename(folder / entry.name)
            undo.callback(_remove, moved)
        staging.rmdir()
        warnings += _set_attributes(members, folder)
        undo.pop_all()
    return warnings


def _extract(archive: tarfile.TarFile, member: tarfile.TarInfo, staging: Path) -> list[Finding]:
    """Make one file, folder or link, private for now. Nothing that exists is written to."""
    path = staging / member.name
    if member.isdir():
        path.mkdir(0o700)
    elif member.issym():
        try:
            path.symlink_to(member.linkname)
        except OSError as error:
            if sys.platform != "win32":  # there, making a link takes a privilege
                raise
            message = f"The link to {member.linkname} could not be made: {error.strerror}. Make it yourself."
            return [Finding("warning", "restore", message, member.name)]
    else:
        source = archive.extractfile(member)
        assert source
        path.touch(0o600, exist_ok=False)
        with source, path.open("wb") as target:
            shutil.copyfileobj(source, target)
            target.flush()
            os.fsync(target.fileno())
    return []


def _set_attributes(members: list[tarfile.TarInfo], folder: Path) -> list[Finding]:
    """Set groups, times, modes and owners. A folder comes after its content, since it may be read-only."""
    lost_groups = set()
    for member in reversed(members):
        path = folder / member.name
        uid, gid = local_ids(member)
        if not os.path.lexists(path):  # a link that could not be made
            continue
        if not set_group(path, gid):
            lost_groups.add(member.gname or str(gid))
        try:
            if not member.issym():
                os.utime(path, ns=(mtime_ns(member), mtime_ns(member)))
                path.chmod(_mode_to_restore(member))
        except PermissionError:
            if path != folder:  # which may be another user's
                raise
        set_owner(path, uid)
    warnings = []
    for group in sorted(lost_groups):
        message = (
            f"The group '{group}' could not be restored, so its files have yours instead. "
            "Restore as root or as a member of that group, or set it with chgrp."
        )
        warnings.append(Finding("warning", "restore", message, str(folder)))
    return warnings


def _mode_to_restore(member: tarfile.TarInfo) -> int:
    """Return a member's mode. Only a folder gets its special bits back, so that no file becomes set-user-id."""
    if member.isdir():
        return member.mode
    return member.mode & (stat.S_IRWXU | stat.S_IRWXG | stat.S_IRWXO)


def _remaining_steps(folder: Path, manifest: Manifest) -> list[Finding]:
    """Say what is left to do about an output folder or input files that lay elsewhere."""
    warnings = []
    out = folder / manifest.out
    expected = None
    with suppress(InputError):  # the settings may be valid only with --set
        expected = load_project(folder / manifest.settings_file).out
    if expected is None or os.path.realpath(expected) != os.path.realpath(out):
        message = (
            f"The output folder was {manifest.original_out} and is now here, where the settings do not look. Before "
            f"the next run, set dir = '{manifest.out}' under [output] in {manifest.settings_file}, or name it with "
            "--out, or move it back."
        )
        warnings.append(Finding("warning", "restore", message, str(out)))
    for path in manifest.not_included:
        message = (
            "This input file lay outside the project and is not in the backup. "
            "Run dars check to see whether the restored project finds it."
        )
        warnings.append(Finding("warning", "restore", message, path))
    return warnings


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
