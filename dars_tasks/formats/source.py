"""The bytes of one input file, wherever they are kept, and their content hash."""

import gzip
import hashlib
import io
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from ..domain.findings import DarsError, InputError, PassingError, bad_input
from . import limits

BLOCK_BYTES = 16 * 2**20
FRESH_SECONDS = 10  # a broken file younger than this may still be on its way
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
        """The content, decompressed if it is gzipped."""
        try:
            with self.content.open("rb") if isinstance(self.content, Path) else io.BytesIO(self.content) as raw:
                stored = raw.seek(0, io.SEEK_END)
                raw.seek(0)
                zipped = raw.read(2) == b"\x1f\x8b"
                raw.seek(0)
                stream = cast(IO[bytes], gzip.GzipFile(fileobj=raw)) if zipped else raw
                unpacked = 0
                while block := stream.read(size):
                    unpacked += len(block)
                    self.check_size(max(stored, unpacked), stored)
                    yield block
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise self.broken("gzip") from None
        except OSError as error:
            raise self.error("unreadable", f"Cannot be read: {error.strerror}. Check its permissions.") from None

    def head(self, size: int) -> bytes:
        return next(self.blocks(size), b"")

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
            return PassingError(
                f"{self.name}: This {kind} file is cut short or damaged, and may still be being written. "
                "Run again when the export is complete."
            )
        return self.error("damaged", f"This {kind} file is cut short or damaged. Export or copy it again.")

    @contextmanager
    def unchanged(self, since: Digest | None = None) -> Iterator[None]:
        """Refuse whatever was read, or found wrong, if the file changed meanwhile."""
        before = since.stamp if since else self._stamp()
        changed = PassingError(f"{self.name}: Changed while it was read. Run again when the export is complete.")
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


def combined_hash(hashes: list[str]) -> str:
    """One hash for the files of a table, whatever their names and order. Empty for no files."""
    if len(hashes) <= 1:
        return "".join(hashes)
    return hashlib.sha256(" ".join(sorted(hashes)).encode()).hexdigest()
