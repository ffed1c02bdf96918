"""Whether an export is complete: not much smaller than the last, and not stale."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from ..domain.findings import Finding
from ..settings.sales import ExportSettings
from .records import SalesFile

_STALE_DAYS_WHEN_SERVED = 7  # unless `stale_days` is set
_WARNED_DROP = 0.2  # a share of the customers of the run before


@dataclass(frozen=True)
class PreviousRun:
    """The last run that took in sales, with which this run's customers are compared."""

    customers: int
    settings: Mapping[str, object]  # its [sales] or [accounts], as JSON

    def is_comparable(self, settings: ExportSettings) -> bool:
        """Tell whether both runs mirror the same files, read alike. Whoever changes that expects other customers."""
        now = settings.model_dump(mode="json", include={"path", "url", "history", *settings.reading_keys()})
        return settings.history == "mirror" and all(self.settings.get(key, now[key]) == now[key] for key in now)


def shrunk_remedy(section: str) -> str:
    """Say what to do about an export that is smaller than the last."""
    return f"Export it again. If it is meant to be so, run once with --set {section}.max_drop=1."


def drop_error(customers: int, before: int, settings: ExportSettings, file: SalesFile) -> Finding:
    """Return the error for an export that has lost more of its customers than `max_drop` allows."""
    message = (
        f"The export has {customers:,} customers, and the last good one had {before:,}. It loses "
        f"{1 - customers / before:.0%}, more than {settings.section}.max_drop allows ({settings.max_drop:g}). "
        f"{shrunk_remedy(settings.section)}"
    )
    return Finding("error", "max_drop", message, file.name, count=before - customers)


def drop_warnings(customers: int, baseline: PreviousRun, settings: ExportSettings) -> list[Finding]:
    """Warn if there are far fewer customers than in the last run."""
    if customers >= (1 - _WARNED_DROP) * baseline.customers:
        return []
    message = (
        f"The customers dropped from {baseline.customers:,} in the last run to {customers:,}. "
        f"Check that the export of the {settings.section} is complete."
    )
    return [Finding("warning", "customer_drop", message, count=baseline.customers - customers)]


def stale_warnings(files: Sequence[SalesFile], settings: ExportSettings, served: bool) -> list[Finding]:
    """Warn if no file has had new content for `stale_days`."""
    stale_days = settings.stale_days
    if stale_days is None and served:
        stale_days = _STALE_DAYS_WHEN_SERVED
    changed_at = max((file.changed_at for file in files if file.changed_at), default=time.time())
    days = int((time.time() - changed_at) // 86_400)
    if not stale_days or days < stale_days:
        return []
    message = (
        f"The {settings.section} have not changed for {days:,} days, since "
        f"{datetime.fromtimestamp(changed_at, UTC).date()}. Check that the export still runs, or raise "
        f"{settings.section}.stale_days."
    )
    return [Finding("warning", "stale_export", message, settings.path or files[-1].name, count=days)]
