"""From a text file's bytes to UTF-8 with Unix line ends, a block of whole lines at a time."""

import codecs
import re
from collections.abc import Iterator

import numpy as np

from . import limits
from .source import BLOCK_BYTES, Source

_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


class Text:
    """A text file. `encoding` and `guessed_at` are final only once it has been read to its end."""

    def __init__(self, source: Source, encoding: str | None) -> None:
        self.source = source
        self.guessed_at: int | None = None  # the first line that was taken for cp1252
        head = source.head(4096)
        marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
        self._stated = codecs.lookup(encoding).name if encoding else None
        if self._stated in ("utf-16", "utf-32") and not marked:
            self._stated = f"{self._stated}-{'be' if head.startswith(bytes(1)) else 'le'}"
        self._codec = self._stated or marked or _evident_utf16(head) or "utf-8"
        self.encoding = self._codec

    def blocks(self, size: int = BLOCK_BYTES) -> Iterator[bytes]:
        """Blocks that end with a line end, but for the last if the file does not."""
        lines = 0
        for block in self._whole_lines(size):
            if b"\r" in block:
                block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if not block.isascii():
                block = self._mended(block, lines).replace(codecs.BOM_UTF8, b"")  # joined exports have several marks
            lines += count_lines(block)
            yield block

    def _whole_lines(self, size: int) -> Iterator[bytes]:
        rest = b""
        for block in self._transcoded(size):
            block = rest + block
            end = block.rfind(b"\n") + 1 or block.rstrip(b"\r").rfind(b"\r") + 1  # a last \r may be half a line end
            block, rest = block[:end], block[end:]
            if len(rest) > limits.LINE_BYTES:
                message = f"Has a line of more than {limits.LINE_BYTES // 2**20} MiB, the limit. Is it a table?"
                raise self.source.error("limit", message)
            if block:
                yield block
        if rest:
            yield rest

    def _transcoded(self, size: int) -> Iterator[bytes]:
        if self._codec == "utf-8":
            yield from self.source.blocks(size)
            return
        decoder = codecs.getincrementaldecoder(self._codec)()
        try:
            for block in self.source.blocks(size):
                yield decoder.decode(block).encode()
            yield decoder.decode(b"", final=True).encode()
        except UnicodeError:
            message = f"This is not {self._codec} text, or it is cut short. Set `encoding`, or save it as UTF-8."
            raise self.source.error("encoding", message) from None

    def _mended(self, block: bytes, lines_before: int) -> bytes:
        try:
            block.decode()
        except UnicodeDecodeError as error:
            line = lines_before + block.count(b"\n", 0, error.start) + 1
        else:
            return block
        if self._stated:
            raise self.source.error("encoding", "This is not UTF-8 text. Correct `encoding`, or remove it.", line)
        self.guessed_at = self.guessed_at or line
        valid = block.decode(errors="ignore")
        accents = len(valid) - len(valid.encode("ascii", errors="ignore"))
        if accents < len(block) - len(valid.encode()):
            self.encoding = "cp1252"
            return block.decode("cp1252", errors="replace").encode()
        # Mostly UTF-8: reading all of it as cp1252 would garble every accent for the sake of a few stray bytes.
        self.encoding = "utf-8 and cp1252"
        return _STRAY_BYTE.sub(_as_cp1252, block.decode(errors="surrogateescape")).encode()


def count_lines(block: bytes) -> int:
    """Several times quicker than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _evident_utf16(head: bytes) -> str | None:
    """Delimiters, digits and line ends leave zero bytes on one side only."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 16, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
