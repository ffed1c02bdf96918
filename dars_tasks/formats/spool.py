"""A temporary file for content that arrives as a stream, and that is then read more than once."""

import io
import tempfile
import weakref
from typing import IO, Any


class Spool:
    """A temporary file without a name, so that no other user can open it and even a killed run leaves nothing."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as this object
        self.size = 0
        weakref.finalize(self, self._file.close)

    def append(self, data: bytes | bytearray) -> None:
        """Add to the end. All writing comes before any reading."""
        self.size += self._file.write(data)
        self._file.flush()

    def open(self) -> IO[bytes]:
        """Return a stream of the content, with a position of its own."""
        return io.BufferedReader(_View(self, self._file))


class _View(io.RawIOBase):
    def __init__(self, spool: Spool, file: io.BufferedRandom) -> None:
        self._spool = spool
        self._file = file
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._spool.size}
        self._position = origins[whence] + offset
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._position)
        size = self._file.readinto(buffer)
        self._position += size
        return size
