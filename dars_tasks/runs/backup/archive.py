"""The format of a backup: a POSIX tar file whose root is the project folder.

Tar has no checksum of the content, and a tar file cut between two members looks whole. So a backup opens with a
comment, which tar programs ignore, that holds the SHA-256 of the whole file with zeros in the place of that checksum.
The first member is the manifest.
"""

import hashlib
import io
import json
import re
import sys
import tarfile
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from decimal import Decimal
from os import stat_result
from stat import S_IMODE
from typing import BinaryIO

from ...warehouse.permissions import group_name

FORMAT = 1
MANIFEST = ".dars-backup.json"

_BLANK_CHECKSUM = "0" * 64
_COMMENT = re.compile(rb"comment=DARS backup, format (?P<format>\d+), SHA-256 (?P<checksum>[0-9a-f]{64})\n")
_COMMENT_END = 2 * tarfile.BLOCKSIZE  # it fills the block after the archive's first
_CHUNK_BYTES = 1 << 20


@dataclass(frozen=True)
class Manifest:
    """What a restore needs to know besides the files. The fields are stored under their names."""

    settings_file: str  # the name of the project's TOML file
    out: str  # where the output folder is in the archive
    original_out: str  # where it was, with links resolved
    has_warehouse: bool
    not_included: list[str]  # the input files that lay outside the project


def start_archive(stream: BinaryIO, manifest: Manifest) -> tarfile.TarFile:
    """Write the comment and the manifest. Once the archive is closed, `write_checksum` completes it."""
    comment = {"comment": f"DARS backup, format {FORMAT}, SHA-256 {_BLANK_CHECKSUM}"}
    archive = tarfile.TarFile(fileobj=stream, mode="w", pax_headers=comment, encoding="utf-8", copybufsize=_CHUNK_BYTES)
    content = json.dumps(asdict(manifest), indent=2).encode()
    member = tarfile.TarInfo(MANIFEST)
    member.size = len(content)
    member.mtime = int(time.time())
    archive.addfile(member, io.BytesIO(content))
    return archive


def open_archive(stream: BinaryIO) -> tuple[tarfile.TarFile, Manifest]:
    """Open a backup for reading, and read its manifest."""
    stream.seek(0)
    archive = tarfile.TarFile(fileobj=stream, encoding="utf-8")
    first = archive.next()
    content = None
    if first is not None and first.name == MANIFEST:
        content = archive.extractfile(first)
    if content is None:
        raise tarfile.ReadError("it has no manifest")
    try:
        return archive, Manifest(**json.load(content))
    except (ValueError, TypeError):
        raise tarfile.ReadError("its manifest cannot be read") from None


def format_version(stream: BinaryIO) -> int | None:
    """Return the version of a backup's format, or None if the file is no backup."""
    comment = _find_comment(stream)
    if comment is None:
        return None
    return int(comment["format"])


def write_checksum(stream: BinaryIO) -> None:
    """Put the checksum into the comment of a closed archive."""
    comment = _find_comment(stream)
    assert comment
    checksum = _checksum(stream, comment)
    stream.seek(comment.start("checksum"))
    stream.write(checksum)


def matches_checksum(stream: BinaryIO) -> bool:
    """Tell whether every byte of a backup is as it was written."""
    comment = _find_comment(stream)
    return comment is not None and comment["checksum"] == _checksum(stream, comment)


def make_member(name: str, kind: bytes, status: stat_result) -> tarfile.TarInfo:
    """Describe a file to the archive. Its time is exact to the nanosecond, as a publication is recognised by it."""
    member = tarfile.TarInfo(name)
    member.type = kind
    member.mode = S_IMODE(status.st_mode)
    member.uid, member.gid = status.st_uid, status.st_gid
    member.gname = group_name(status.st_gid)
    member.mtime = int(status.st_mtime)
    member.pax_headers = {"mtime": f"{Decimal(status.st_mtime_ns).scaleb(-9):f}"}
    if kind == tarfile.REGTYPE:
        member.size = status.st_size
    if sys.platform != "win32":
        import pwd

        with suppress(KeyError):
            member.uname = pwd.getpwuid(status.st_uid).pw_name
    return member


def mtime_ns(member: tarfile.TarInfo) -> int:
    """Return a member's modification time in nanoseconds."""
    return int(Decimal(member.pax_headers.get("mtime", member.mtime)).scaleb(9))


def local_ids(member: tarfile.TarInfo) -> tuple[int, int]:
    """Return the ids of a member's owner and group on this machine: by name if that is known here, as tar does."""
    uid, gid = member.uid, member.gid
    if sys.platform != "win32":
        import grp
        import pwd

        with suppress(KeyError):
            uid = pwd.getpwnam(member.uname).pw_uid
        with suppress(KeyError):
            gid = grp.getgrnam(member.gname).gr_gid
    return uid, gid


def _find_comment(stream: BinaryIO) -> re.Match[bytes] | None:
    stream.seek(0)
    return _COMMENT.search(stream.read(_COMMENT_END))


def _checksum(stream: BinaryIO, comment: re.Match[bytes]) -> bytes:
    """Hash the whole file, with zeros in the place of the checksum."""
    digest = hashlib.sha256(comment.string[: comment.start("checksum")] + _BLANK_CHECKSUM.encode())
    stream.seek(comment.end("checksum"))
    while chunk := stream.read(_CHUNK_BYTES):
        digest.update(chunk)
    return digest.hexdigest().encode()
