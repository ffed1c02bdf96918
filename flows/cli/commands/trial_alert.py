"""The command `dars test-alert`."""

from dataclasses import asdict

from typer import Exit

from dars_tasks.domain.findings import bad_input

from .. import terminal
from ..options import HERE, Json, Overrides, ProjectArgument, Verbose, load


def test_alert(
    project: ProjectArgument = HERE, overrides: Overrides = None, as_json: Json = False, verbose: Verbose = False
) -> None:
    """Send a trial alert to each of the project's alert URLs."""
    from dars_tasks.runs.alerts.sending import URLS_VARIABLE, Alert, send

    loaded = load(project, None, overrides)
    trial = Alert("a trial alert", "Nothing is wrong. If a run fails, you will be told here.", "info")
    deliveries = send(loaded.settings.alerts, loaded.file, trial)
    if not deliveries:
        message = f'There is nowhere to send it. Add [alerts] with urls = ["..."], or set {URLS_VARIABLE}.'
        raise bad_input("settings", message, str(loaded.file))
    lines = [f"{delivery.to} {delivery.fault or 'took the message'}." for delivery in deliveries]
    terminal.present(as_json, {"deliveries": [asdict(delivery) for delivery in deliveries]}, ["\n".join(lines)])
    if any(delivery.fault for delivery in deliveries):
        raise Exit(1)
