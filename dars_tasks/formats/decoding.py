"""Decoding a text file to UTF-8 with Unix line ends, a block of whole lines at a time."""

import codecs
import re
from collections.abc import Iterator

import numpy as np

from . import limits
from .source import BLOCK_BYTES, Source

_BYTE_ORDER_MARKS = {  # UTF-32 comes first, because its little-endian mark starts with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_SAMPLE_BYTES = 4096  # how much of a file's start is used to detect its encoding
# In UTF-16, delimiters, digits and line ends each have a zero byte, and always on the same side of the pair. So zeros
# show UTF-16 if they are common on one side, and much rarer on the other.
_UTF16_ZERO_SHARE = 1 / 16
_UTF16_ZERO_RATIO = 4
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # what the error handler `surrogateescape` makes of an invalid byte


class TextFile:
    """A text file in a stated or detected encoding. Bytes that should be UTF-8 but are not are taken for cp1252.

    `encoding` names how the file was read, and `first_guessed_line` is the first line that was taken for cp1252. Both
    are final only once the file has been read to its end.
    """

    def __init__(self, source: Source, encoding: str | None) -> None:
        self._source = source
        self._is_stated = bool(encoding)
        self._codec = _choose_codec(source.head(_SAMPLE_BYTES), encoding)
        self.encoding = self._codec
        self.first_guessed_line: int | None = None
        self.share_read = 0.0  # of the file, before the latest block

    def blocks(self, size: int = BLOCK_BYTES) -> Iterator[bytes]:
        """Yield the text as blocks of UTF-8. Each ends with a line end, except the last if the file does not."""
        lines = 0
        for block in self._whole_lines(size):
            if b"\r" in block:
                block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if not block.isascii():
                block = self._as_valid_utf8(block, lines)
                block = block.replace(codecs.BOM_UTF8, b"")  # exports that were joined have several marks
            lines += count_lines(block)
            yield block

    def _whole_lines(self, size: int) -> Iterator[bytes]:
        """Yield the transcoded blocks, with each unfinished last line moved on to the next block."""
        rest = b""
        for block in self._transcoded(size):
            block = rest + block
            end = _end_of_last_line(block)
            rest = block[end:]
            if len(rest) > limits.LINE_BYTES:
                message = f"Has a line of more than {limits.LINE_BYTES // 2**20} MiB, the limit. Is it a table?"
                raise self._source.error("limit", message)
            if end:
                yield block[:end]
        if rest:
            yield rest

    def _transcoded(self, size: int) -> Iterator[bytes]:
        """Yield the content as UTF-8. Content that should be UTF-8 already is passed on unchecked."""
        if self._codec == "utf-8":
            yield from self._source.blocks(size, self._note_share)
            return
        decoder = codecs.getincrementaldecoder(self._codec)()
        try:
            for block in self._source.blocks(size, self._note_share):
                yield decoder.decode(block).encode()
            yield decoder.decode(b"", final=True).encode()
        except UnicodeError:
            message = f"This is not {self._codec} text, or it is cut short. Set `encoding`, or save it as UTF-8."
            raise self._source.error("encoding", message) from None

    def _note_share(self, share: float) -> None:
        self.share_read = share

    def _as_valid_utf8(self, block: bytes, lines_before: int) -> bytes:
        """Return the block if it is valid UTF-8. Otherwise read all of it, or just its invalid bytes, as cp1252."""
        try:
            block.decode()
        except UnicodeDecodeError as error:
            line = lines_before + block.count(b"\n", 0, error.start) + 1
        else:
            return block
        if self._is_stated:
            raise self._source.error("encoding", "This is not UTF-8 text. Correct `encoding`, or remove it.", line)
        if self.first_guessed_line is None:
            self.first_guessed_line = line
        valid = block.decode(errors="ignore")
        valid_accents = len(valid) - len(valid.encode("ascii", errors="ignore"))
        invalid_bytes = len(block) - len(valid.encode())
        if valid_accents < invalid_bytes:
            self.encoding = "cp1252"
            return block.decode("cp1252", errors="replace").encode()
        # It is mostly UTF-8. Reading all of it as cp1252 would garble every accent for the sake of a few stray bytes.
        self.encoding = "utf-8 and cp1252"
        return _STRAY_BYTE.sub(_as_cp1252, block.decode(errors="surrogateescape")).encode()


def count_lines(block: bytes) -> int:
    """Count the line ends in a block. This is several times quicker than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _end_of_last_line(block: bytes) -> int:
    """Return the offset just past the block's last line end, or 0 if it has none."""
    newline = block.rfind(b"\n")
    if newline >= 0:
        return newline + 1
    return block.rstrip(b"\r").rfind(b"\r") + 1  # a carriage return at the very end may be half a line end


def _choose_codec(head: bytes, stated: str | None) -> str:
    """Name the codec for a file that starts with `head`: the stated one, or else the one that its bytes show."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if head.startswith(mark)), None)
    if not stated:
        return marked or _detect_utf16(head) or "utf-8"
    codec = codecs.lookup(stated).name
    if codec not in ("utf-16", "utf-32") or marked:
        return codec
    if head.startswith(b"\0"):
        return f"{codec}-be"
    return f"{codec}-le"


def _detect_utf16(head: bytes) -> str | None:
    """Recognise UTF-16 that has no byte order mark by its zero bytes, and name its codec."""
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    common = _UTF16_ZERO_SHARE * len(head)
    if even > max(common, _UTF16_ZERO_RATIO * odd):
        return "utf-16-be"
    if odd > max(common, _UTF16_ZERO_RATIO * even):
        return "utf-16-le"
    return None


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
