"""The settings that it takes to store and announce a failure, read as far as they are valid.

The failure may be that the settings are wrong, so a mistake in one of them must not hide the others.
"""

import os
import re
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from ..domain.findings import InputError
from .loading import load_project, output_folder, project_file, read_settings_text
from .operation import AlertSettings, ExecutionSettings, OutputSettings
from .overrides import apply_override
from .section import SettingsSection

S = TypeVar("S", bound=SettingsSection)

# Of each section of a broken file. Every shorter start is parsed anew, so the work grows with the square of this.
_MOST_LINES_TO_SALVAGE = 100


@dataclass(frozen=True)
class FallbackSettings:
    """The settings that it takes to store and announce a failure."""

    file: Path
    out: Path | None  # None if it cannot be told
    timeout: float
    alerts: AlertSettings
    as_json: str = "{}"  # all the settings as they are stored, if they are valid


def read_fallback_settings(
    project: str | Path, out: str | Path | None, overrides: Sequence[str], fallback_alerts: AlertSettings | None = None
) -> FallbackSettings:
    """Read as much of the settings as is valid. `fallback_alerts` count if broken settings give no alert URL."""
    with suppress(InputError):
        loaded = load_project(project, out, overrides)
        settings = loaded.settings
        as_json = settings.model_dump_json()
        return FallbackSettings(loaded.file, loaded.out, settings.execution.timeout, settings.alerts, as_json)

    file = Path(project).absolute()
    document: dict[str, Any] = {}
    is_valid_toml = False
    with suppress(InputError):
        file = project_file(project).absolute()
        document, is_valid_toml = _salvage_toml(read_settings_text(file))
    for override in overrides:
        with suppress(InputError):
            apply_override(document, override)

    folder = _trusted_output_folder(file, out, document, is_valid_toml)
    alerts = _valid_part(AlertSettings, document.get("alerts"))
    if fallback_alerts and not alerts.urls:
        alerts = fallback_alerts
    timeout = _valid_part(ExecutionSettings, document.get("execution")).timeout
    return FallbackSettings(file, folder, timeout, alerts)


def _trusted_output_folder(
    file: Path, out: str | Path | None, document: dict[str, Any], is_valid_toml: bool
) -> Path | None:
    """Return the output folder of broken settings, or None if it would only be a guess."""
    output = _valid_part(OutputSettings, document.get("output"))
    folder = output_folder(file, output.dir, out)
    if "\0" in str(folder):
        return None
    if not os.path.exists(file) and not os.path.exists(folder):  # noqa: PTH110 (pathlib may raise)
        return None  # the project has moved, and its old place must not be made again
    if out is not None or output.model_fields_set:
        return folder
    if is_valid_toml and "output" not in document:  # the default is meant
        return folder
    if document and (folder / ".lock").exists():  # earlier runs have used the default
        return folder
    return None


def _salvage_toml(text: str) -> tuple[dict[str, Any], bool]:
    """Parse the text, or else the longest valid start of each section. Also return whether all of it was valid."""
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text), True
    document: dict[str, Any] = {}
    for section in re.split(r"^(?=[ \t]*\[)", text, flags=re.MULTILINE):
        lines = section.splitlines()
        for length in range(min(len(lines), _MOST_LINES_TO_SALVAGE), 0, -1):
            with suppress(tomllib.TOMLDecodeError):
                document = tomllib.loads("\n".join(lines[:length])) | document
                break
    return document, False


def _valid_part(section: type[S], table: object) -> S:
    """Make a section from those keys of a TOML table that are valid, with the others at their defaults."""
    valid = {}
    if isinstance(table, dict):
        for key, value in table.items():
            with suppress(ValidationError):
                section.model_validate({key: value})
                valid[key] = value
    return section.model_validate(valid)
