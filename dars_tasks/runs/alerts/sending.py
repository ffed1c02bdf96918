"""Sending an alert to the project's URLs.

URLs hold secrets, so messages name one only by its place in the list and by its service.
"""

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

URLS_VARIABLE = "DARS_ALERT_URLS"  # the environment variable whose URLs are added to those of the settings

_VARIABLE = re.compile(r"\$\{(\w+)\}")
# Spaces or commas, but only before a scheme, since a URL may hold commas of its own.
_BETWEEN_URLS = re.compile(r"[\s,]+(?=[\w+.-]+://)")
_SECONDS_FOR_THE_SCRIPT = 90  # it has a far shorter limit of its own, once it has started


@dataclass(frozen=True)
class Alert:
    """A message for the alert URLs. The project's name is added to it when it is sent."""

    title: str
    text: str
    type: Literal["info", "warning", "failure"] = "failure"


@dataclass(frozen=True)
class Delivery:
    """How sending to one URL went. `dars test-alert --json` prints these fields under their names."""

    to: str  # such as "URL 1 (json://)"
    fault: str | None  # why it was not delivered, worded to follow `to`; None if it was


def send(settings: AlertSettings, settings_file: Path, alert: Alert) -> list[Delivery]:
    """Send an alert to every URL, and return how each delivery went. This never raises."""
    urls = _alert_urls(settings)
    failures = {url: _describe_unset_variable(url) for url in urls}
    complete_urls = [url for url in urls if failures[url] is None]
    if complete_urls:
        failures |= _send_through_apprise(complete_urls, settings_file, alert)
    return [Delivery(_public_name(number, url), failures[url]) for number, url in enumerate(urls, start=1)]


def send_or_warn(settings: AlertSettings, settings_file: Path, alert: Alert) -> None:
    """Send an alert, and warn on standard error of each URL that did not take it."""
    for delivery in send(settings, settings_file, alert):
        if delivery.fault:
            warn(f"No alert was sent: {delivery.to} {delivery.fault}. Try it with `dars test-alert`.")


def announce(project: Project, title: str, text: str) -> None:
    """Send an alert about a failure outside any run."""
    send_or_warn(project.settings.alerts, project.file, Alert(title, text))


def warn_of_unset_variables(settings: AlertSettings) -> None:
    """Warn of each URL that names an environment variable which is not set, before an alert depends on it."""
    for url in _alert_urls(settings):
        if reason := _describe_unset_variable(url):
            warn(f"An alert URL {reason}.")


def warn(message: str) -> None:
    """Print a warning on standard error."""
    print(f"warning: {message}", file=sys.stderr, flush=True)


def _alert_urls(settings: AlertSettings) -> list[str]:
    """List the URLs of the settings and of the environment, each once, with their variables filled in."""
    urls = [url.get_secret_value() for url in settings.urls]
    urls += [url for url in _BETWEEN_URLS.split(os.environ.get(URLS_VARIABLE, "").strip()) if url]
    return list(dict.fromkeys(_fill_in_variables(url) for url in urls))


def _fill_in_variables(url: str) -> str:
    """Replace each `${NAME}` with that environment variable. One that is unset or empty stays as it is written."""
    return _VARIABLE.sub(lambda reference: os.environ.get(reference[1]) or reference[0], url).strip()


def _describe_unset_variable(url: str) -> str | None:
    """Say which variable a filled-in URL still lacks, or return None if it lacks none."""
    if reference := _VARIABLE.search(url):
        return f"needs the environment variable {reference[1]}, which is not set"
    return None


def _send_through_apprise(urls: list[str], settings_file: Path, alert: Alert) -> dict[str, str | None]:
    """Run apprise_script.py, and return for each URL why it failed, or None."""
    request = {
        "urls": urls,
        "title": _encodable(f"DARS {settings_file.parent.name}: {alert.title}"),
        "text": _encodable(f"{alert.text}\n\nProject: {settings_file} on {socket.gethostname()}"),
        "type": alert.type,
    }
    try:
        script = subprocess.run(
            [sys.executable, "-P", Path(__file__).with_name("apprise_script.py")],
            input=json.dumps(request).encode(),
            capture_output=True,
            timeout=_SECONDS_FOR_THE_SCRIPT,
            check=True,
        )
        return dict(zip(urls, json.loads(script.stdout), strict=True))
    except (OSError, ValueError, subprocess.SubprocessError):
        return dict.fromkeys(urls, "was not tried, since Apprise did not start")


def _public_name(number: int, url: str) -> str:
    """Name a URL without giving away its secrets."""
    if service := re.match(r"[a-z0-9]{1,20}://", url):
        return f"URL {number} ({service[0]})"
    return f"URL {number}"


def _encodable(text: str) -> str:
    """Replace what UTF-8 cannot encode, such as the undecodable bytes of a file's name."""
    return text.encode(errors="replace").decode()
