"""Applying the overrides of `--set section.key=VALUE` to settings that are not yet validated."""

import re
import tomllib
from typing import Any

from ..domain.findings import bad_input, suggestion

# The path to a setting as Pydantic gives it: keys, and positions in lists, such as ("tiers", 0, "price").
Location = tuple[int | str, ...]

_REPLACED_KEYS = {"url": ("path",), "path": ("url", "query")}


def apply_override(document: dict[str, Any], override: str) -> Location:
    """Change one setting in a parsed TOML document, and return its location.

    A tier or a release is addressed by name, as in `tiers.basic.price=40`.
    """
    path, equals_sign, text = override.partition("=")
    keys = path.strip().split(".")
    if not equals_sign or not all(keys):
        message = f"'{mask_urls(override)}' should read section.key=VALUE, such as selection.solver=cbc."
        raise bad_input("settings", message, "--set")
    *parents, key = keys
    location: list[int | str] = []
    table: Any = document
    for parent in parents:
        if isinstance(table, list):
            position = _position_of_entry(table, parent, section=keys[0])
            location.append(position)
            table = table[position]
        elif isinstance(table, dict):
            location.append(parent)
            table = table.setdefault(parent, {})
    if not isinstance(table, dict):
        message = f"'{mask_urls(path)}' is not a setting. For a tier, write tiers.NAME.key=VALUE."
        raise bad_input("settings", message, "--set")
    if keys[0] == "tiers":  # a new price or budget replaces the old one, be that an amount or a percentage
        limit = key.removesuffix("_percent")
        table.pop(limit, None)
        table.pop(f"{limit}_percent", None)
    if len(keys) == 2:  # a database replaces a table's file, and a file its database
        for replaced in _REPLACED_KEYS.get(key, ()):
            table.pop(replaced, None)
    table[key] = _parse_value(text)
    return (*location, key)


def mask_urls(text: str) -> str:
    """Hide all of each URL but its scheme. Messages are stored and shown, and a misplaced URL holds a secret."""
    without_login = re.sub(r"://.*@", "://", text, flags=re.DOTALL)  # a password may hold spaces and quotes
    return re.sub(r"://[^\s'\"]+", "://...", without_login)


def _parse_value(text: str) -> object:
    """Read a value as TOML. Anything else is text, which therefore needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _position_of_entry(entries: list[object], name: str, section: str) -> int:
    """Find a tier or a release by its name."""
    names = [str(entry.get("name")) if isinstance(entry, dict) else "" for entry in entries]
    if name in names:
        return names.index(name)
    kind = "release" if section == "releases" else "tier"
    raise bad_input("settings", f"There is no {kind} '{name}'.{suggestion(name, names)}", "--set")
