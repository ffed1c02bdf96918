"""The parents and links of a tracker's issues: epics with their children, sub-tasks, and what blocks what."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Literal

from ..domain.catalog import Catalog, Rule, RuleKind, match_key
from ..domain.phrases import listed
from ..formats.spelling import loose_key, quote_cell
from ..formats.vocabulary import mark_key
from .estimates import NAMED_AT_MOST, Estimates, named
from .small_table import Row, SmallTable


@dataclass(eq=False)
class _Issue:
    """A row with its place among the others."""

    row: Row
    is_planned: bool = True  # false if a filter has removed it, or it is a part of its parent
    parent: "_Issue | None" = None
    children: "list[_Issue]" = field(default_factory=list)
    part_of: "_Issue | None" = None  # of a sub-task

    def ancestors(self) -> "list[_Issue]":
        found: list[_Issue] = []
        issue = self.parent
        while issue and issue not in found:
            found.append(issue)
            issue = issue.parent
        return found

    def descendants(self) -> "list[_Issue]":
        found = list(self.children)
        for issue in found:
            found += issue.children
        return found


class Hierarchy:
    """The requirements' rows as trees, by their column `parent`. Its methods change the rows.

    Without that column every row stands alone, and only the links are read.
    """

    def __init__(self, table: SmallTable, rows: Sequence[Row], estimates: Estimates) -> None:
        self._table = table
        self._estimates = estimates
        self._issues = [_Issue(row) for row in rows]
        self._groups: list[tuple[RuleKind, _Issue, list[_Issue]]] = []
        self._by_key = _index([*self._issues, *(_Issue(row, False) for row in table.filtered.to_dicts())])
        self._find_parents()

    @property
    def rows(self) -> list[Row]:
        """The rows that are requirements."""
        return [issue.row for issue in self._issues if issue.is_planned]

    def merge_subtasks(self, types: Collection[str], default_estimate: float | None) -> None:
        """Make each row of one of these types a part of its parent, and set it aside.

        The parent takes the larger of its own estimate and the sum of those of its open sub-tasks. With none of its
        own, it needs one for each of them. A sub-task beside other children, as under an epic, stays a child like them.
        """
        keys = set(map(mark_key, types))
        wholes = {
            parent
            for parent in {issue.parent for issue in self._issues}
            if keys and parent and all(mark_key(child.row["type"]) in keys for child in parent.children)
        }
        parts: dict[_Issue, list[Row]] = defaultdict(list)
        for issue in self._from_the_top()[::-1]:
            open_parts = [row for row in parts[issue] if not row["shipped"]]
            self._add_up(issue.row, open_parts, default_estimate)
            if issue.parent and issue.parent in wholes:
                issue.is_planned = False
                issue.part_of = issue.parent
                issue.parent.children.remove(issue)
                parts[issue.parent].append(issue.row)
                self._table.leave_out(issue.row)
        merged = [issue.row for issue in self._issues if issue.part_of]
        self._report(merged, "subtasks", "These sub-tasks are planned as parts of their parents: {}.", "info")

    def _add_up(self, row: Row, parts: list[Row], default_estimate: float | None) -> None:
        estimates = self._estimates
        if not any(map(estimates.has, parts)):
            return
        if not estimates.has(row):
            for part in parts:
                if not estimates.has(part):
                    if default_estimate is None:
                        return
                    estimates.fill(part, default_estimate)
        estimates.set(row, list(map(max, estimates.of(row), estimates.sum_of(parts))))

    def tie_parents_to_children(self) -> None:
        """Make each parent ship with its last child, and count each piece of work once."""
        self._fill_blank_values()
        self._settle_estimates()
        finished, closed_early = [], []
        for issue in self._from_the_top()[::-1]:
            if not issue.is_planned or not issue.children:
                continue
            is_open = not all(child.row["shipped"] for child in issue.children)
            if is_open and issue.row["shipped"]:
                closed_early.append(issue.row)
                continue
            self._groups.append(("consists_of", issue, issue.children))
            if not is_open and not issue.row["shipped"]:
                issue.row["shipped"] = True
                finished.append(issue.row)
        self._report(finished, "finished_parent", "These count as shipped, since all their children have: {}.", "info")
        message = "These have shipped, but not all their children have: {}. Those children are planned on their own."
        self._report(closed_early, "open_children", message)

    def rules(self, catalog: Catalog) -> tuple[Rule, ...]:
        """Return the rules that follow from the parents and the links, for the catalog that was built of the rows."""

        def position(issue: _Issue | None) -> int | None:
            if issue is None:
                return None
            return catalog.positions.get(match_key(issue.row["id"]))

        rules = []
        for kind, parent, members in self._groups:
            first = position(parent)
            others = tuple(other for other in map(position, members) if other is not None)
            if first is not None and others:
                rules.append(Rule(kind, first, others))
        for row, blocked_key, blocker_key in self._links():
            blocked, blocker = position(self._whole(blocked_key)), position(self._whole(blocker_key))
            if blocked is None or blocked == blocker or self._has_shipped(blocked_key, blocker_key):
                continue
            if blocker is None:
                message = f"The link with {quote_cell(blocker_key)} is left out, since it is no requirement."
                self._table.report(row, "unknown_link", message, "warning")
            elif blocked not in (catalog.shipped or ()):
                rules.append(Rule("requires", blocked, (blocker,)))
        return tuple(dict.fromkeys(rules))

    def _links(self) -> list[tuple[Row, str, str]]:
        """Return each link as its row, the issue that is blocked, and the one that blocks it."""
        links = []
        for issue in self._issues:
            row = issue.row
            links += [(row, row["id"], key) for key in self._keys(self._cell(row, "blocked_by"), r"[|,;\n]")]
            links += [(row, key, row["id"]) for key in self._keys(self._cell(row, "blocks"), r"[|,;\n]")]
        return links

    def _cell(self, row: Row, column: str) -> str:
        """Return a cell that names other issues. It is blank unless its column is read as such."""
        if column not in self._table.spec.lists:
            return ""
        return str(row[column])

    def _keys(self, cell: str, separator: str) -> list[str]:
        if _key(cell) in self._by_key:
            return [cell]
        return [key.strip() for key in re.split(separator, cell) if key.strip()]

    def _has_shipped(self, *keys: str) -> bool:
        issues = [self._by_key.get(_key(key)) for key in keys]
        return any(issue and issue.row["shipped"] is True for issue in issues)

    def _whole(self, key: str) -> _Issue | None:
        """Return the issue with this key or, for a sub-task, the one that it is a part of."""
        issue = self._by_key.get(_key(key))
        while issue and issue.part_of:
            issue = issue.part_of
        return issue

    def _find_parents(self) -> None:
        unknown: dict[str, Row] = {}
        for issue in self._issues:
            keys = self._keys(self._cell(issue.row, "parent"), r"\|")
            found = [self._by_key[_key(key)] for key in keys if _key(key) in self._by_key]
            if keys and not found:
                unknown.setdefault(keys[0], issue.row)
            issue.parent = next((other for other in found if other is not issue), None)
            if issue in issue.ancestors():
                message = f"{quote_cell(issue.row['id'])} is among the parents of its own parent. Correct one of them."
                self._table.report(issue.row, "bad_parent", message)
                issue.parent = None
            if issue.parent:
                issue.parent.children.append(issue)
        if unknown:
            message = (
                f"These parents are not in the table, so their children are planned on their own: "
                f"{listed(map(quote_cell, unknown), NAMED_AT_MOST)}."
            )
            if "other_id" not in self._table.spec.optional:
                message += " If they go by another id, map that column as `other_id`."
            self._table.report(next(iter(unknown.values())), "unknown_parent", message, "warning")

    def _from_the_top(self) -> list[_Issue]:
        """Return the issues so that each parent comes before its children."""
        return sorted(self._issues, key=lambda issue: len(issue.ancestors()))

    def _fill_blank_values(self) -> None:
        """Count a blank value as 0 in a tree, since setting the row aside would let its parent ship without it."""
        worthless = []
        for issue in self._issues:
            relatives = [other for other in (*issue.ancestors(), *issue.children) if other.is_planned]
            if issue.is_planned and relatives and issue.row["value_number"] is None:
                issue.row["value_number"] = 0.0
                if not issue.children and not any(other.row["value_number"] for other in relatives):
                    worthless.append(issue.row)
        self._report(worthless, "missing_value", "Neither these nor their parents have a value: {}. Give them one.")

    def _settle_estimates(self) -> None:
        """Let a parent's estimate cover its descendants if none of them has one. Otherwise only theirs count."""
        estimates = self._estimates
        understated = []
        for issue in self._from_the_top():
            if not issue.is_planned or not issue.children:
                continue
            below = issue.descendants()
            rows = [other.row for other in below]
            if estimates.has(issue.row) and not issue.row["shipped"] and not any(map(estimates.has, rows)):
                self._groups.append(("together", issue, [other for other in below if not other.row["shipped"]]))
                for row in rows:
                    estimates.fill(row, 0.0)
                continue
            amounts = zip(estimates.of(issue.row), estimates.sum_of(rows), strict=True)
            if not issue.row["shipped"] and any(own > theirs for own, theirs in amounts):
                understated.append(issue.row)
            estimates.fill(issue.row, 0.0)
        message = "These are estimated at more than their children, whose estimates alone count: {}. Is one missing?"
        self._report(understated, "parent_estimate", message)

    def _report(
        self, rows: list[Row], check_name: str, message: str, severity: Literal["warning", "info"] = "warning"
    ) -> None:
        """Report one finding for all these rows, if there are any. Their ids go in the message's braces."""
        if rows:
            rows = sorted(rows, key=lambda row: (row["file"], row["line"]))
            self._table.report(rows[0], check_name, message.format(named(rows)), severity)


def _index(issues: Sequence[_Issue]) -> dict[str, _Issue]:
    """Index issues by their ids, then by their other ids, and last by their names where no two share one."""
    by_name: dict[str, list[_Issue]] = defaultdict(list)
    for issue in issues:
        by_name[_key(issue.row["name"])].append(issue)
    index = {name: found[0] for name, found in by_name.items() if len(found) == 1}
    index |= {_key(key): issue for issue in issues for key in issue.row.get("other_id", "").split("|")}
    index |= {_key(issue.row["id"]): issue for issue in reversed(issues)}
    index.pop("", None)
    return index


def _key(text: str) -> str:
    """Return the form in which references to issues are compared. A spreadsheet may have grouped an id's digits."""
    key = loose_key(text)
    if re.fullmatch(r"\d{1,3}([,. ]\d{3})+", key):
        return re.sub(r"\D", "", key)
    return key
