"""The bytes of one input file, whether on disk or in memory, packed or not, and their content hash."""

import gzip
import hashlib
import io
import lzma
import re
import time
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, NamedTuple, cast

from ..domain.findings import DarsError, Finding, InputError, TransientError, bad_input
from ..domain.phrases import listed
from . import limits
from .spelling import quote_cell
from .spool import Spool

BLOCK_BYTES = 16 * 2**20
_FRESH_SECONDS = 10  # a damaged file younger than this may still be on its way

# The signatures with which files of each format start.
ZIP = b"PK\x03\x04"
_EMPTY_ZIP = b"PK\x05\x06"
_GZIP = b"\x1f\x8b"
_XLS = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1"
QUERY_RESULT = b"DARS query result 1\n"

_FIRST_NAME_OFFSET = 30  # in a zip archive, of the name of its first member
_FIRST_WORKBOOK_PARTS = (b"[Content_Types]", b"_rels/", b"xl/", b"docProps/", b"mimetype")
_WORKBOOK_PART = re.compile(r"workbook\.xml$|^content\.xml$|^\[Content_Types]")
_FOLDER_OR_SYSTEM_FILE = re.compile(r"(^|/)(\.[^/.]|__MACOSX/|~\$|thumbs\.db$|desktop\.ini$)|/$", re.I)
_TABLE_SUFFIX = re.compile(r"\.(csv|tsv|xlsx|xlsm|xls|ods|parquet|jsonl|ndjson)(\.gz)?$", re.I)
_MOST_MEMBERS_NAMED = 5


class DamagedFile(InputError):
    """An archive, workbook or Parquet file is cut short or damaged, and is no longer being written."""


class FileStamp(NamedTuple):
    """What the file system says of a file. It changes whenever the file does."""

    modified_ns: int
    size: int
    inode: int


@dataclass(frozen=True)
class Digest:
    """The hash and size of a file's unpacked content, so that compressing a file does not make it a new one."""

    sha256: str
    size: int
    prefixes: frozenset[str]  # the hashes of the starts that were asked for
    stamp: FileStamp | None  # from just before it was hashed


