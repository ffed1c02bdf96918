"""Whether tonight's files are accepted, and what the store then remembers of them."""

from dataclasses import dataclass, field, replace
from datetime import date

from ..domain.catalog import Catalog
from ..domain.findings import Finding, errors_in
from ..domain.purchases import Purchases
from ..domain.summary import TableSummary
from ..formats.source import combined_hash
from ..settings.sales import SalesSettings
from ..validation.checks import Gate, polars_gate
from .completeness import Baseline, drop_error, drop_warnings
from .customers import number_customers
from .history import Ingested
from .parsed_sales import interpret
from .records import SalesFile, Store


@dataclass(frozen=True, eq=False)
class Accepted:
    findings: list[Finding]
    purchases: Purchases | None = None  # None if there are errors, or no files
    tables: list[TableSummary] = field(default_factory=list)
    hash: str = ""


@dataclass(frozen=True, eq=False)
class Acceptance:
    store: Store
    catalog: Catalog | None
    settings: SalesSettings
    as_of: date | None

    def decide(self, ingested: Ingested, gate: Gate, baseline: Baseline | None) -> Accepted:
        left_out = [file for file in ingested.files if self._is_spoilt(file)]
        files = [file for file in ingested.files if file not in left_out]
        findings = [*ingested.findings, *(_left_out(file, others_count=bool(files)) for file in left_out)]
        if not files:
            self.store.replace_set_aside(None)
            return Accepted(findings)
        meaning = interpret(self.store.load(files), self.catalog, self.settings, gate, self.as_of)
        findings += [warning for file in files if not file.gone for warning in file.warnings]
        findings += _correction_findings(files) + meaning.findings
        purchases = meaning.purchases
        whole = purchases is not None and not errors_in(findings)
        present = {file.file_id for file in ingested.files}
        others = [file for file in self.store.files() if file.file_id not in present] if whole else []
        if purchases and baseline:
            if refusal := self._refusal(purchases.customers, baseline, files, others):
                with self.store.transaction():
                    for file in files:
                        if not (file.passed_size or file.kept):
                            self.store.delete(file)
                return Accepted([*findings, refusal])
            findings += drop_warnings(purchases.customers, baseline)
        with self.store.transaction():
            self.store.replace_set_aside(meaning.tally.set_aside())
            for file in others:
                if not file.kept:
                    self.store.delete(file)
                elif file.passed_size:
                    self.store.save(replace(file, passed_size=0))
            for file, sound in zip(files, meaning.tally.judged.sound_customers.tolist(), strict=True):
                accepted, size = file.accepted or purchases is not None, file.size if whole else file.passed_size
                if (checked := replace(file, accepted=accepted, passed_size=size, sound_customers=sound)) != file:
                    self.store.save(checked)
        tables = meaning.tally.summaries(self.settings.decimal)
        return Accepted(findings, purchases, tables, combined_hash([file.sha256 for file in files]))

    def _is_spoilt(self, file: SalesFile) -> bool:
        """A bad export that was then removed or mended must not fail every later night."""
        if not (file.gone and (file.corrected or not file.accepted) and self.catalog):
            return False
        alone = interpret(self.store.load([file]), self.catalog, self.settings, polars_gate, self.as_of)
        return any(finding.check_name in ("missing_column", "no_match", "max_rejected") for finding in alone.findings)

    def _refusal(
        self, customers: int, baseline: Baseline, files: list[SalesFile], others: list[SalesFile]
    ) -> Finding | None:
        """The error if files that have gone took too many customers with them."""
        floor, gone = 1 - self.settings.max_drop, [file for file in others if file.passed_size]
        if not gone or customers >= floor * baseline.customers or not baseline.is_comparable(self.settings):
            return None
        # The last good files are counted again, so that a window that has moved on is no loss.
        last = self.store.load(gone + [file for file in files if file.passed_size])
        judged = interpret(last, self.catalog, self.settings, polars_gate, self.as_of).tally.judged
        before = min(baseline.customers, number_customers(judged, self.settings)[1])
        return drop_error(customers, before, self.settings, files[-1]) if customers < floor * before else None


def _left_out(file: SalesFile, *, others_count: bool) -> Finding:
    message = (
        "An appended version of this file is gone and does not pass validation, so it is left out. "
        f'To end this warning, set forget = ["{file.short_hash}"] in [sales].'
    )
    return Finding("warning" if others_count else "error", "left_out", message, file.summary.file)


def _correction_findings(files: list[SalesFile]) -> list[Finding]:
    doubled = [file for file in files if file.gone and file.corrected and not file.has("line_id")]
    if not doubled:
        return []
    message = (
        "A later file of this name repeats most of its rows, and both count. If that was a correction, add "
        f'"{doubled[-1].short_hash}" to sales.forget. If each export holds all sales, set history = "mirror".'
    )
    return [Finding("warning", "repeated_rows", message, doubled[-1].name, count=len(doubled))]
