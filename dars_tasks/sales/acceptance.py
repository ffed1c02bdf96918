"""Whether a run's sales files are accepted, and what the store then remembers of them."""

from dataclasses import dataclass, field, replace
from datetime import date

from ..domain.catalog import Catalog
from ..domain.findings import Finding, errors_in
from ..domain.summary import TableSummary
from ..formats.source import combined_hash
from ..settings.accounts import AccountsSettings
from ..settings.sales import SalesSettings
from ..validation.checks import Checker, check_with_polars
from .completeness import PreviousRun, drop_error, drop_warnings
from .customers import number_customers
from .history import Ingested
from .parsed_accounts import parse_accounts
from .parsed_sales import IdentifiedPurchases, ParsedSales, parse_sales
from .records import SalesFile, Store

# The checks that a file fails through its own content, whichever files are beside it.
_CHECKS_OF_ONE_FILE = ("missing_column", "no_match", "max_rejected")


@dataclass(frozen=True, eq=False)
class AcceptedSales:
    """The outcome of validating the sales, or the accounts."""

    findings: list[Finding]
    identified: IdentifiedPurchases | None = None  # None if there are errors, or no files
    tables: list[TableSummary] = field(default_factory=list)
    hash: str = ""  # of the content of all files that count


@dataclass(frozen=True, eq=False)
class Acceptance:
    """The validation of stored sales or accounts against one catalog, which is None if its own tables have errors."""

    store: Store
    catalog: Catalog | None
    settings: SalesSettings | AccountsSettings
    as_of: date | None
    with_orders: bool = False  # whether the purchases are to have their orders

    def validate(self, ingested: Ingested, checker: Checker, baseline: PreviousRun | None) -> AcceptedSales:
        """Validate the ingested files, build the purchases, and record in the store which files have passed."""
        left_out = [file for file in ingested.files if self._is_bad_and_gone(file)]
        files = [file for file in ingested.files if file not in left_out]
        findings = [*ingested.findings, *(_left_out_finding(file, others_count=bool(files)) for file in left_out)]
        if not files:
            self.store.replace_set_aside(())
            return AcceptedSales(findings)
        parsed = self._parse(files, checker)
        findings += [warning for file in files if not file.gone for warning in file.warnings]
        findings += _correction_warnings(files) + parsed.findings
        passed = parsed.identified is not None and not errors_in(findings)
        superseded = []
        if passed:
            present = {file.file_id for file in ingested.files}
            superseded = [file for file in self.store.files() if file.file_id not in present]
        if parsed.identified and baseline:
            if error := self._drop_error(parsed.identified.purchases.customers, baseline, files, superseded):
                self._delete_new(files)
                return AcceptedSales([*findings, error])
            findings += drop_warnings(parsed.identified.purchases.customers, baseline, self.settings)
        with self.store.transaction():
            self.store.replace_set_aside(parsed.tally.set_aside())
            self._retire(superseded)
            self._record_outcome(files, parsed, passed=passed)
        tables = parsed.tally.summaries(self.settings.decimal)
        return AcceptedSales(findings, parsed.identified, tables, combined_hash([file.sha256 for file in files]))

    def _parse(self, files: list[SalesFile], checker: Checker) -> ParsedSales:
        if isinstance(self.settings, AccountsSettings):
            return parse_accounts(self.store.load(files), self.catalog, self.settings, checker, self.as_of)
        return parse_sales(self.store.load(files), self.catalog, self.settings, checker, self.as_of, self.with_orders)

    def _is_bad_and_gone(self, file: SalesFile) -> bool:
        """Tell whether this is a bad export that was then removed or mended, which must not fail every later run."""
        if not (file.gone and self.catalog):
            return False
        if file.accepted and not file.corrected:
            return False
        return any(
            finding.check_name in _CHECKS_OF_ONE_FILE for finding in self._parse([file], check_with_polars).findings
        )

    def _drop_error(
        self, customers: int, baseline: PreviousRun, files: list[SalesFile], superseded: list[SalesFile]
    ) -> Finding | None:
        """Return the error if files that have gone took too many customers with them."""
        least_share = 1 - self.settings.max_drop
        gone = [file for file in superseded if file.passed_size]
        if not gone or customers >= least_share * baseline.customers or not baseline.is_comparable(self.settings):
            return None
        # The last good files are counted again, so that a window that has moved on is no loss.
        last_good = self._parse(gone + [file for file in files if file.passed_size], check_with_polars)
        if last_good.identified:
            before = last_good.identified.purchases.customers
        else:
            before = number_customers(last_good.tally.validated, self.settings).count
        before = min(baseline.customers, before)
        if customers >= least_share * before:
            return None
        return drop_error(customers, before, self.settings, files[-1])

    def _delete_new(self, files: list[SalesFile]) -> None:
        """Remove the files of a refused export, so that the store is as it was."""
        with self.store.transaction():
            for file in files:
                if not (file.passed_size or file.kept):
                    self.store.delete(file)

    def _retire(self, superseded: list[SalesFile]) -> None:
        """Delete the files that no longer count. An appended one stays, but no longer as the last good version."""
        for file in superseded:
            if not file.kept:
                self.store.delete(file)
            elif file.passed_size:
                self.store.save(replace(file, passed_size=0))

    def _record_outcome(self, files: list[SalesFile], parsed: ParsedSales, *, passed: bool) -> None:
        for file, sound_customers in zip(files, parsed.tally.validated.sound_customers.tolist(), strict=True):
            updated = replace(file, sound_customers=sound_customers)
            if parsed.identified is not None:
                updated = replace(updated, accepted=True)
            if passed:
                updated = replace(updated, passed_size=file.size)
            if updated != file:
                self.store.save(updated)


def _left_out_finding(file: SalesFile, *, others_count: bool) -> Finding:
    message = (
        "An appended version of this file is gone and does not pass validation, so it is left out. "
        f'To end this warning, set forget = ["{file.short_hash}"] in [{file.summary.table}].'
    )
    return Finding("warning" if others_count else "error", "left_out", message, file.summary.file)


def _correction_warnings(files: list[SalesFile]) -> list[Finding]:
    """Warn of appended files that count beside their corrections, with no `line_id` to remove the overlap."""
    doubled = [file for file in files if file.gone and file.corrected and not file.has("line_id")]
    if not doubled:
        return []
    message = (
        "A later file of this name repeats most of its rows, and both count. If that was a correction, add "
        f'"{doubled[-1].short_hash}" to {doubled[-1].summary.table}.forget. If each export holds all sales, set '
        'history = "mirror".'
    )
    return [Finding("warning", "repeated_rows", message, doubled[-1].name, count=len(doubled))]
