"""What a failure needs of the settings, read as far as they can be: the failure may be that they are wrong."""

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
from .loading import apply_override, load_project, project_file, read_text
from .operation import AlertSettings, ExecutionSettings, OutputSettings
from .project import expanded
from .strict import Section

S = TypeVar("S", bound=Section)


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
    document: dict[str, Any] = {}
    file, whole = Path(project).absolute(), False
    with suppress(InputError):
        file = project_file(project).absolute()
        document, whole = _parse(read_text(file))
    for override in overrides:
        with suppress(InputError):
            apply_override(document, override)
    output = _valid_part(OutputSettings, document.get("output"))
    folder = expanded(out).absolute() if out is not None else file.parent / expanded(output.dir)
    named = out is not None or output.model_fields_set or (whole and "output" not in document)
    known = "\0" not in str(folder) and (named or (document and (folder / ".lock").exists()))
    if not os.path.exists(file) and not os.path.exists(folder):  # noqa: PTH110 (pathlib may raise)
        known = False  # the project has moved, and its old place must not be made again
    alerts = _valid_part(AlertSettings, document.get("alerts"))
    if fallback_alerts and not alerts.urls:
        alerts = fallback_alerts
    timeout = _valid_part(ExecutionSettings, document.get("execution")).timeout
    return FallbackSettings(file, folder if known else None, timeout, alerts)


def _parse(text: str) -> tuple[dict[str, Any], bool]:
    """All of it; or else of each section the longest start that is valid TOML. Says whether that was all."""
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text), True
    document: dict[str, Any] = {}
    for section in re.split(r"^(?=[ \t]*\[)", text, flags=re.MULTILINE):
        lines = section.splitlines()
        for length in range(min(len(lines), 100), 0, -1):
            with suppress(tomllib.TOMLDecodeError):
                document = tomllib.loads("\n".join(lines[:length])) | document
                break
    return document, False


def _valid_part(section: type[S], table: object) -> S:
    valid = {}
    for key, value in table.items() if isinstance(table, dict) else ():
        with suppress(ValidationError):
            section.model_validate({key: value})
            valid[key] = value
    return section.model_validate(valid)
