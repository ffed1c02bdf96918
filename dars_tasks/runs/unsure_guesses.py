"""Warnings of the guesses under `[[unsure]]`, for as long as what they decided stays as `dars init` wrote it."""

import math
from collections.abc import Mapping
from typing import Any

from ..domain.catalog import Catalog
from ..domain.findings import Finding
from ..domain.unsure import unsure_warning
from ..settings.project import Project, Settings

NOT_SET = ""


def unsure_warnings(project: Project, catalog: Catalog) -> list[Finding]:
    """Warn of each unsure guess that the user has neither confirmed nor changed."""
    if not project.settings.unsure:
        return []
    cells = _cells(catalog)
    findings = []
    for entry in project.settings.unsure:
        present = {key: cells.get(key) for key in entry.assumes}
        present |= {key: setting_at(project.settings, key) for key in entry.assumes if is_setting(key)}
        # A row that was removed changes no guess about the rows that are left.
        unchanged = [value == entry.assumes[key] for key, value in present.items() if value is not None]
        if not entry.assumes or (unchanged and all(unchanged)):
            findings.append(unsure_warning(entry.guess, _how_to_change(entry.assumes), project.file.name))
    return findings


def is_setting(key: str) -> bool:
    """Tell whether a key of `assumes` names a setting, and not a cell of a table."""
    return key.partition(".")[0] in Settings.model_fields


def setting_at(settings: Settings, key: str) -> Any:
    """Return a setting such as `sales.drop.Status` as TOML holds it. A tier or release goes by its name."""
    section, _, path = key.partition(".")
    value = settings.model_dump(mode="json", include={section}).get(section)
    while path and isinstance(value, dict | list):
        if isinstance(value, list):
            value = {entry["name"]: entry for entry in value if isinstance(entry, dict) and "name" in entry}
        if path in value:  # a header may have dots of its own
            return _without_nulls(value[path])
        name, _, path = path.partition(".")
        value = value.get(name)
    if path:
        return NOT_SET
    return _without_nulls(value)


def _without_nulls(value: Any) -> Any:
    if value is None:
        return NOT_SET
    if isinstance(value, dict):
        return {key: _without_nulls(inner) for key, inner in value.items() if inner is not None}
    if isinstance(value, list):
        return list(map(_without_nulls, value))
    return value


def _cells(catalog: Catalog) -> dict[str, object]:
    """Return the cells of the requirements and of the items, by their keys in `assumes`."""
    cells: dict[str, object] = {}
    columns = {"value": catalog.value, "cost": catalog.cost, "probability": catalog.stated_probability}
    for column, numbers in columns.items():
        for id_, number in zip(catalog.ids, numbers.tolist(), strict=True):
            cells[f"{column} of {id_}"] = NOT_SET
            if not math.isnan(number):
                cells[f"{column} of {id_}"] = number
    for item in catalog.items:
        cells[f"item {item.name}"] = [catalog.ids[position] for position in item.grants]
    return cells


def _how_to_change(assumes: Mapping[str, object]) -> str:
    if not assumes:
        return ""
    first = next(iter(assumes))
    if is_setting(first):
        return f" If not, change {first}."
    if first.startswith("item "):
        return " If not, edit the items table."
    return " If not, edit the requirements."
