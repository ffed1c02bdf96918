"""The register of ingested sales files, and the bytes of those that must outlive their originals."""

import json
import zlib
from dataclasses import asdict, dataclass, replace

from ..domain.findings import Finding
from ..domain.summary import TableSummary
from ..formats.source import Source
from ..sales.records import SalesFile
from .connection import Connection

_COMPARED_BYTES = 2**16


@dataclass(frozen=True)
class Entry:
    """A row of sales.files."""

    file_id: int
    arrival: int
    size: int
    reader: str
    file: SalesFile
    resume_after: int | None = None
    kept: bool = False
    accepted: bool = False
    corrected: bool = False
    passed_size: int = 0  # its size when the sales last passed validation; 0 if it was not among them
    changed_at: float | None = None  # when this content was written, in seconds since 1970

    def renamed(self, name: str) -> "Entry":
        warnings = tuple(replace(warning, file=name) for warning in self.file.warnings)
        return replace(self, file=replace(self.file, summary=replace(self.file.summary, file=name), warnings=warnings))


def entries(db: Connection) -> list[Entry]:
    """In order of arrival."""
    query = """
        SELECT sha256, reading, sound_customers, file_id, arrival, size, reader, resume_after, kept, accepted, corrected
        FROM sales.files ORDER BY arrival
    """
    found = []
    for sha256, text, sound, file_id, arrival, size, reader, *state in db.sql(query).fetchall():
        reading = json.loads(text)
        warnings = tuple(Finding(**warning) for warning in reading["warnings"])
        file = SalesFile(sha256, TableSummary(**reading["summary"]), reading["layout"], warnings, sound)
        entry = Entry(file_id, arrival, size, reader, file, *state)
        passed_size = reading.get("passed_size", size if entry.accepted else 0)
        found.append(replace(entry, passed_size=passed_size, changed_at=reading.get("changed_at")))
    return found


def save_entry(db: Connection, entry: Entry) -> None:
    file = entry.file
    reading = {
        "summary": asdict(file.summary),
        "layout": file.layout,
        "warnings": list(map(asdict, file.warnings)),
        "passed_size": entry.passed_size,
        "changed_at": entry.changed_at,
    }
    identity = [
        entry.file_id,
        entry.arrival,
        file.summary.file,
        file.sha256,
        entry.size,
        entry.reader,
        json.dumps(reading),
    ]
    db.execute("DELETE FROM sales.files WHERE file_id = ?", [entry.file_id])
    db.execute(
        "INSERT INTO sales.files VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [*identity, entry.resume_after, entry.kept, entry.accepted, entry.corrected, file.sound_customers],
    )


def delete_file(db: Connection, file_id: int) -> None:
    for table in ("files", "texts", "records", "contents"):
        db.execute(f"DELETE FROM sales.{table} WHERE file_id = ?", [file_id])


def keep_content(db: Connection, file_id: int, source: Source, kept_bytes: int = 0) -> None:
    """Store the file's content after the `kept_bytes` that are there already."""
    start = 0
    for block in source.blocks():
        if new := block[max(0, kept_bytes - start) :]:
            row = [file_id, max(start, kept_bytes), zlib.compress(new, 1)]
            db.execute("INSERT INTO sales.contents VALUES (?, ?, ?)", row)
        start += len(block)


def starts_alike(db: Connection, entry: Entry, source: Source) -> bool:
    """Whether at least half of a kept file's first rows stand on the same lines of this one."""
    query = "SELECT deflated FROM sales.contents WHERE file_id = ? AND start = 0"
    kept = zlib.decompressobj().decompress(db.execute(query, [entry.file_id]).fetchall()[0][0], _COMPARED_BYTES)
    old, new = (
        head.splitlines()[entry.file.summary.header_line or 0 :] for head in (kept, source.head(_COMPARED_BYTES))
    )
    return 0 < len(old) <= 2 * sum(first == second for first, second in zip(old, new, strict=False))


def kept_source(db: Connection, entry: Entry) -> Source:
    blocks = db.execute("SELECT deflated FROM sales.contents WHERE file_id = ? ORDER BY start", [entry.file_id])
    return Source(entry.file.name, b"".join(zlib.decompress(block) for (block,) in blocks.fetchall()), entry.size)
