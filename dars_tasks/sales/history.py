"""Which files count tonight, and bringing the store in step with them: a transaction per file, none read twice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..domain.findings import Finding, InputError, TransientError, errors_in
from ..domain.progress import Progress
from ..formats.source import Digest, Source
from ..formats.table import open_table
from .completeness import (
    START_SIZES,
    refuse_if_cut,
    settled,
    stale_findings,
    starts_alike,
    starts_of,
    unreadable_cut,
    written_at,
)
from .dictionary_encoding import Reader
from .records import Sales, SalesFile, Store, total

_COMPARED_BYTES = 2**16


@dataclass(frozen=True)
class Ingested:
    files: tuple[SalesFile, ...] = ()  # those that count, the one that takes precedence last
    findings: tuple[Finding, ...] = ()  # errors too: validation raises them along with its own
    files_read: int = 0  # this time
    rows_read: int = 0


class History:
    def __init__(self, store: Store, reader: Reader, progress: Progress) -> None:
        self._store, self._reader, self._settings, self._progress = store, reader, reader.settings, progress
        self._append = self._settings.history == "append"
        self._known = {file.sha256: file for file in store.files()}
        self._findings: list[Finding] = []
        self._files_read = self._rows_read = 0

    def take_in(self, find: Callable[[], list[Source]], served: bool) -> Ingested:
        """Read the files that are new. Bad input is not raised but returned."""
        if problems := self._reader.layout.mapping_problems():
            return Ingested(findings=tuple(problems))
        try:
            files = self._update(settled(find, self._settings.settle_seconds, self._progress))
        except InputError as error:
            remembers = self._append and any(file.kept for file in self._known.values())
            if not (error.problems[0].check_name == "no_file" and remembers and (files := self._update([]))):
                return Ingested(findings=error.problems)
            message = "No file matches, so only the appended history is used."
            self._findings.insert(0, Finding("warning", "no_file", message, self._settings.path))
        findings = (*self._findings, *stale_findings(files, self._settings, served))
        return Ingested(tuple(files), findings, self._files_read, self._rows_read)

    def _update(self, sources: Sequence[Source]) -> list[SalesFile]:
        by_name = {file.name: file for file in self._known.values()}
        digests = self._digests(sources)
        present = []
        for source, digest in digests.values():
            starts = [self._known[sha256] for sha256 in digest.prefixes - digests.keys() if sha256 in self._known]
            shorter = max(starts, key=lambda file: file.size, default=None)
            namesake = by_name.get(source.name)
            replaced = namesake if namesake and namesake.sha256 not in digests else None
            try:
                present.append(self._ingest(source, digest, shorter, replaced))
            except InputError as error:
                self._findings += error.problems
        absent = [file for sha256, file in self._known.items() if sha256 not in digests]
        if not errors_in(self._findings):
            with self._store.transaction():
                for file in absent:
                    if not (file.kept or file.passed_size):  # the last good sales stay until others have passed
                        self._store.delete(file)
        if self._append:
            gone = [replace(self._reread(file), gone=True) for file in self._remembered(absent, sources)]
            present = sorted(gone + present, key=lambda file: file.arrival)
        self._progress(f"new sales rows: {self._rows_read:,}; files read: {self._files_read:,}")
        return present

    def _digests(self, sources: Sequence[Source]) -> dict[str, tuple[Source, Digest]]:
        digests: dict[str, tuple[Source, Digest]] = {}
        for source in sources:
            try:
                with source.unchanged():
                    digest = self._digest(source)
            except InputError as error:
                self._findings += error.problems
                continue
            original, _ = digests.setdefault(digest.sha256, (source, digest))
            if original is not source:
                message = f"Has the same content as {original.name}, so it counts once."
                self._findings.append(Finding("info", "duplicate_file", message, source.name))
        return digests

    def _digest(self, source: Source) -> Digest:
        try:
            return source.digest({*START_SIZES, *(file.size for file in self._known.values())})
        except (InputError, TransientError) as error:
            damaged = not isinstance(error, InputError) or error.problems[0].check_name == "damaged"
            if damaged and (last := self._last_passed(source)):
                raise unreadable_cut(self._store.load([last])) from None
            raise

    def _ingest(
        self, source: Source, digest: Digest, shorter: SalesFile | None, replaced: SalesFile | None
    ) -> SalesFile:
        """`shorter` is this file before rows were added to it; it gives way, so that its rows do not count twice.

        `replaced` is the file that had its name until now.
        """
        known = self._known.get(digest.sha256)
        before = known or shorter
        file_id = before.file_id if before else 1 + max((file.file_id for file in self._known.values()), default=0)
        latest = max((file.arrival for file in self._known.values()), default=0)
        keep, kept_bytes = self._append or bool(before and before.kept), before.size if before and before.kept else 0
        current = known if known and known.reader == self._reader.key else None
        if current and current.starts and not replaced and (current.name, current.kept) == (source.name, keep):
            return current
        with self._store.transaction(), source.unchanged(digest):
            if current:
                warnings = tuple(replace(warning, file=source.name) for warning in current.warnings)
                file = replace(current, summary=replace(current.summary, file=source.name), warnings=warnings)
            elif known:
                file = self._read(source, file_id)
            elif (last := self._last_passed(source)) and digest.size < last.passed_size:
                file = self._keep(self._read_shrunken(source, digest, last), file_id)
            else:
                file = self._read(source, file_id, shorter)
            file = replace(
                file,
                sha256=digest.sha256,
                size=digest.size,
                starts=starts_of(digest),
                arrival=known.arrival if known and not replaced else latest + 1,
                changed_at=(known and known.changed_at) or written_at(source),
                kept=keep,
                accepted=bool(before and before.accepted),
                corrected=False,
                passed_size=before.passed_size if before else 0,
            )
            if keep and kept_bytes < digest.size:
                self._store.keep_content(file_id, source, kept_bytes)
            self._store.save(file)
            if replaced and replaced is not before and replaced.kept and replaced.sha256 in self._known:
                self._note_correction(replaced, source)
        if before:
            del self._known[before.sha256]
        self._known[digest.sha256] = file
        return file

    def _last_passed(self, source: Source) -> SalesFile | None:
        """The version of this file that it must not be a cut copy of."""
        passed = [file for file in self._known.values() if file.passed_size and file.name == source.name]
        return max(passed, key=lambda file: file.arrival, default=None) if self._settings.max_drop < 1 else None

    def _read_shrunken(self, source: Source, digest: Digest, last: SalesFile) -> Sales:
        try:
            sales = self._rows(source)
        except (InputError, TransientError):
            if starts_alike(digest, last) and last.reader == self._reader.key:  # or else the settings may be at fault
                raise unreadable_cut(self._store.load([last])) from None
            raise
        if sales.records.height or not self._append:  # a day without sales takes nothing from an appended history
            refuse_if_cut(sales, digest, self._store.load([last]))
        return sales

    def _note_correction(self, replaced: SalesFile, source: Source) -> None:
        """It was corrected if at least half of its first rows stand on the same lines of its successor."""
        heads = self._store.content(replaced, 1)[:_COMPARED_BYTES], source.head(_COMPARED_BYTES)
        old, new = (head.splitlines()[replaced.summary.header_line or 0 :] for head in heads)
        if 0 < len(old) <= 2 * sum(first == second for first, second in zip(old, new, strict=False)):
            self._known[replaced.sha256] = replace(replaced, corrected=True)
            self._store.save(self._known[replaced.sha256])

    def _read(self, source: Source, file_id: int, shorter: SalesFile | None = None) -> SalesFile:
        # An order's first line, from which fill_down takes its values, may be in the part that was read before.
        resumed = shorter if shorter and shorter.reader == self._reader.key and not self._settings.fill_down else None
        after_line = (resumed and resumed.resume_after) or 0
        return self._keep(self._rows(source, after_line), file_id, resumed if after_line else None)

    def _rows(self, source: Source, after_line: int = 0) -> Sales:
        self._progress(f"reading {source.name}" + (f" from line {after_line + 1:,}" if after_line else ""))
        sales = self._reader.read(open_table(source, self._settings, self._reader.layout, after_line), self._progress)
        return replace(sales, files=(replace(sales.files[0], reader=self._reader.key),))

    def _keep(self, sales: Sales, file_id: int, resumed: SalesFile | None = None) -> SalesFile:
        file = replace(sales.files[0], file_id=file_id)
        rows = file.summary.rows_read
        if resumed:
            summary = replace(file.summary, rows_read=rows + resumed.summary.rows_read)
            parts = file.counts, resumed.counts
            counts = {topic: dict(total(part.get(topic, {}) for part in parts)) for topic in parts[0] | parts[1]}
            file = replace(file, summary=summary, counts=counts, sound_customers=resumed.sound_customers)
        self._files_read += 1
        self._rows_read += rows
        self._store.save_records(file_id, sales, add=bool(resumed))
        return file

    def _remembered(self, absent: list[SalesFile], sources: Sequence[Source]) -> list[SalesFile]:
        kept = [file for file in absent if file.kept]
        for word in self._settings.forget:
            namesakes = [file.short_hash for file in kept if file.name == word]
            if len(namesakes) + any(source.name == word for source in sources) > 1:
                message = f"In sales.forget, '{word}' names several versions. Give a hash, such as {namesakes[-1]}."
                self._findings.append(Finding("error", "forget", message))
                continue
            rest = [f for f in kept if f.name != word and not (len(word) >= 6 and f.sha256.startswith(word))]
            if len(rest) == len(kept):
                message = f"sales.forget lists '{word}', which is no appended file that is gone. Correct or remove it."
                self._findings.append(Finding("warning", "forget", message))
            kept = rest
        return kept

    def _reread(self, file: SalesFile) -> SalesFile:
        """A file that is gone, read with the present settings if they fit it."""
        if file.reader == self._reader.key:
            return file
        try:
            with self._store.transaction():
                fresh = self._read(Source(file.name, self._store.content(file, file.size), file.size), file.file_id)
                lasting = ("sha256", "size", "arrival", "changed_at", "kept", "accepted", "corrected", "passed_size")
                file = replace(fresh, starts=file.starts, **{name: getattr(file, name) for name in lasting})
                self._store.save(file)
        except InputError as error:
            message = (
                f"This appended file is gone, and its copy does not fit the present settings, so it counts as it was "
                f'read before. To drop it, set forget = ["{file.short_hash}"] in [sales]. '
                f"The misfit: {error.problems[0].message}"
            )
            self._findings.append(Finding("warning", "earlier_reading", message, file.name))
            file = replace(file, sound_customers=0)  # its ids may have passed other checks than today's
        return file
