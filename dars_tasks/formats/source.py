"""The bytes of one input file, wherever they are kept, and their content hash."""

import gzip
import hashlib
import io
import lzma
import re
import time
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from ..domain.findings import DarsError, InputError, TransientError, bad_input
from . import limits
from .spelling import shown

BLOCK_BYTES = 16 * 2**20
ZIP = b"PK\x03\x04"
FRESH_SECONDS = 10  # a broken file younger than this may still be on its way
_WORKBOOK_PART = re.compile(r"workbook\.xml$|^content\.xml$|^\[Content_Types]")
_LITTER = re.compile(r"(^|/)(\.[^/.]|__MACOSX/|~\$|thumbs\.db$|desktop\.ini$)|/$", re.I)
_TABLE = re.compile(r"\.(csv|tsv|xlsx|xlsm|xls|ods|parquet|jsonl|ndjson)(\.gz)?$", re.I)
Stamp = tuple[int, int, int]  # changes whenever a file does


@dataclass(frozen=True)
class Digest:
    sha256: str  # of the decompressed content, so that compressing a file does not make it a new one
    size: int
    prefixes: frozenset[str]  # the hashes of the starts that were asked for
    stamp: Stamp | None


@dataclass(frozen=True)
class Source:
    name: str  # as shown to the user
    content: Path | bytes
    limit: int = limits.TABLE_BYTES

    def blocks(self, size: int = BLOCK_BYTES) -> Iterator[bytes]:
        """The content, unpacked if it is gzipped or the one table in a zip archive."""
        packing = "zip"
        try:
            with ExitStack() as stack:
                stream: IO[bytes] = (
                    self.content.open("rb") if isinstance(self.content, Path) else io.BytesIO(self.content)
                )
                stored = stack.enter_context(stream).seek(0, io.SEEK_END)
                if _start(stream) in (ZIP, b"PK\x05\x06"):
                    stream = self._unzipped(stream, stored, stack)
                if _start(stream).startswith(b"\x1f\x8b"):
                    stream, packing = cast(IO[bytes], gzip.GzipFile(fileobj=stream)), "gzip"
                unpacked = 0
                while block := stream.read(size):
                    unpacked += len(block)
                    self.check_size(max(stored, unpacked), stored)
                    yield block
        except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile):
            raise self.broken(packing) from None
        except OSError as error:
            if error.strerror is None:  # from bz2
                raise self.broken(packing) from None
            raise self.error("unreadable", f"Cannot be read: {error.strerror}. Check its permissions.") from None

    def _unzipped(self, stream: IO[bytes], stored: int, stack: ExitStack) -> IO[bytes]:
        """The archive's one table. A workbook is an archive too, and stays as it is."""
        try:
            archive = stack.enter_context(zipfile.ZipFile(stream))
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            stream.seek(30)  # to the name of the first part
            if stream.read(20).startswith((b"[Content_Types]", b"_rels/", b"xl/", b"docProps/", b"mimetype")):
                return stream
            raise self.broken("zip") from None
        if any(map(_WORKBOOK_PART.search, archive.namelist())):
            return stream
        files = [file for file in archive.infolist() if not _LITTER.search(file.filename)]
        tables = [file for file in files if _TABLE.search(file.filename)] or files
        if len(tables) != 1:
            names = f" ({', '.join(shown(file.filename) for file in tables[:5])})" if tables else ""
            message = f"This zip archive holds {len(tables)} files{names}, not one table. Unpack it, and set `path`."
            raise self.error("format", message)
        self.check_size(tables[0].file_size, stored)
        try:
            return stack.enter_context(archive.open(tables[0]))
        except RuntimeError:
            raise self.error("format", "This zip archive has a password or a rare compression. Unpack it.") from None

    def head(self, size: int) -> bytes:
        return next(self.blocks(size), b"")

    @property
    def is_workbook(self) -> bool:
        return self.head(4) in (ZIP, b"\xd0\xcf\x11\xe0")

    def read(self) -> bytes:
        return b"".join(self.blocks())

    def digest(self, prefixes: Iterable[int] = ()) -> Digest:
        """Hash the content, and on the way its starts of these lengths."""
        whole, size, partial, stamp = hashlib.sha256(), 0, set(), self._stamp()
        cuts = sorted(prefixes, reverse=True)
        for block in self.blocks():
            rest = memoryview(block)
            while cuts and cuts[-1] < size + len(rest):
                length = cuts.pop() - size
                whole.update(rest[:length])
                partial.add(whole.hexdigest())
                rest, size = rest[length:], size + length
            whole.update(rest)
            size += len(rest)
        return Digest(whole.hexdigest(), size, frozenset(partial), stamp)

    def check_size(self, unpacked: int, stored: int, limit: int | None = None) -> None:
        limit = min(self.limit, limit or self.limit)
        if unpacked > limit:
            raise self.error(
                "limit", f"Holds more than {limit // 2**20:,} MiB, the limit. Split it into several files."
            )
        if unpacked > max(limits.RATIO_FREE_BYTES, stored * limits.COMPRESSION_RATIO):
            message = (
                f"Unpacks to more than {limits.COMPRESSION_RATIO} times its size, the limit. "
                "If it is a real export, unpack it or save it as CSV."
            )
            raise self.error("limit", message)

    def error(self, check_name: str, message: str, line: int | None = None) -> InputError:
        return bad_input(check_name, message, self.name, line)

    def broken(self, kind: str) -> DarsError:
        """The error for a file that is cut short or damaged."""
        stamp = self._stamp()
        if stamp and abs(time.time() - stamp[0] / 1e9) < FRESH_SECONDS:
            return TransientError(
                f"{self.name}: This {kind} file is cut short or damaged, and may still be being written. "
                "Run again when the export is complete."
            )
        return self.error("damaged", f"This {kind} file is cut short or damaged. Export or copy it again.")

    @contextmanager
    def unchanged(self, since: Digest | None = None) -> Iterator[None]:
        """Refuse whatever was read, or found wrong, if the file changed meanwhile."""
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

    def _stamp(self) -> Stamp | None:
        try:
            status = self.content.stat() if isinstance(self.content, Path) else None
        except OSError:
            return None
        return status and (status.st_mtime_ns, status.st_size, status.st_ino)


def _start(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    start = stream.read(4)
    stream.seek(0)
    return start


def combined_hash(hashes: list[str]) -> str:
    """One hash for the files of a table, whatever their names and order. Empty for no files."""
    if len(hashes) <= 1:
        return "".join(hashes)
    return hashlib.sha256(" ".join(sorted(hashes)).encode()).hexdigest()
