"""Waiting for sales files to settle, so that none is read while it is being written."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..domain.findings import bad_input
from ..domain.progress import Progress
from ..formats.source import Source
from ..settings.sales import ExportSettings

_LONGEST_WAIT_SECONDS = 900
_POLL_SECONDS = 0.2
_WAIT_FACTOR_AFTER_CHANGE = 3  # a writer that was seen at work may well pause for longer than `settle_seconds`


class _FileState(NamedTuple):
    modified_at: float
    size: int


def wait_until_settled(find: Callable[[], list[Source]], settings: ExportSettings, progress: Progress) -> list[Source]:
    """Return the files, once none has come or changed for `settle_seconds`. Files that are so old cost no wait."""
    seconds = settings.settle_seconds
    sources = find()
    if settings.url:  # a query's result is whole once it is there
        return sources
    start = time.monotonic()
    states = _states(sources)
    newest = max(sources, key=written_at)
    settled_at = start + seconds - max(0, time.time() - written_at(newest))
    if settled_at > start:
        progress(f"waiting until {newest.name} has stopped changing")
    while (seconds_left := settled_at - time.monotonic()) > 0:
        time.sleep(min(seconds_left, _POLL_SECONDS))
        sources = find()
        latest = _states(sources)
        if latest == states:
            continue
        states = latest
        settled_at = time.monotonic() + _WAIT_FACTOR_AFTER_CHANGE * seconds
        if time.monotonic() - start > _LONGEST_WAIT_SECONDS:
            message = (
                f"Is still being written after {_LONGEST_WAIT_SECONDS // 60} minutes. Run when the export is complete. "
                f"If it never stops growing, point {settings.section}.path at a copy."
            )
            raise bad_input("still_growing", message, max(sources, key=written_at).name)
    return sources


def written_at(source: Source) -> float:
    """Return when a file was last written, in seconds since 1970, or the present time if that is unknown."""
    state = _state(source)
    if state is None:
        return time.time()
    return state.modified_at


def _states(sources: list[Source]) -> dict[str, _FileState | None]:
    return {source.name: _state(source) for source in sources}


def _state(source: Source) -> _FileState | None:
    if not isinstance(source.content, Path):
        return None
    try:
        status = source.content.stat()
    except OSError:
        return None  # reading it will say what is wrong
    return _FileState(status.st_mtime, status.st_size)
