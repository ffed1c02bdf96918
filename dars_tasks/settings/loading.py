"""Reading dars.toml and the overrides from the command line into validated settings."""

import codecs
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..domain.findings import Finding, InputError, bad_input
from .overrides import Location, apply_override
from .project import Project, Settings, expand_home
from .validation_errors import describe_error, line_of


def load_project(project: str | Path = ".", out: str | Path | None = None, overrides: Sequence[str] = ()) -> Project:
    """Load a project from its folder or its TOML file. Each override reads `section.key=VALUE`.

    Raises one InputError that lists every invalid setting, each with its line.
    """
    file = project_file(project)
    text = read_settings_text(file)
    document = _parse_toml(text, file)
    overridden = [apply_override(document, override) for override in overrides]
    try:
        settings = Settings.model_validate(document)
    except ValidationError as invalid:
        findings = []
        for error in invalid.errors():
            message = describe_error(error)
            if _comes_from_override(error["loc"], overridden):
                findings.append(Finding("error", "settings", message, "--set"))
            else:
                findings.append(Finding("error", "settings", message, str(file), line_of(error["loc"], text)))
        raise InputError(findings) from None
    file = file.absolute()
    return Project(file, settings, output_folder(file, settings.output.dir, out))


def parse_settings(document: Mapping[str, object]) -> Settings:
    """Validate a mapping that is shaped like dars.toml. Raises one InputError that lists every invalid setting."""
    try:
        return Settings.model_validate(document)
    except ValidationError as invalid:
        raise InputError(Finding("error", "settings", describe_error(error)) for error in invalid.errors()) from None


def settings_from_overrides(overrides: Sequence[str]) -> Settings:
    """Return the default settings with these overrides applied."""
    document: dict[str, Any] = {}
    for override in overrides:
        apply_override(document, override)
    return parse_settings(document)


def project_file(project: str | Path) -> Path:
    """Return the TOML file of a project that is given by that file or by its folder."""
    path = expand_home(project)
    if path.is_dir():
        return path / "dars.toml"
    return path


def output_folder(file: Path, configured: str, out: str | Path | None) -> Path:
    """Return the absolute output folder: `out` if it is given, or else the one that the TOML file configures."""
    if out is not None:
        return expand_home(out).absolute()
    return file.parent / expand_home(configured)


def read_settings_text(file: Path) -> str:
    """Read a TOML file as UTF-8, or as UTF-16 if it has that byte-order mark, as some Windows programs write."""
    try:
        content = file.read_bytes()
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return content.decode("utf-16")
        return content.decode("utf-8-sig")
    except FileNotFoundError:
        message = "There is no such project. Name a folder that holds dars.toml, or make one with `dars init`."
    except UnicodeDecodeError:
        message = "This is not UTF-8 text. Name the project's TOML file, saved as UTF-8."
    except OSError as error:
        message = f"Cannot be read: {error.strerror}. Check the path and its permissions."
    raise bad_input("settings", message, str(file))


def _parse_toml(text: str, file: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = None
        if found := re.search(r"at line (\d+)", str(error)):  # before Python 3.14, only the text tells the line
            line = int(found[1])
        message = f"This is not valid TOML: {error}. Text needs quotes, and a Windows path 'single' ones."
        raise bad_input("settings", message, str(file), line) from None


def _comes_from_override(error_location: Location, overridden: Sequence[Location]) -> bool:
    """Say whether an error lies in an overridden setting, or concerns the whole of the section that holds one."""
    in_setting = any(error_location[: len(location)] == location for location in overridden)
    of_section = any(error_location == location[:-1] for location in overridden)
    return in_setting or of_section
