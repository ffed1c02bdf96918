"""Wording Pydantic's validation errors for the author of dars.toml, and finding their lines."""

import re
from typing import TYPE_CHECKING, get_args

from pydantic import BaseModel

from ..domain.findings import suggestion
from .overrides import Location, mask_urls
from .project import Settings

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

# By Pydantic's type of error. Its own messages would speak of Python's types.
_EXPECTED_IN_TOML = {
    "tuple_type": "should be a list in square brackets",
    "model_type": "should be a [section]",
    "dict_type": "should be a table such as { key = value }",
}


def describe_error(error: "ErrorDetails") -> str:
    """Say which setting is wrong, and what it should be."""
    name = _setting_name(error["loc"])
    match error["type"]:
        case "extra_forbidden":
            known = _known_keys(error["loc"][:-1])
            hint = suggestion(str(error["loc"][-1]), known) or f" Known here: {', '.join(known)}"
            return f"Unknown setting {name}.{hint}"
        case "missing":
            return f"{name} is missing. Add it."
        case "value_error":  # raised by one of the sections' own validators
            return f"{name}: {error['ctx']['error']}."
    expectation = _EXPECTED_IN_TOML.get(error["type"], error["msg"].removeprefix("Input "))
    return f"{name} {expectation}, not {mask_urls(repr(error['input']))}."


def line_of(location: Location, text: str) -> int | None:
    """Find the line of a key in the text of dars.toml, or failing that of its section. tomllib gives no positions."""
    if not location:
        return None
    section, *rest = location
    entry = 0  # which of the [[tiers]] or [[releases]]
    if rest and isinstance(rest[0], int):
        entry = rest[0]
    key = next((part for part in rest if isinstance(part, str)), None)

    lines = list(enumerate(text.splitlines(), start=1))
    opens_section = re.compile(rf"\s*\[*\s*{re.escape(str(section))}\s*[\]=]")
    section_lines = [number for number, line in lines if opens_section.match(line)]
    if len(section_lines) <= entry:
        return None
    for number, line in lines[section_lines[entry] :]:
        if line.lstrip().startswith("["):
            break
        if line.partition("=")[0].strip() == key:
            return number
    return section_lines[entry]


def _setting_name(location: Location) -> str:
    """Spell a location as messages do, such as `tiers[2].price` for the second tier's price."""
    name = ""
    for part in location:
        if isinstance(part, int):
            name += f"[{part + 1}]"
        else:
            name += f".{part}"
    return mask_urls(name.lstrip("."))


def _known_keys(location: Location) -> list[str]:
    """List the keys that the section at this location takes."""
    section: type[BaseModel] = Settings
    for part in location:
        if isinstance(part, str):
            section = section_class(section.model_fields[part].annotation)
    return list(section.model_fields)


def section_class(annotation: object) -> type[BaseModel]:
    """Return the class of a section from its field's annotation, which may make it optional or a list of entries."""
    for candidate in (annotation, *get_args(annotation)):
        if isinstance(candidate, type) and issubclass(candidate, BaseModel):
            return candidate
    raise TypeError(f"{annotation} is no section")
