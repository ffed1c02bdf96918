"""Announcing and storing failed runs, including those whose supervisor was killed before it could."""

from pathlib import Path

from ...settings.operation import AlertSettings
from ...warehouse.attempts import Attempt
from ..alerts.failure_alerts import failure_alert
from ..alerts.sending import send_or_warn


def announce_failure(attempt: Attempt, alerts: AlertSettings, settings_file: Path) -> None:
    """Send the alert for a failed run, unless that has been done.

    It is sent once, whether or not it arrives: a service that did not answer may have passed it on all the same.
    """
    if not attempt.has("announced"):
        send_or_warn(alerts, settings_file, failure_alert(attempt))
    attempt.mark("announced")


def announce_killed_runs(out: Path, alerts: AlertSettings, settings_file: Path) -> None:
    """Send an alert for each run in the output folder whose supervisor has died without sending one."""
    for attempt in Attempt.find(out):
        if not attempt.has("announced") and attempt.claim():
            announce_failure(attempt, alerts, settings_file)
            attempt.release()


def store_failed_runs(out: Path) -> None:
    """Give each failed run its row in `runs`. If another run holds the lock, that one does it at its end."""
    if any(attempt.error and not attempt.has("published") for attempt in Attempt.find(out)):
        from ...warehouse.failures import (
            publish_ended_attempts_if_free,  # late, since a good run's parent needs no DuckDB
        )

        publish_ended_attempts_if_free(out)
