"""What an alert says, and sending it. A URL is only ever named by its place and its service."""

import json
import os
import re
import socket
import subprocess
import sys
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from ...settings.operation import AlertSettings
from ...settings.project import Project
from ...warehouse.attempts import Attempt, name_of

MORE_URLS = "DARS_ALERT_URLS"

_REFERENCE = re.compile(r"\$\{(\w+)\}")
_SECONDS = 90  # the courier keeps a far shorter limit of its own, once it has started
_LONGEST_REASON = 1500


@dataclass(frozen=True)
class Alert:
    title: str
    text: str
    type: Literal["info", "warning", "failure"] = "failure"


@dataclass(frozen=True)
class Delivery:
    to: str
    fault: str | None


def addresses(settings: AlertSettings) -> list[str]:
    more = re.split(r"[\s,]+(?=[\w+.-]+://)", os.environ.get(MORE_URLS, "").strip())
    given = [*(url.get_secret_value() for url in settings.urls), *filter(None, more)]
    filled = (_REFERENCE.sub(lambda name: os.environ.get(name[1]) or name[0], url).strip() for url in given)
    return list(dict.fromkeys(filled))


def unset_variable(url: str) -> str | None:
    found = _REFERENCE.search(url)
    return f"needs the environment variable {found[1]}, which is not set" if found else None


def send(settings: AlertSettings, file: Path, alert: Alert) -> list[Delivery]:
    """Never raises, and does nothing unless there are URLs. `file` is the project's."""
    urls = addresses(settings)
    faults = {url: unset_variable(url) for url in urls}
    if whole := [url for url in urls if not faults[url]]:
        order = {
            "urls": whole,
            "title": _encodable(f"DARS {file.parent.name}: {alert.title}"),
            "text": _encodable(f"{alert.text}\n\nProject: {file} on {socket.gethostname()}"),
            "type": alert.type,
        }
        try:
            answer = subprocess.run(
                [sys.executable, "-P", Path(__file__).with_name("courier.py")],
                input=json.dumps(order).encode(),
                capture_output=True,
                timeout=_SECONDS,
                check=True,
            )
            faults.update(zip(whole, json.loads(answer.stdout), strict=True))
        except (OSError, ValueError, subprocess.SubprocessError):
            faults.update(dict.fromkeys(whole, "was not tried, since Apprise did not start"))
    return [Delivery(_name(number, url), faults[url]) for number, url in enumerate(urls, start=1)]


def send_or_warn(settings: AlertSettings, file: Path, alert: Alert) -> None:
    for delivery in send(settings, file, alert):
        if delivery.fault:
            warn(f"No alert was sent: {delivery.to} {delivery.fault}. Try it with `dars test-alert`.")


def announce(project: Project, title: str, text: str) -> None:
    """Tell of a fault outside any run."""
    send_or_warn(project.settings.alerts, project.file, Alert(title, text))


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr, flush=True)


def about_failure(attempt: Attempt) -> Alert:
    reason = attempt.error or ""
    ending = "was killed" if attempt.finished_at is None else "failed"
    if attempt.timeout and reason == attempt.timed_out():
        ending = "timed out"
    if len(reason) > _LONGEST_REASON:
        reason = f"{reason[:_LONGEST_REASON]}...\nThe rest is in the column `error` of `runs`."
    began = f"It began at {datetime.fromisoformat(attempt.started_at):%Y-%m-%d %H:%M} UTC."
    return Alert(f"the {name_of(attempt.kind)} {ending}", f"{reason}\n{attempt.outcome()} {began}")


def _name(number: int, url: str) -> str:
    service = re.match(r"[a-z0-9]{1,20}://", url)
    return f"URL {number} ({service[0]})" if service else f"URL {number}"


def _encodable(text: str) -> str:
    return text.encode(errors="replace").decode()
