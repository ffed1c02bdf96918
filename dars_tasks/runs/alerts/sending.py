"""Sending an alert to the project's URLs. A URL is only ever named by its place and its service."""

import json
import os
import re
import socket
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ...settings.operation import AlertSettings
from ...settings.project import Project

MORE_URLS = "DARS_ALERT_URLS"

_REFERENCE = re.compile(r"\$\{(\w+)\}")
_SECONDS = 90  # the script keeps a far shorter limit of its own, once it has started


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


def warn_of_unset_variables(settings: AlertSettings) -> None:
    """Warn of each URL that names an environment variable which is not set, before an alert depends on it."""
    for url in addresses(settings):
        if fault := unset_variable(url):
            warn(f"An alert URL {fault}.")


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
                [sys.executable, "-P", Path(__file__).with_name("apprise_script.py")],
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


def _name(number: int, url: str) -> str:
    service = re.match(r"[a-z0-9]{1,20}://", url)
    return f"URL {number} ({service[0]})" if service else f"URL {number}"


def _encodable(text: str) -> str:
    return text.encode(errors="replace").decode()
