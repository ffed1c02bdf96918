"""What a failure needs of the settings, read as far as they can be: the failure may be that they are wrong."""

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
class Essentials:
    file: Path
    out: Path | None  # None if it cannot be told
    timeout: float
    alerts: AlertSettings
    settings: str = "{}"  # as they are stored


def essentials(project: str | Path, out: str | Path | None, overrides: Sequence[str]) -> Essentials:
    with suppress(InputError):
        loaded = load_project(project, out, overrides)
        settings = loaded.settings
        stored = settings.model_dump_json()
        return Essentials(loaded.file, loaded.out, settings.execution.timeout, settings.alerts, stored)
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
    return Essentials(
        file,
        folder if known else None,
        _valid_part(ExecutionSettings, document.get("execution")).timeout,
        _valid_part(AlertSettings, document.get("alerts")),
    )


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
