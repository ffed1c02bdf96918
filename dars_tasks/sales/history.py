"""Which files count in a run, and bringing the store in step with them.

A file is known by the hash of its content, so none is read twice, whatever it is called. A file has grown if its start
has the hash of a known file; then only its new rows are read. Each file is stored in a transaction of its own.
The result of a query counts as a file.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..domain.findings import Finding, InputError, TransientError, errors_in
from ..domain.progress import Progress
from ..formats.errors import NoFileError
from ..formats.source import DamagedFile, Digest, Source
from ..formats.table import open_table
from ..formats.table_sources import TableSources
from ..validation.ahead import EarlyVerdicts
from .completeness import stale_warnings
from .corrections import repeats_most_rows
from .dictionary_encoding import SalesReader
from .reading_counts import sum_counts
from .records import Sales, SalesFile, Store
from .row_validation import judging_customers
from .settling import wait_until_settled, written_at
from .truncation import ends_in_first_line, refuse_if_truncated, unreadable_error

# A result is never cut on its way, and a few rows may well be deleted. But one that lacks more than this share of the
# last one's rows, all from its end, is from a table that is still being loaded.
_DELETED_SHARE = 0.1
_SHORTEST_HASH = 6  # a shorter entry of `sales.forget` is only a name


@dataclass(frozen=True)
class Ingested:
    """The outcome of bringing the store in step with the sales files."""

    files: tuple[SalesFile, ...] = ()  # those that count, the one that takes precedence last
    findings: tuple[Finding, ...] = ()  # errors too: validation raises them along with its own
    files_read: int = 0  # in this run
    rows_read: int = 0
    accounts: "Ingested | None" = None  # the same for the billing export, if the project has one
    sources: TableSources | None = None  # for the other tables, so that no query runs twice
    early: EarlyVerdicts | None = None  # on the customer ids of the files that were read


class History:
    """The stored sales files of a project, during one run."""

    def __init__(self, store: Store, reader: SalesReader, progress: Progress) -> None:
        self._store = store
        self._reader = reader
        self._settings = reader.settings
        self._progress = progress
        self._appends = reader.settings.history == "append"
        self._known = {file.sha256: file for file in store.files()}
        self._findings: list[Finding] = []
        self._files_read = 0
        self._rows_read = 0
        self._early = EarlyVerdicts()

    def ingest(self, find: Callable[[], list[Source]], served: bool) -> Ingested:
        """Read and store the files that are new among those that `find` gives. Bad input is returned, not raised."""
        if errors := self._reader.spec.mapping_errors():
            return Ingested(findings=tuple(errors))
        try:
            files = self._update(wait_until_settled(find, self._settings, self._progress))
        except InputError as error:
            files = self._appended_history_alone(error)
            if not files:
                return Ingested(findings=error.problems)
        findings = (*self._findings, *stale_warnings(files, self._settings, served))
        return Ingested(tuple(files), findings, self._files_read, self._rows_read, early=self._early)

    def _appended_history_alone(self, error: InputError) -> list[SalesFile]:
        """Return the files to go on with after this error: the appended ones if merely no file matches, else none."""
        if not (isinstance(error, NoFileError) and self._appends and any(file.kept for file in self._known.values())):
            return []
        message = "No file matches, so only the appended history is used."
        self._findings.append(Finding("warning", "no_file", message, self._settings.path))
        return self._update([])

    def _update(self, sources: Sequence[Source]) -> list[SalesFile]:
        """Bring the store in step with these sources, and return the files that count."""
        by_name = {file.name: file for file in self._known.values()}
        distinct = self._distinct_contents(sources)
        files = []
        for source, digest in distinct.values():
            starts = [self._known[sha256] for sha256 in digest.prefixes - distinct.keys() if sha256 in self._known]
            shorter = max(starts, key=lambda file: file.size, default=None)
            replaced = by_name.get(source.name)
            if replaced and replaced.sha256 in distinct:  # it is still there, perhaps under another name
                replaced = None
            try:
                files.append(self._ingest(source, digest, shorter, replaced))
            except InputError as error:
                self._findings += error.problems
        absent = [file for sha256, file in self._known.items() if sha256 not in distinct]
        if not errors_in(self._findings):
            with self._store.transaction():
                for file in absent:
                    if not (file.kept or file.passed_size):  # the last good sales stay until others have passed
                        self._store.delete(file)
        if self._appends:
            gone = [replace(self._reread(file), gone=True) for file in self._not_forgotten(absent, sources)]
            files = sorted(gone + files, key=lambda file: file.arrival)
        self._progress(f"new {self._settings.section} rows: {self._rows_read:,}; files read: {self._files_read:,}")
        return files

    def _distinct_contents(self, sources: Sequence[Source]) -> dict[str, tuple[Source, Digest]]:
        """Return the first source of each content, by its hash."""
        distinct: dict[str, tuple[Source, Digest]] = {}
        for source in sources:
            try:
                with source.unchanged():
                    digest = self._digest(source)
            except InputError as error:
                self._findings += error.problems
                continue
            original, _ = distinct.setdefault(digest.sha256, (source, digest))
            if original is not source:
                message = f"Has the same content as {original.name}, so it counts once."
                self._findings.append(Finding("info", "duplicate_file", message, source.name))
        return distinct

    def _digest(self, source: Source) -> Digest:
        """Hash a source, and its start at the size of each known file, from which it may have grown."""
        try:
            return source.digest({file.size for file in self._known.values()})
        except (DamagedFile, TransientError):
            if last := self._last_passed(source):
                raise unreadable_error(self._store.load([last])) from None
            raise

    def _ingest(
        self, source: Source, digest: Digest, shorter: SalesFile | None, replaced: SalesFile | None
    ) -> SalesFile:
        """Store one source, unless it is stored already, and return its entry.

        `shorter` is this file before rows were added to it. It gives way, so that its rows do not count twice.
        `replaced` is the file that had this name until now.
        """
        known = self._known.get(digest.sha256)
        new_id = 1 + max((file.file_id for file in self._known.values()), default=0)
        before = known or shorter
        is_current = known is not None and known.reader == self._reader.key
        needs_copy = self._appends or (before is not None and before.kept)
        if known and is_current and not replaced and known.name == source.name and known.kept == needs_copy:
            return known
        with self._store.transaction(), source.unchanged(digest):
            if known and is_current:
                file = _renamed(known, source.name)
            elif known:
                file = self._save_records(self._read(source), known.file_id)
            else:
                file = self._read_new_content(source, digest, shorter, new_id)
            file = replace(
                file,
                sha256=digest.sha256,
                size=digest.size,
                arrival=1 + max((other.arrival for other in self._known.values()), default=0),
                changed_at=written_at(source),
                kept=needs_copy,
                corrected=False,
            )
            if before:
                file = replace(file, accepted=before.accepted, passed_size=before.passed_size)
            if known and known.changed_at:
                file = replace(file, changed_at=known.changed_at)
            if known and not replaced:  # a file that is put back in another's place takes precedence again
                file = replace(file, arrival=known.arrival)
            self._copy_content(file, source, before)
            self._store.save(file)
            if replaced and replaced is not before and replaced.kept and replaced.sha256 in self._known:
                self._note_correction(replaced, source)
        if before:
            del self._known[before.sha256]
        self._known[digest.sha256] = file
        return file

    def _read_new_content(self, source: Source, digest: Digest, shorter: SalesFile | None, new_id: int) -> SalesFile:
        """Store the records of a content that is not known: all of them, or those by which it has grown."""
        file_id = shorter.file_id if shorter else new_id
        last = self._last_passed(source)
        if last and digest.size < last.passed_size:
            return self._save_records(self._read_shrunken(source, digest, last), file_id)
        # An order's first line, from which fill_down takes its values, may be in the part that was read before.
        if shorter and shorter.resume_after and shorter.reader == self._reader.key and not self._settings.fill_down:
            return self._save_records(self._read(source, shorter.resume_after), file_id, resumed=shorter)
        return self._save_records(self._read(source), file_id)

    def _copy_content(self, file: SalesFile, source: Source, before: SalesFile | None) -> None:
        """Complete the store's copy of an appended file, so that it can be read again when it is gone."""
        stored_bytes = 0
        if before and before.kept:
            stored_bytes = before.size
        if file.kept and stored_bytes < file.size:
            self._store.save_content(file.file_id, source, stored_bytes)

    def _last_passed(self, source: Source) -> SalesFile | None:
        """Return the version of this file of which it must not be a truncated copy."""
        if self._settings.max_drop >= 1:
            return None
        passed = [file for file in self._known.values() if file.passed_size and file.name == source.name]
        return max(passed, key=lambda file: file.arrival, default=None)

    def _read_shrunken(self, source: Source, digest: Digest, last: SalesFile) -> Sales:
        """Read a file that is smaller than its last good version, and refuse it if it is a truncated copy of that."""
        try:
            sales = self._read(source)
        except (DamagedFile, TransientError):
            raise unreadable_error(self._store.load([last])) from None
        except InputError:
            if ends_in_first_line(source):
                raise unreadable_error(self._store.load([last])) from None
            raise
        if source.is_query_result and not self._may_be_half_loaded(sales, last):
            return sales
        if sales.records.height or not self._appends:  # a day without sales takes nothing from an appended history
            refuse_if_truncated(sales, digest.size, self._store.load([last]))
        return sales

    def _may_be_half_loaded(self, result: Sales, last: SalesFile) -> bool:
        """Tell whether the same query now gives fewer rows than deletions would explain."""
        rows = result.files[0].summary.rows_read
        return last.reader == self._reader.key and rows < (1 - _DELETED_SHARE) * last.summary.rows_read

    def _note_correction(self, replaced: SalesFile, source: Source) -> None:
        """Mark a file as corrected if its successor repeats most of it."""
        if repeats_most_rows(source, self._store.content(replaced, 1), replaced.summary.header_line or 0):
            self._known[replaced.sha256] = replace(replaced, corrected=True)
            self._store.save(self._known[replaced.sha256])

    def _read(self, source: Source, after_line: int = 0) -> Sales:
        if after_line:
            self._progress(f"reading {source.name} from line {after_line + 1:,}")
        else:
            self._progress(f"reading {source.name}")
        table = open_table(source, self._settings, self._reader.spec, after_line)
        return self._reader.read(table, self._progress, for_expectations=True)

    def _save_records(self, sales: Sales, file_id: int, resumed: SalesFile | None = None) -> SalesFile:
        """Store the records that were just read, after those of `resumed` if given, and return the file's entry."""
        file = replace(sales.files[0], file_id=file_id, reader=self._reader.key)
        self._files_read += 1
        self._rows_read += file.summary.rows_read
        with judging_customers(sales, self._early):
            self._store.save_records(file_id, sales, add=resumed is not None)
        if resumed is None:
            return file
        return replace(
            file,
            summary=replace(file.summary, rows_read=file.summary.rows_read + resumed.summary.rows_read),
            counts=sum_counts([file.counts, resumed.counts]),
            sound_customers=resumed.sound_customers,
        )

    def _not_forgotten(self, absent: list[SalesFile], sources: Sequence[Source]) -> list[SalesFile]:
        """Return the appended files that are gone, less those that `sales.forget` names."""
        files = [file for file in absent if file.kept]
        setting = f"{self._settings.section}.forget"
        for entry in self._settings.forget:
            hashes = [file.short_hash for file in files if file.name == entry]
            is_present = any(source.name == entry for source in sources)
            if len(hashes) > 1 or (hashes and is_present):
                message = f"In {setting}, '{entry}' names several versions. Give a hash, such as {hashes[-1]}."
                self._findings.append(Finding("error", "forget", message))
                continue
            rest = [file for file in files if not _is_named(file, entry)]
            if len(rest) == len(files):
                message = f"{setting} lists '{entry}', which is no appended file that is gone. Correct or remove it."
                self._findings.append(Finding("warning", "forget", message))
            files = rest
        return files

    def _reread(self, file: SalesFile) -> SalesFile:
        """Read the copy of a file that is gone with the present settings, if they have changed and fit it."""
        if file.reader == self._reader.key:
            return file
        try:
            with self._store.transaction():
                copy = Source(file.name, self._store.content(file, file.size), file.size)
                fresh = self._save_records(self._read(copy), file.file_id)
                lasting = ("sha256", "size", "arrival", "changed_at", "kept", "accepted", "corrected", "passed_size")
                fresh = replace(fresh, **{name: getattr(file, name) for name in lasting})
                self._store.save(fresh)
        except InputError as error:
            message = (
                f"This appended file is gone, and its copy does not fit the present settings, so it counts as it was "
                f'read before. To drop it, set forget = ["{file.short_hash}"] in [{self._settings.section}]. '
                f"The misfit: {error.problems[0].message}"
            )
            self._findings.append(Finding("warning", "earlier_reading", message, file.name))
            return replace(file, sound_customers=0)  # its ids may have passed other checks than the present ones
        return fresh


def _renamed(file: SalesFile, name: str) -> SalesFile:
    warnings = tuple(replace(warning, file=name) for warning in file.warnings)
    return replace(file, summary=replace(file.summary, file=name), warnings=warnings)


def _is_named(file: SalesFile, entry: str) -> bool:
    """Tell whether an entry of `sales.forget` is this file's name or the start of its hash."""
    return file.name == entry or (len(entry) >= _SHORTEST_HASH and file.sha256.startswith(entry))
