"""Whether an export has a row for each purchase, a list in a cell, or a column for each requirement."""

import re

from .column import Column
from .id_columns import items_by_header
from .roles import Roles

# Columns of yes and no that are no requirement.
_NO_FEATURE = re.compile(
    r"(is |has )?(status|finished|progress|duration.*|consent|newsletter|.*opt ?in|accepts .*|active|paid|trial|test|"
    r"demo|deleted|churned|cancel+ed|refunded|total|sum|count|age|children|seats|users)"
)


def find_layout(roles: Roles) -> None:
    if roles.export.baskets and roles.is_open("requirement"):
        roles.layout, reason = "list", "each row is a basket, with an item in each cell"
    elif ticks := _ticks(roles):
        roles.layout, roles.ticks = "wide", ticks
        reason = f"{len(ticks):,} columns say of each row whether it has the thing in their header"
    elif separator := _separator(roles):
        roles.layout, reason = "list", "a cell may name several things"
        roles.guesses.set("separator", separator, "between the things in a cell")
    else:
        reason = "each row is one purchase"
    roles.guesses.set("layout", roles.layout, reason)


def _ticks(roles: Roles) -> list[Column]:
    def fits(column: Column) -> bool:
        return not (_NO_FEATURE.fullmatch(column.words) or column.roles & {"quantity", "price", "amount"})

    export, named = roles.export, bool(items_by_header(roles))
    ticks = roles.free(lambda it: it.is_ticks and fits(it))
    # What each customer spends on a thing says as much as a tick.
    all_ = roles.free(lambda it: it in ticks or (it.title and it.is_sparse_number and fits(it) and not it.describes))
    is_survey = len(export.header.rows) > 1
    evident = len(ticks) > 1 + named and (is_survey or len(ticks) >= len(export.columns) / (2 if named else 4))
    mostly = not named and len(all_) > max(2, len(export.columns) / 2)
    return all_ if roles.is_open("requirement") and (evident or mostly) else []


def _separator(roles: Roles) -> str | None:
    items = items_by_header(roles)
    lists = roles.free(lambda it: (not items or it in items) and it.separator)
    if any("price" in it.roles and it.is_number for it in roles.export.columns):
        lists = [it for it in lists if it.separator != ","]  # a unit price is that of one thing, whatever its name
    roles.take("requirement", sorted(lists, key=lambda it: -it.distinct), "its cells are lists")
    return roles.found["requirement"].separator if "requirement" in roles.found else None
