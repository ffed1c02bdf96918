"""Whether an export is whole: no longer growing, not cut short, not much smaller than the last, and not stale."""

import time
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import polars as pl

from ..domain.findings import Finding, InputError, bad_input
from ..domain.progress import Progress
from ..formats.grid import OPEN_QUOTE
from ..formats.source import Digest, Source
from ..settings.sales import SalesSettings
from .records import FIELDS, Sales, SalesFile

LONGEST_WAIT = 900  # seconds
SERVED_STALE_DAYS = 7
SHARP_DROP = 0.2  # of the customers of the run before
_POLL_SECONDS = 0.2
_PATIENCE = 3  # a writer that was seen at work may well pause for longer than `settle_seconds`
_REMEDY = "Export it again. If it is meant to be so, run once with --set sales.max_drop=1."
# A mirrored file's bytes are not kept, but the hashes of its starts are: of each short one, then of one per 0.8%.
START_SIZES = [*range(1, 256), *(int(256 * (1 + 1 / 128) ** step) for step in range(2500))]


@dataclass(frozen=True)
class Baseline:
    """The last run that took in sales."""

    customers: int
    settings: Mapping[str, object]  # its [sales], as JSON

    def is_comparable(self, settings: SalesSettings) -> bool:
        """Whoever names other files, or reads them otherwise, expects other customers."""
        now = settings.model_dump(mode="json", include={"path", "history", *settings.reading_keys()})
        return settings.history == "mirror" and all(self.settings.get(key, now[key]) == now[key] for key in now)


def settled(find: Callable[[], list[Source]], seconds: float, progress: Progress) -> list[Source]:
    """The files, once none has come or changed for so long. Files that are already that old cost no wait."""
    sources, start = find(), time.monotonic()
    stamps = _stamps(sources)
    newest = max(sources, key=written_at)
    quiet_at = start + seconds - max(0, time.time() - written_at(newest))
    if quiet_at > start:
        progress(f"waiting until {newest.name} has stopped changing")
    while (left := quiet_at - time.monotonic()) > 0:
        time.sleep(min(left, _POLL_SECONDS))
        sources = find()
        if (latest := _stamps(sources)) != stamps:
            stamps, quiet_at = latest, time.monotonic() + _PATIENCE * seconds
            if time.monotonic() - start > LONGEST_WAIT:
                message = (
                    f"Is still being written after {LONGEST_WAIT // 60} minutes. Run when the export is complete. "
                    "If it never stops growing, point sales.path at a copy."
                )
                raise bad_input("still_growing", message, max(sources, key=written_at).name)
    return sources


def written_at(source: Source) -> float:
    return _stamps([source]).get(source.name, (time.time(), 0))[0]


def _stamps(sources: list[Source]) -> dict[str, tuple[float, int]]:
    stamps = {}
    for source in sources:
        try:
            if isinstance(source.content, Path):
                status = source.content.stat()
                stamps[source.name] = status.st_mtime, status.st_size
        except OSError:
            continue  # reading it will say what is wrong
    return stamps


def starts_of(digest: Digest) -> str:
    """`digest` was asked for the START_SIZES."""
    return " ".join(sorted(sha256[:10] for sha256 in digest.prefixes | {digest.sha256}))


def starts_alike(digest: Digest, earlier: SalesFile) -> bool:
    """Whether the bytes are the earlier file's, up to the last of the START_SIZES that they reach."""
    shared = set(starts_of(digest).split()).intersection(earlier.starts.split())
    return len(shared) >= bisect_right(START_SIZES, digest.size)


def refuse_if_cut(sales: Sales, digest: Digest, before: Sales) -> None:
    """The hashes tell all but the last few bytes, and the rows tell the rest. A workbook has only its rows to go by."""
    (file,), (earlier,) = sales.files, before.files
    alike = starts_alike(digest, earlier)
    comparable = file.summary.columns == earlier.summary.columns
    broken_off = earlier.resume_after is not None and file.resume_after is None
    certain = alike and (digest.size in START_SIZES or broken_off or not comparable or file.reader != earlier.reader)
    if certain or (comparable and _is_start(sales, before, alike=alike)):
        message = (
            f"Is cut short: it is only the start of what was read here before, with {_size(sales)} instead of "
            f"{_size(before)} ({digest.size:,} bytes of {earlier.size:,}). {_REMEDY}"
        )
        raise bad_input("cut_short", message, earlier.name)


