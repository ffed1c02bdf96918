"""Reading dars.toml and the overrides from the command line."""

import codecs
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from ..domain.findings import Finding, InputError, bad_input, suggestion
from .project import Project, Settings, expanded

Location = tuple[int | str, ...]


def load_project(project: str | Path = ".", out: str | Path | None = None, overrides: Sequence[str] = ()) -> Project:
    """Load a project folder or TOML file. Each override reads `section.key=VALUE`."""
    file = project_file(project)
    text = read_text(file)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"at line (\d+)", str(error))
        message = f"This is not valid TOML: {error}. Text needs quotes, and a Windows path 'single' ones."
        raise bad_input("settings", message, str(file), int(line[1]) if line else None) from None
    overridden = [apply_override(document, override) for override in overrides]
    try:
        settings = Settings.model_validate(document)
    except ValidationError as error:
        problems = []
        for detail in error.errors():
            if any(detail["loc"][: len(keys)] == keys or keys[:-1] == detail["loc"] for keys in overridden):
                problems.append(Finding("error", "settings", _explain(detail), "--set"))
            else:
                problems.append(Finding("error", "settings", _explain(detail), str(file), _line(text, detail["loc"])))
        raise InputError(problems) from None
    file = file.absolute()
    folder = expanded(out) if out is not None else file.parent / expanded(settings.output.dir)
    return Project(file, settings, folder.absolute())


def parse_settings(document: Mapping[str, object]) -> Settings:
    """Settings from a mapping shaped like dars.toml."""
    try:
        return Settings.model_validate(document)
    except ValidationError as error:
        raise InputError(Finding("error", "settings", _explain(detail)) for detail in error.errors()) from None


def settings_from_overrides(overrides: Sequence[str]) -> Settings:
    document: dict[str, Any] = {}
    for override in overrides:
        apply_override(document, override)
    return parse_settings(document)


def project_file(project: str | Path) -> Path:
    given = expanded(project)
    return given / "dars.toml" if given.is_dir() else given


def read_text(file: Path) -> str:
    try:
        raw = file.read_bytes()
        return raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except FileNotFoundError:
        message = "There is no such project. Name a folder that holds dars.toml, or make one with `dars init`."
    except UnicodeDecodeError:
        message = "This is not UTF-8 text. Name the project's TOML file, saved as UTF-8."
    except OSError as error:
        message = f"Cannot be read: {error.strerror}. Check the path and its permissions."
    raise bad_input("settings", message, str(file))


def apply_override(document: dict[str, Any], override: str) -> Location:
    """Apply one override and return where it landed. A tier is addressed by name: `tiers.basic.price=40`."""
    path, equals, text = override.partition("=")
    keys: list[Any] = path.strip().split(".")
    if not equals or not all(keys):
        raise bad_input(
            "settings", f"'{_masked(override)}' should read section.key=VALUE, such as selection.solver=cbc.", "--set"
        )
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text
    table: Any = document
    for depth, key in enumerate(keys[:-1]):
        if isinstance(table, list):
            names = [str(entry.get("name")) if isinstance(entry, dict) else "" for entry in table]
            if key not in names:
                kind = "release" if keys[0] == "releases" else "tier"
                raise bad_input("settings", f"There is no {kind} '{key}'.{suggestion(key, names)}", "--set")
            keys[depth] = names.index(key)
            table = table[keys[depth]]
        elif isinstance(table, dict):
            table = table.setdefault(key, {})
    if not isinstance(table, dict):
        raise bad_input(
            "settings", f"'{_masked(path)}' is not a setting. For a tier, write tiers.NAME.key=VALUE.", "--set"
        )
    if keys[0] == "tiers":  # a new price replaces the old one in either spelling
        limit = keys[-1].removesuffix("_percent")
        table.pop(limit, None)
        table.pop(f"{limit}_percent", None)
    table[keys[-1]] = value
    return tuple(keys)


def _explain(detail: Any) -> str:
    location: Location = detail["loc"]
    name = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    name = _masked(name)
    if detail["type"] == "extra_forbidden":
        known = _keys(location[:-1])
        return f"Unknown setting {name}.{suggestion(str(location[-1]), known) or ' Known here: ' + ', '.join(known)}"
    if detail["type"] == "missing":
        return f"{name} is missing. Add it."
    if detail["type"] == "value_error":
        return f"{name}: {detail['ctx']['error']}."
    expected = {
        "tuple_type": "should be a list in square brackets",
        "model_type": "should be a [section]",
        "dict_type": "should be a table such as { key = value }",
    }
    should = expected.get(detail["type"], detail["msg"].removeprefix("Input "))
    return f"{name} {should}, not {_masked(repr(detail['input']))}."


def _masked(text: str) -> str:
    """Messages are stored and shown, and a misplaced alert URL holds a secret."""
    return re.sub(r"://[^\s'\"]+", "://...", text)


def _keys(location: Location) -> list[str]:
    """The keys that the section at `location` knows."""
    section: type[BaseModel] = Settings
    for part in location:
        if isinstance(part, str):
            annotation = section.model_fields[part].annotation
            candidates = (annotation, *get_args(annotation))
            section = next(kind for kind in candidates if isinstance(kind, type) and issubclass(kind, BaseModel))
    return list(section.model_fields)


def _line(text: str, location: Location) -> int | None:
    """The line of a key, or failing that of its section. tomllib keeps no positions."""
    if not location:
        return None
    skip = next((part for part in location[1:2] if isinstance(part, int)), 0)
    key = next((part for part in location[1:] if isinstance(part, str)), None)
    lines = list(enumerate(text.splitlines(), start=1))
    opens = re.compile(rf"\s*\[*\s*{re.escape(str(location[0]))}\s*[\]=]")
    headers = [number for number, line in lines if opens.match(line)]
    if len(headers) <= skip:
        return None
    for number, line in lines[headers[skip] :]:
        if line.lstrip().startswith("["):
            break
        if line.partition("=")[0].strip() == key:
            return number
    return headers[skip]
