"""From a sales export alone to a project that runs."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ...domain.findings import bad_input
from ...domain.progress import Progress, silent
from ...formats import limits
from ...formats.source import Source
from .example import require_free, write_new
from .guesses import Ask, Guess, Guesses
from .id_columns import find_customer, find_item, find_name
from .initial_catalog import make_offer
from .layout import find_layout
from .lines import Lines
from .measures import find_date, measures_by_cells, measures_by_header
from .roles import QUESTIONS, Roles
from .sample import open_export
from .statuses import drop_free_lines, filter_by_status
from .subscriptions import end_subscriptions
from .writing import OTHERS, REQUIREMENTS, settings_text, table_bytes

_FIRST = ("sheet", "header", "decimal", "layout", "separator", *QUESTIONS)  # of the guesses, as they are shown
_UNMAPPED = ("customer", "quantity", "date", "order", "line_id")  # a column of such a name is read unless left out


@dataclass(frozen=True)
class Started:
    files: list[str]
    guesses: list[Guess]


def start_from_export(
    path: Path, target: Path, stated: Mapping[str, str], ask: Ask | None = None, progress: Progress = silent
) -> Started:
    """`stated` has the header or position of the columns that are not to be guessed. The export stays where it is."""
    require_free(("dars.toml", REQUIREMENTS), target)
    if not os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on a name that is too long or forbidden
        raise bad_input("no_file", "There is no such file. Name one export: dars init DIR --from EXPORT", str(path))
    progress(f"reading {path.name}")
    guesses, source = (
        Guesses(ask, settings={"path": _reference(path, target)}),
        Source(str(path), path, limits.LARGE_TABLE_BYTES),
    )
    with source.unchanged():
        export = open_export(source, guesses)
    if not stated and any(column.words == "issue key" for column in export.columns):
        message = "This is a backlog, not sales. Start from an export of sales, then name this under [requirements]."
        raise bad_input("format", message, export.name)
    roles = _find_roles(Roles(export, stated, guesses))
    lines = Lines(roles)
    end_subscriptions(lines)
    filter_by_status(lines)
    drop_free_lines(lines)
    lines.settle()
    _map_columns(roles, lines)
    offer = make_offer(lines.purchases(), roles)
    files = {"dars.toml": settings_text(guesses, offer).encode(), REQUIREMENTS: table_bytes(offer.requirements)}
    if offer.others.height:
        files[OTHERS] = table_bytes(offer.others)
    return Started(write_new(files, target), sorted(guesses.made, key=_place))


def _find_roles(roles: Roles) -> Roles:
    find_date(roles)
    find_layout(roles)
    measures_by_header(roles)
    if roles.layout == "long":
        find_item(roles)
    find_customer(roles)
    if roles.layout == "long":
        measures_by_cells(roles)
        find_name(roles)
    return roles


def _place(guess: Guess) -> int:
    return _FIRST.index(guess.topic) if guess.topic in _FIRST else len(_FIRST)


def _map_columns(roles: Roles, lines: Lines) -> None:
    export, guesses = roles.export, roles.guesses
    listed = "requirements" if roles.layout == "list" else "requirement"
    mapped = {role: lines.mapped[role] for role in (*QUESTIONS, "until") if role in lines.mapped}
    columns: dict[str, object] = {listed if role == "requirement" else role: it.key for role, it in mapped.items()}
    if listed == "requirements" and listed not in columns and roles.free():
        columns[listed] = [column.key for column in export.baskets]
    ticks = {column.words for column in roles.ticks}
    columns |= {role: "" for role in _UNMAPPED if role not in {*columns, *ticks} and export.header.locate(role)}
    if columns:
        guesses.settings["columns"] = columns
    if roles.layout != "long" and "customer" not in lines.mapped:
        guesses.note("customer", "each row is another", "no column names them")
    # With too few names to know it by, the reader could take another row for the header.
    if not export.reading.header or not (roles.ticks or any(it.named for it in lines.mapped.values())):
        guesses.settings |= export.reading.model_dump(include={"skip_rows", "delimiter"}, exclude_defaults=True)


def _reference(path: Path, target: Path) -> str:
    """Relative if the export is in or beside the project's folder, so that both can be moved together."""
    path, target = path.parent.resolve() / path.name, target.resolve()
    reference = os.path.relpath(path, target) if path.is_relative_to(target.parent) else str(path)
    if reference != reference.encode(errors="replace").decode():
        raise bad_input("no_file", "Its name is not UTF-8, so no TOML file can hold it. Rename it.", "--from")
    return f"./{reference}" if reference.startswith("~") else reference
