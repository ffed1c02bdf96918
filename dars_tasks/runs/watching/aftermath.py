"""Storing and announcing the runs whose process could not do so itself."""

import json
import os
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ...domain.findings import DarsError
from ...settings.operation import AlertSettings
from ...settings.project import Project
from ...settings.salvage import essentials
from ...warehouse.attempts import Attempt, Kind, now
from .alerts import about_failure, addresses, send_or_warn


def claim_unannounced(out: Path) -> list[Attempt]:
    """Nobody else will announce these until they are released."""
    return [attempt for attempt in Attempt.find(out) if not attempt.has("announced") and attempt.claim()]


def announce_failures(attempts: Sequence[Attempt], settings: AlertSettings, file: Path) -> None:
    """Once, whether or not it arrives: a service that did not answer may have passed it on all the same."""
    for attempt in attempts:
        if not attempt.has("announced"):
            send_or_warn(settings, file, about_failure(attempt))
        attempt.mark("announced")
        attempt.release()


def store(out: Path) -> None:
    from ...warehouse.failures import publish_ended_if_free  # late, so that a command can start its server first

    publish_ended_if_free(out)


def settle_killed(project: Project) -> None:
    """Store and announce every run that has ended in silence. Waits for no lock."""
    _settle(claim_unannounced(project.out), _current_alerts(project), project.file, project.out)


def settle(project: Project, kind: Kind, ticket: str, reason: str, *, alert: bool) -> str:
    """See to it that a flow run which did not complete is stored and announced, once. Returns why it failed.

    `reason` counts only if the run left none of its own.
    """
    from ...warehouse.connection import literal
    from ...warehouse.results import open_results

    attempt = next((each for each in reversed(Attempt.find(project.out)) if each.flow_run_id == ticket), None)
    if attempt is None:
        with suppress(DarsError), open_results(project.out) as results:
            _, rows = results.query(f"SELECT error FROM runs WHERE flow_run_id = {literal(ticket)} ORDER BY run_id")
            if rows:
                return str(rows[-1][0] or reason)
        attempt = Attempt(kind, settings=project.settings.model_dump_json(), flow_run_id=ticket)
        attempt.begin(project.out)
        attempt.note(error=reason, finished_at=now())
    elif not attempt.claim(reason):
        return attempt.error or reason
    if not alert:
        attempt.mark("announced")
    _settle([attempt], _current_alerts(project), project.file, project.out)
    return attempt.error or reason


def after_freeze() -> None:
    """What the sentinel turns into once an overdue run's process is gone."""
    order = json.loads(os.environ.pop("DARS_SENTINEL_ORDER"))
    while os.getppid() == order["pid"]:  # its files close one by one
        time.sleep(0.05)
    found = essentials(order["project"], order["out"], order["overrides"])
    for attempt in Attempt.find(found.out) if found.out else ():
        if found.out and str(attempt.folder) == order["folder"] and attempt.claim():
            print(f"error: {attempt.error}\n{attempt.outcome()}", file=sys.stderr)
            _settle([attempt], found.alerts, found.file, found.out)


def _settle(attempts: Sequence[Attempt], settings: AlertSettings, file: Path, out: Path) -> None:
    announce_failures(attempts, settings, file)
    store(out)


def _current_alerts(project: Project) -> AlertSettings:
    """Those with which it was loaded; or if there were none, those that have been added since."""
    alerts = project.settings.alerts
    return alerts if addresses(alerts) else essentials(project.file, project.out, ()).alerts