def unreadable_cut(before: Sales) -> InputError:
    message = (
        f"Is cut short or damaged, with 0 rows that can be read instead of {_size(before)}. Export or copy it again."
    )
    return bad_input("cut_short", message, before.files[0].name)


def _is_start(sales: Sales, before: Sales, *, alike: bool) -> bool:
    """Whether a smaller file holds just the first rows of its last version, the last of them perhaps in part."""
    (file,), (earlier,) = sales.files, before.files
    last = int(np.flatnonzero(sales.starts_row).max(initial=0))  # the first record of its last row
    unclosed = (sales.texts["flaw"]["text"] == OPEN_QUOTE).to_numpy()[sales.codes("flaw")]
    last = int(unclosed.argmax()) if unclosed.any() else last  # a cut within quotes leaves their lines as rows
    size = sales.records.height
    # Half a character at the end makes the whole file look like another encoding.
    garbled = file.summary.encoding != earlier.summary.encoding

    def cells(of: Sales, start: int, end: int) -> pl.DataFrame:
        records = of.records[start:end]
        texts = pl.DataFrame({field: of.texts[field]["text"].gather(records[field]) for field in FIELDS})
        return texts.select(pl.all().str.replace_all(r"[^ -~]", "")) if garbled else texts

    if not cells(sales, 0, last).drop("flaw").equals(cells(before, 0, last).drop("flaw")):
        return False
    now, then = cells(sales, last, size), cells(before, last, size)
    fewer = size < before.records.height
    ends_within_a_line = file.summary.format in ("csv", "tsv") and file.resume_after is None
    if now.equals(then):
        return fewer or (alike and ends_within_a_line)
    had_more = earlier.resume_after or file.summary.rows_read < earlier.summary.rows_read
    if (last or alike) and ends_within_a_line and had_more:
        return True
    now, then = now.drop("flaw"), then.drop("flaw")
    begun = now.height == then.height and all(then[cell.name].str.starts_with(pl.lit(cell)).all() for cell in now)
    return begun and (fewer or not now.equals(then))


def _size(sales: Sales) -> str:
    named = sales.texts["customer"]["text"].gather(sales.records["customer"].unique())
    count = named.filter(named != "").n_unique()
    rows = int(sales.starts_row.sum())
    return f"{rows:,} row{'s' * (rows != 1)}" + f" of {count:,} customer{'s' * (count != 1)}" * bool(count)


def drop_error(customers: int, before: int, settings: SalesSettings, file: SalesFile) -> Finding:
    message = (
        f"The export has {customers:,} customers, and the last good one had {before:,}. It loses "
        f"{1 - customers / before:.0%}, more than sales.max_drop allows ({settings.max_drop:g}). {_REMEDY}"
    )
    return Finding("error", "max_drop", message, file.name, count=before - customers)


def drop_warnings(customers: int, baseline: Baseline) -> list[Finding]:
    if customers >= (1 - SHARP_DROP) * baseline.customers:
        return []
    message = (
        f"The customers dropped from {baseline.customers:,} in the last run to {customers:,}. "
        "Check that the export is complete."
    )
    return [Finding("warning", "customer_drop", message, count=baseline.customers - customers)]


def stale_findings(files: Sequence[SalesFile], settings: SalesSettings, served: bool) -> list[Finding]:
    stale_days = SERVED_STALE_DAYS * served if settings.stale_days is None else settings.stale_days
    changed_at = max((file.changed_at for file in files if file.changed_at), default=time.time())
    days = int((time.time() - changed_at) // 86_400)
    if not 0 < stale_days <= days:
        return []
    message = (
        f"The sales have not changed for {days:,} days, since {datetime.fromtimestamp(changed_at, UTC).date()}. "
        "Check that the export still runs, or raise sales.stale_days."
    )
    return [Finding("warning", "stale_export", message, settings.path, count=days)]