@dataclass(frozen=True)
class Source:
    """One input file, or the result of a query."""

    name: str  # as shown to the user
    content: Path | bytes | Spool
    limit: int = limits.TABLE_BYTES  # on its unpacked size

    def blocks(self, size: int = BLOCK_BYTES, on_share: Callable[[float], None] | None = None) -> Iterator[bytes]:
        """Yield the content in blocks, unpacked if it is gzipped or the one table in a zip archive.

        `on_share` is told which share of the file lies before each block.
        """
        packing = "zip"
        try:
            with ExitStack() as stack:
                stream = file = stack.enter_context(self._open())
                stored = stream.seek(0, io.SEEK_END)
                if _signature(stream) in (ZIP, _EMPTY_ZIP):
                    stream = self._unzip(stream, stored, stack)
                if _signature(stream).startswith(_GZIP):
                    packing = "gzip"
                    stream = cast(IO[bytes], gzip.GzipFile(fileobj=stream))
                unpacked = 0
                position = 0
                while block := stream.read(size):
                    unpacked += len(block)
                    self.check_size(max(stored, unpacked), stored)
                    if on_share:
                        on_share(position / stored)
                        position = file.tell()
                    yield block
        except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile):
            raise self.damage_error(packing) from None
        except OSError as error:
            if error.strerror is None:  # from bz2
                raise self.damage_error(packing) from None
            raise self.error("unreadable", f"Cannot be read: {error.strerror}. Check its permissions.") from None

    def _open(self) -> IO[bytes]:
        if isinstance(self.content, Path):
            return self.content.open("rb")
        if isinstance(self.content, Spool):
            return self.content.open()
        return io.BytesIO(self.content)

    def _unzip(self, stream: IO[bytes], stored: int, stack: ExitStack) -> IO[bytes]:
        """Open the archive's one table. A workbook is an archive too, and stays as it is, even if it is damaged."""
        try:
            archive = stack.enter_context(zipfile.ZipFile(stream))
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            stream.seek(_FIRST_NAME_OFFSET)
            if stream.read(max(map(len, _FIRST_WORKBOOK_PARTS))).startswith(_FIRST_WORKBOOK_PARTS):
                return stream
            raise self.damage_error("zip") from None
        if any(map(_WORKBOOK_PART.search, archive.namelist())):
            return stream
        files = [file for file in archive.infolist() if not _FOLDER_OR_SYSTEM_FILE.search(file.filename)]
        tables = [file for file in files if _TABLE_SUFFIX.search(file.filename)] or files
        if len(tables) != 1:
            contents = f"{len(tables)} files"
            if tables:
                contents += f" ({listed((quote_cell(file.filename) for file in tables), _MOST_MEMBERS_NAMED)})"
            raise self.error("format", f"This zip archive holds {contents}, not one table. Unpack it, and set `path`.")
        self.check_size(tables[0].file_size, stored)
        try:
            return stack.enter_context(archive.open(tables[0]))
        except RuntimeError:
            raise self.error("format", "This zip archive has a password or a rare compression. Unpack it.") from None

    def head(self, size: int) -> bytes:
        """Return the first so many bytes of the content."""
        return next(self.blocks(size), b"")

    @property
    def is_workbook(self) -> bool:
        """Whether the content is an xlsx, ods or xls workbook."""
        return self.head(4) in (ZIP, _XLS)

    @property
    def is_parquet(self) -> bool:
        """Whether the content is a Parquet file."""
        return self.head(4) == _PARQUET

    @property
    def is_query_result(self) -> bool:
        """Whether the content is what a query gave, in the format of query_result.py."""
        return self.head(len(QUERY_RESULT)) == QUERY_RESULT

    def read(self) -> bytes:
        """Return the whole content."""
        return b"".join(self.held_whole().blocks())

    def held_whole(self) -> "Source":
        """Return this source with the lower limit of a content that is held in memory."""
        return replace(self, limit=min(self.limit, limits.UNPACKED_IN_MEMORY_BYTES))

    def seekable(self) -> IO[bytes]:
        """Open the content for reading in any order. Only a packed one is taken into memory for that."""
        if isinstance(self.content, Path):
            with suppress(OSError), ExitStack() as stack:  # `read` words the error
                stream = stack.enter_context(self._open())
                stored = stream.seek(0, io.SEEK_END)
                if _signature(stream) == self.head(4):
                    self.check_size(stored, stored)
                    stack.pop_all()
                    return stream
        return io.BytesIO(self.read())

    def digest(self, prefix_sizes: Iterable[int] = ()) -> Digest:
        """Hash the content, and on the way its starts of these sizes, as far as they are shorter than the whole."""
        stamp = self._stamp()
        sha256 = hashlib.sha256()
        size = 0
        prefixes = set()
        pending = sorted(prefix_sizes, reverse=True)
        for block in self.blocks():
            rest = memoryview(block)
            while pending and pending[-1] < size + len(rest):
                length = pending.pop() - size
                sha256.update(rest[:length])
                prefixes.add(sha256.hexdigest())
                rest = rest[length:]
                size += length
            sha256.update(rest)
            size += len(rest)
        return Digest(sha256.hexdigest(), size, frozenset(prefixes), stamp)

    def check_size(self, unpacked: int, stored: int, limit: int | None = None) -> None:
        """Refuse a content that is too large, or that unpacks to too many times its stored size."""
        limit = min(self.limit, limit or self.limit)
        if unpacked > limit:
            message = f"Holds more than {limit // 2**20:,} MiB, the limit. Split it into several files."
            raise self.error("limit", message)
        if unpacked > max(limits.RATIO_FREE_BYTES, stored * limits.COMPRESSION_RATIO):
            message = (
                f"Unpacks to more than {limits.COMPRESSION_RATIO} times its size, the limit. "
                "If it is a real export, unpack it or save it as CSV."
            )
            raise self.error("limit", message)

    def error(self, check_name: str, message: str, line: int | None = None) -> InputError:
        """Return an error that names this file."""
        return bad_input(check_name, message, self.name, line)

    def damage_error(self, kind: str) -> DarsError:
        """Return the error for a file that is cut short or damaged, a transient one if it has only just changed."""
        stamp = self._stamp()
        if stamp and abs(time.time() - stamp.modified_ns / 1e9) < _FRESH_SECONDS:
            return TransientError(
                f"{self.name}: This {kind} file is cut short or damaged, and may still be being written. "
                "Run again when the export is complete."
            )
        message = f"This {kind} file is cut short or damaged. Export or copy it again."
        return DamagedFile([Finding("error", "damaged", message, self.name)])

    @contextmanager
    def unchanged(self, since: Digest | None = None) -> Iterator[None]:
        """Refuse whatever the block reads, or finds wrong, if the file changes meanwhile or has since the digest."""
        before = since.stamp if since else self._stamp()
        changed = TransientError(f"{self.name}: Changed while it was read. Run again when the export is complete.")
        try:
            yield
        except InputError:
            if self._stamp() != before:
                raise changed from None
            raise
        if self._stamp() != before:
            raise changed

    def _stamp(self) -> FileStamp | None:
        if not isinstance(self.content, Path):
            return None
        try:
            status = self.content.stat()
        except OSError:
            return None
        return FileStamp(status.st_mtime_ns, status.st_size, status.st_ino)


def _signature(stream: IO[bytes]) -> bytes:
    """Return the first four bytes, and rewind the stream."""
    stream.seek(0)
    start = stream.read(4)
    stream.seek(0)
    return start


def combined_hash(hashes: list[str]) -> str:
    """Return one hash for the files of a table, whatever their names and order. It is empty for no files."""
    if len(hashes) <= 1:
        return "".join(hashes)
    return hashlib.sha256(" ".join(sorted(hashes)).encode()).hexdigest()
