"""Bringing the warehouse in step with the sales files: one transaction per file, and no file read twice."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..domain.findings import Finding, InputError
from ..domain.progress import Progress
from ..formats.header import Layout
from ..formats.source import Digest, Source
from ..formats.table import open_table
from ..sales.coding import code_sales
from ..sales.records import SalesFile
from ..sales.wholeness import refuse_if_cut, written_at
from ..settings.sales import SalesSettings
from .connection import Connection, transaction
from .sales_files import Entry, delete_file, entries, keep_content, kept_source, save_entry, starts_alike
from .sales_rows import add_records, delete_records, load_sales

READER_VERSION = 2  # raise it when reading or the customer checks change, so that stored files are read again
READER_SETTINGS = {"columns", "encoding", "delimiter", "date_format", "sheet", "layout", "separator", "fill_down"}


@dataclass(frozen=True)
class Ingested:
    files: tuple[int, ...] = ()  # the ids of those that count, the one that takes precedence last
    gone: tuple[int, ...] = ()  # those among them that only the warehouse still has
    findings: tuple[Finding, ...] = ()  # errors too: validation raises them along with its own
    files_read: int = 0  # this time
    rows_read: int = 0


class Ingestion:
    def __init__(self, db: Connection, settings: SalesSettings, layout: Layout, progress: Progress) -> None:
        self._db, self._settings, self._layout, self._progress = db, settings, layout, progress
        self._append = settings.history == "append"
        self._known = {entry.file.sha256: entry for entry in entries(db)}
        self._findings: list[Finding] = []
        self._files_read = self._rows_read = 0
        # In wide sales a requirement can take the name of a column.
        taken = [name for name in layout.optional if layout.titles and layout.titles.find(name) is not None]
        self._reader = f'[{READER_VERSION}, {settings.model_dump_json(include=READER_SETTINGS)}, "{" ".join(taken)}"]'

    @property
    def has_history(self) -> bool:
        return self._append and any(entry.kept for entry in self._known.values())

    def run(self, sources: Sequence[Source]) -> Ingested:
        by_name = {entry.file.name: entry for entry in self._known.values()}
        digests = self._digests(sources)
        present = []
        for source, digest in digests.values():
            starts = [self._known[sha256] for sha256 in digest.prefixes - digests.keys() if sha256 in self._known]
            shorter = max(starts, key=lambda entry: entry.size, default=None)
            namesake = by_name.get(source.name)
            replaced = namesake if namesake and namesake.file.sha256 not in digests else None
            try:
                present.append(self._ingest(source, digest, shorter, replaced))
            except InputError as error:
                self._findings += error.problems
        absent = [entry for sha256, entry in self._known.items() if sha256 not in digests]
        if not any(finding.severity == "error" for finding in self._findings):
            with transaction(self._db):
                for entry in absent:
                    if not (entry.kept or entry.passed_size):  # the last good sales stay until others have passed
                        delete_file(self._db, entry.file_id)
        gone = [self._reread(entry) for entry in self._remembered(absent, sources)] if self._append else []
        counted = sorted(gone + present, key=lambda entry: entry.arrival) if self._append else present
        self._progress(f"new sales rows: {self._rows_read:,}; files read: {self._files_read:,}")
        return Ingested(
            tuple(entry.file_id for entry in counted),
            tuple(entry.file_id for entry in gone),
            tuple(self._findings),
            self._files_read,
            self._rows_read,
        )

    def _digests(self, sources: Sequence[Source]) -> dict[str, tuple[Source, Digest]]:
        digests: dict[str, tuple[Source, Digest]] = {}
        for source in sources:
            try:
                with source.unchanged():
                    digest = source.digest(entry.size for entry in self._known.values())
            except InputError as error:
                self._findings += error.problems
                continue
            original, _ = digests.setdefault(digest.sha256, (source, digest))
            if original is not source:
                message = f"Has the same content as {original.name}, so it counts once."
                self._findings.append(Finding("info", "duplicate_file", message, source.name))
        return digests

    def _ingest(self, source: Source, digest: Digest, shorter: Entry | None, replaced: Entry | None) -> Entry:
        """`shorter` is this file before rows were added to it; it gives way, so that its rows do not count twice.

        `replaced` is the file that had its name until now.
        """
        known = self._known.get(digest.sha256)
        before = known or shorter
        file_id = before.file_id if before else 1 + max((entry.file_id for entry in self._known.values()), default=0)
        latest = max((entry.arrival for entry in self._known.values()), default=0)
        arrival = known.arrival if known and not replaced else latest + 1
        keep, kept_bytes = self._append or bool(before and before.kept), before.size if before and before.kept else 0
        if known and not replaced and (known.reader, known.file.name, known.kept) == (self._reader, source.name, keep):
            return known
        with transaction(self._db), source.unchanged(digest):
            if known and known.reader == self._reader:
                entry = known.renamed(source.name)
            else:
                longer = None if known else self._longer(source, digest)
                entry = self._read(source, digest.sha256, file_id, None if known else shorter, longer)
            accepted = bool(before and before.accepted)
            entry = replace(entry, arrival=arrival, size=digest.size, kept=keep, accepted=accepted, corrected=False)
            changed_at = (known and known.changed_at) or written_at(source)
            entry = replace(entry, passed_size=before.passed_size if before else 0, changed_at=changed_at)
            if keep and kept_bytes < digest.size:
                keep_content(self._db, file_id, source, kept_bytes)
            save_entry(self._db, entry)
            if replaced and replaced is not before:
                self._note_correction(replaced, source)
        if before:
            del self._known[before.file.sha256]
        self._known[digest.sha256] = entry
        return entry

    def _longer(self, source: Source, digest: Digest) -> Entry | None:
        """The version of this file that last passed, if this one may be its start."""
        passed = [entry for entry in self._known.values() if entry.passed_size and entry.file.name == source.name]
        last = max(passed, key=lambda entry: entry.arrival, default=None)
        return last if last and digest.size < last.passed_size and self._settings.max_drop < 1 else None

    def _note_correction(self, replaced: Entry, source: Source) -> None:
        if replaced.kept and replaced.file.sha256 in self._known and starts_alike(self._db, replaced, source):
            self._known[replaced.file.sha256] = replace(replaced, corrected=True)
            save_entry(self._db, self._known[replaced.file.sha256])

    def _read(
        self, source: Source, sha256: str, file_id: int, shorter: Entry | None = None, longer: Entry | None = None
    ) -> Entry:
        # An order's first line, from which fill_down takes its values, may be in the part that was read before.
        resumed = shorter if shorter and shorter.reader == self._reader and not self._settings.fill_down else None
        after_line = (resumed and resumed.resume_after) or 0
        self._progress(f"reading {source.name}" + (f" from line {after_line + 1:,}" if after_line else ""))
        table = open_table(source, self._settings, self._layout, after_line)
        coded = code_sales(table, self._settings, self._progress)
        rows = int(coded.records["starts_row"].sum())
        alike = longer and longer.file.summary.columns == table.summary().columns and not after_line
        if longer and alike and (rows or not self._append):  # a day without sales takes nothing from the history
            refuse_if_cut(coded, load_sales(self._db, [longer]))
        self._files_read += 1
        self._rows_read += rows
        sound_customers = 0
        if resumed and after_line:
            rows, sound_customers = rows + resumed.file.summary.rows_read, resumed.file.sound_customers
        else:
            delete_records(self._db, file_id)
        add_records(self._db, file_id, coded)
        summary = replace(table.summary(), rows_read=rows)
        file = SalesFile(sha256, summary, self._settings.layout, tuple(table.warnings()), sound_customers)
        return Entry(file_id, arrival=0, size=0, reader=self._reader, file=file, resume_after=table.grid.lines)

    def _remembered(self, absent: list[Entry], sources: Sequence[Source]) -> list[Entry]:
        kept = [entry for entry in absent if entry.kept]
        for word in self._settings.forget:
            namesakes = [entry.file.short_hash for entry in kept if entry.file.name == word]
            if len(namesakes) + any(source.name == word for source in sources) > 1:
                message = f"In sales.forget, '{word}' names several versions. Give a hash, such as {namesakes[-1]}."
                self._findings.append(Finding("error", "forget", message))
                continue
            rest = [e for e in kept if e.file.name != word and not (len(word) >= 6 and e.file.sha256.startswith(word))]
            if len(rest) == len(kept):
                message = f"sales.forget lists '{word}', which is no appended file that is gone. Correct or remove it."
                self._findings.append(Finding("warning", "forget", message))
            kept = rest
        return kept

    def _reread(self, entry: Entry) -> Entry:
        """A file that is gone, read with the present settings if they fit it."""
        if entry.reader == self._reader:
            return entry
        try:
            with transaction(self._db):
                fresh = self._read(kept_source(self._db, entry), entry.file.sha256, entry.file_id)
                entry = replace(entry, reader=fresh.reader, file=fresh.file, resume_after=fresh.resume_after)
                save_entry(self._db, entry)
        except InputError as error:
            message = (
                f"This appended file is gone, and its copy does not fit the present settings, so it counts as it was "
                f'read before. To drop it, set forget = ["{entry.file.short_hash}"] in [sales]. '
                f"The misfit: {error.problems[0].message}"
            )
            self._findings.append(Finding("warning", "earlier_reading", message, entry.file.name))
        return entry
