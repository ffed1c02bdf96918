"""Write docs/reference/settings.md from the models in dars_tasks/settings: python docs/generate_settings.py"""

import json
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import SecretStr
from pydantic.fields import FieldInfo

from dars_tasks.settings.accounts import AccountsSettings
from dars_tasks.settings.project import Settings
from dars_tasks.settings.reading import TableSettings
from dars_tasks.settings.sales import SalesSettings
from dars_tasks.settings.validation_errors import section_class

PAGE = Path(__file__).parent / "reference" / "settings.md"

INTRODUCTION = """\
<!-- Generated from dars_tasks/settings. Edit the descriptions there, and run: python docs/generate_settings.py -->

# Settings

`dars.toml` holds the settings, and paths are relative to it. Each heading below is a section of that file, such as
`[selection]`. An unknown key is an error that suggests the nearest known one. A blank default means that the key is
not set.

`--set section.key=VALUE` overrides a setting for one command. A tier or a release goes by its name, as in
`--set tiers.basic.price=40` or `--set releases.Q1.capacity.web=30`."""

TABLE_KEYS_HEADING = "Keys of every table"
TABLE_KEYS_LINK = "[keys of every table](#keys-of-every-table)"

# Each type's name, for one value and for several.
TYPE_NAMES = {
    str: ("text", "texts"),
    SecretStr: ("text", "texts"),
    int: ("whole number", "whole numbers"),
    float: ("number", "numbers"),
    Any: ("value", "values"),
    bool: ("`true` or `false`", "booleans"),
}
BOUND_NAMES = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def render_page() -> str:
    """Return the text of the page: a heading for each section, and last the keys that all input tables share."""
    parts = [INTRODUCTION, f"Sections: {section_links(list(Settings.model_fields))}."]
    table_sections = []
    for name, field in Settings.model_fields.items():
        section = section_class(field.annotation)
        keys = section.model_fields
        parts += [f"## {name}", str(field.description)]
        if issubclass(section, TableSettings):
            table_sections.append(name)
            parts.append(f"It takes the {TABLE_KEYS_LINK}, such as `path` and `columns`.")
            keys = {key: value for key, value in keys.items() if not is_shared_key(key, value, TableSettings)}
        if issubclass(section, AccountsSettings):
            shared = [key for key in keys if is_shared_key(key, keys[key], SalesSettings)]
            parts[-1] += f" It also takes these keys of [sales](#sales): {', '.join(f'`{key}`' for key in shared)}."
            keys = {key: value for key, value in keys.items() if key not in shared}
        if keys:
            parts.append(render_keys(keys))
    parts += [
        f"## {TABLE_KEYS_HEADING}",
        f"These keys say where an input table is and how to read it. They go in {section_links(table_sections)}.",
        render_keys(TableSettings.model_fields),
    ]
    return "\n\n".join(parts) + "\n"


def section_links(names: list[str]) -> str:
    """Link to each of these sections."""
    return ", ".join(f"[{name}](#{name})" for name in names)


def is_shared_key(key: str, field: FieldInfo, other: type[TableSettings]) -> bool:
    """Say whether a section has this key as the `other` has it, without describing it anew."""
    shared = other.model_fields.get(key)
    return shared is not None and shared.description == field.description


def render_keys(fields: dict[str, FieldInfo]) -> str:
    """Return a Markdown table with a row for each key."""
    rows = ["| Key | Takes | Default | Meaning |", "|---|---|---|---|"]
    for key, field in fields.items():
        takes = describe_type(field.annotation) + describe_bounds(field)
        cells = [f"`{key}`", takes, describe_default(field), str(field.description)]
        rows.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(rows)


def describe_type(annotation: object, plural: bool = False) -> str:
    """Word a type in the terms of TOML, such as "list of texts"."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return describe_type(arguments[0], plural) + describe_bounds(arguments[1])
    if origin is Literal:
        return either([f"`{as_toml(choice)}`" for choice in arguments])
    if origin in (Union, UnionType):
        return describe_union(arguments, plural)
    if origin is tuple:
        noun = "lists" if plural else "list"
        return f"{noun} of {describe_type(arguments[0], plural=True)}"
    if origin is dict:
        return f"table of {describe_type(arguments[1], plural=True)}"
    one, several = TYPE_NAMES[annotation]
    return several if plural else one


def describe_union(options: tuple[object, ...], plural: bool) -> str:
    """Word a choice of types. None stands for a key that is not set, and numbers include the whole ones."""
    implied: list[object] = [NoneType]
    if float in options:
        implied.append(int)
    return either([describe_type(option, plural) for option in options if option not in implied])


def either(options: list[str]) -> str:
    """Join options as "a, b or c"."""
    if len(options) == 1:
        return options[0]
    return f"{', '.join(options[:-1])} or {options[-1]}"


def describe_bounds(field: FieldInfo) -> str:
    """Word a field's bounds so that they can follow its type, such as ", from 0 to 1". Empty if it has none."""
    bounds = {}
    for constraint in field.metadata:
        if getattr(constraint, "min_length", 0):
            return ", not empty"
        for kind in BOUND_NAMES:
            if hasattr(constraint, kind):
                bounds[kind] = f"{getattr(constraint, kind):,.12g}"
    if not bounds:
        return ""
    if bounds.keys() == {"ge", "le"}:
        return f", from {bounds['ge']} to {bounds['le']}"
    return ", " + " and ".join(f"{words} {bounds[kind]}" for kind, words in BOUND_NAMES.items() if kind in bounds)


def describe_default(field: FieldInfo) -> str:
    """Give a field's default as TOML, or nothing if it is unset by default."""
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    if default is None:
        return ""
    return f"`{as_toml(default)}`"


def as_toml(value: object) -> str:
    """Spell a value as TOML, which for texts, numbers, lists and the empty table is the same as JSON."""
    return json.dumps(value)


if __name__ == "__main__":
    PAGE.write_text(render_page(), encoding="utf-8")
