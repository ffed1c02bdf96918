"""The tables that state something about requirements: rules, dependencies and bundles."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import get_args

from ..domain.catalog import Bundle, Rule, RuleKind, StatedDependency
from ..domain.findings import suggestion
from ..formats import limits
from ..formats.header import Layout
from ..formats.spelling import Ids, loose_key, shown
from .small_table import Row, SmallTable

_RULES = Layout("rules", ("rule", "requirement"), ("others",), lists=("others",))
_LINKS = Layout("rules", ("requirement", "others"), lists=("requirement", "others"))
DEPENDENCIES = Layout("dependencies", ("requirement", "depends_on", "strength"), numbers=("strength",))
BUNDLES = Layout("bundles", ("requirements", "value"), numbers=("value",), lists=("requirements",))

_KINDS: dict[str, RuleKind] = {kind: kind for kind in get_args(RuleKind)}
_DIRECTED = ("requires", "requires_any", "conflicts")
_UNLINKED = ("always", "never")
_ISSUE_KEY = re.compile(r"[A-Z][A-Z0-9_]*-\d+")
_MOST_SUGGESTIONS = 100  # each compares against every id


class Names:
    """Looks up requirements for a table. With no `ids`, as when their table is unreadable, none is called unknown."""

    def __init__(self, table: SmallTable, ids: Ids | None) -> None:
        self._table, self._ids, self._unknown = table, ids, 0

    def one(self, row: Row, column: str, text: str | None = None) -> int | None:
        text = row[column] if text is None else text
        if not text:
            self._table.report(row, "missing_requirement", f"The column '{column}' is blank. Name a requirement.")
            return None
        if self._ids is None:
            return None
        position = self._ids.find(text)
        if position is None:
            self._unknown += 1
            hint = suggestion(text, self._ids.ids) if self._unknown <= _MOST_SUGGESTIONS else ""
            if any(self._ids.find(part) is not None for part in re.split("[,;|]", text)):
                hint = " Separate several with |." if column in self._table.layout.lists else " Name only one here."
            message = f"{shown(text)} is not a requirement.{hint or ' Use an id that has a value in their table.'}"
            self._table.report(row, "unknown_requirement", message)
        return position

    def several(self, row: Row, column: str) -> tuple[int, ...] | None:
        """None if any is unknown."""
        whole = self._ids and self._ids.find(row[column]) is not None  # an id may itself hold a bar
        texts = [row[column]] if whole else [part.strip() for part in row[column].split("|")]
        found = [self.one(row, column, text) for text in texts if text]
        return None if None in found else tuple(dict.fromkeys(position for position in found if position is not None))

    def linked(self, row: Row, column: str) -> tuple[int, ...]:
        """Those that are known. A tracker also links to issues that are done, or in another project."""
        if self._ids is None:
            return ()
        texts = [row[column]]
        for separator in (r"\|", r"[,;\n]"):  # an id may itself hold one
            texts = [
                part.strip()
                for text in texts
                for part in ([text] if self._ids.find(text) is not None else re.split(separator, text))
            ]
        found = []
        for text in filter(None, texts):
            if self._ids.find(text) is None and _ISSUE_KEY.fullmatch(text):
                message = f"The link with {shown(text)} is left out, since it is no requirement that has a value."
                self._table.report(row, "unknown_link", message, "warning")
            elif (position := self.one(row, column, text)) is not None:
                found.append(position)
        return tuple(dict.fromkeys(found))


def rules_layout(kind: RuleKind | None) -> Layout:
    """`kind` is the rule of every row, if the settings state one."""
    if kind is None:
        return _RULES
    return replace(_LINKS, required=("requirement",), optional=("others",)) if kind in _UNLINKED else _LINKS


def build_rules(table: SmallTable, ids: Ids | None, kind: RuleKind | None = None) -> tuple[Rule, ...]:
    names = Names(table, ids)
    found = (
        _rule(table, row, *stated)
        for row in table.rows.iter_rows(named=True)
        for stated in (_links(names, row, kind) if kind else _stated(table, names, row))
    )
    return tuple(filter(None, found))


def _stated(table: SmallTable, names: Names, row: Row) -> Iterator[tuple[RuleKind, int, tuple[int, ...]]]:
    kind = _KINDS.get(re.sub("[ -]", "_", loose_key(row["rule"])))
    if kind is None:
        hint = suggestion(row["rule"], _KINDS) or f" Use one of {', '.join(_KINDS)}."
        table.report(row, "unknown_rule", f"{shown(row['rule'])} is not a rule.{hint}")
    requirement, others = names.one(row, "requirement"), names.several(row, "others")
    if kind is not None and requirement is not None and others is not None:
        yield kind, requirement, others


def _links(names: Names, row: Row, kind: RuleKind) -> Iterator[tuple[RuleKind, int, tuple[int, ...]]]:
    """Most rows of a backlog link to nothing. Either side may be the one with several columns."""
    if kind in _UNLINKED or (row["requirement"].strip("|") and row["others"].strip("|")):
        requirements, others = names.linked(row, "requirement"), names.linked(row, "others")
        yield from ((kind, requirement, others) for requirement in requirements if others or kind in _UNLINKED)


def _rule(table: SmallTable, row: Row, kind: RuleKind, requirement: int, others: tuple[int, ...]) -> Rule | None:
    if kind in _DIRECTED and not others:
        table.report(row, "bad_rule", f"A '{kind}' rule needs at least one requirement under 'others'. Name one.")
        return None
    if kind in _DIRECTED and requirement in others:
        message = f"{shown(row['requirement'])} is on both sides of this '{kind}' rule. Remove it from 'others'."
        table.report(row, "bad_rule", message)
        return None
    if kind in ("together", "at_most_one") and set(others) <= {requirement}:
        message = f"A '{kind}' rule over one requirement has no effect. Name the rest under 'others'."
        table.report(row, "idle_rule", message, "warning")
    return Rule(kind, requirement, others, row["line"])


def build_dependencies(table: SmallTable, ids: Ids | None) -> tuple[StatedDependency, ...]:
    names = Names(table, ids)
    stated: dict[tuple[int, int], Row] = {}
    for row in table.rows.iter_rows(named=True):
        requirement, depends_on = names.one(row, "requirement"), names.one(row, "depends_on")
        if row["strength_number"] is None or abs(row["strength_number"]) > 1:
            table.report_number(row, "strength", "a number from -1 to 1")
        elif requirement is None or depends_on is None:
            continue
        elif requirement == depends_on:
            table.report(row, "bad_dependency", f"{shown(row['requirement'])} cannot depend on itself. Remove the row.")
        elif (first := stated.setdefault((requirement, depends_on), row))["strength_number"] != row["strength_number"]:
            message = f"This is a duplicate of the pair on {table.place(first)}, with another strength. Remove one."
            table.report(row, "duplicate_dependency", message)
    return tuple(StatedDependency(*pair, row["strength_number"]) for pair, row in stated.items())


def build_bundles(table: SmallTable, ids: Ids | None) -> tuple[Bundle, ...]:
    names = Names(table, ids)
    stated: dict[tuple[int, ...], Row] = {}
    for row in table.rows.iter_rows(named=True):
        members = names.several(row, "requirements")
        if row["value_number"] is None or not 0 <= row["value_number"] <= limits.LARGEST_NUMBER:
            table.report_number(row, "value", "a finite number that is not negative")
        elif members is None:
            continue
        elif len(members) < 2:
            table.report(row, "bad_bundle", "A bundle needs at least two requirements. Separate them with |.")
        elif (first := stated.setdefault(tuple(sorted(members)), row))["value_number"] != row["value_number"]:
            message = f"This is a duplicate of the bundle on {table.place(first)}, with another value. Remove one."
            table.report(row, "duplicate_bundle", message)
    return tuple(Bundle(members, row["value_number"]) for members, row in stated.items())
