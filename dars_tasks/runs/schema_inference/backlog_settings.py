"""Proposing the settings of [requirements] for an issue tracker's export."""

import re
from typing import Any

import polars as pl

from ...backlog.priorities import MIDDLE_VALUE, PRIORITY_SCALES, usual_value
from ...domain.findings import bad_input
from ...domain.phrases import counted, listed
from ...formats.spelling import quote_cell
from ...formats.vocabulary import words
from .backlog_columns import BacklogColumns, as_setting
from .column import ExportColumn
from .guesses import CHOSEN, Guesses

_DONE = r"done|closed|resolved|released|shipped|live|completed?|deployed|finished|delivered|fertig|erledigt|termine"
_OPEN = (
    r"to ?do|open|reopened|new|backlog|planned|blocked|on hold|draft|triage|selected( for .*)?|ready( (for|to) .*)?|"
    r"(in |code |under )?(progress|review|development|test|testing|qa|design|analysis|refinement)|waiting.*"
)
_ABANDONED = (
    r"(won ?t|will not) (do|fix)|duplicate|cannot reproduce|declined|rejected|cancell?ed|obsolete|invalid|abandoned"
)
_SUBTASK = r"sub ?(task|bug|story|test|defect)s?|.* sub ?task|technical task|unteraufgabe|sous tache|subtarea"
_SECONDS_PER_HOUR = 3600
_LEAST_SECONDS = 600  # a median estimate of time below ten minutes shows that it is not in seconds
_LEAST_VALUED = 0.5  # the share of the rows that need a stated value, for it to be preferred to the priority
_USUAL_LINKS = {"blocked_by": "Inward issue link (Blocks)", "blocks": "Outward issue link (Blocks)"}


class BacklogProposal:
    """Proposes the settings, which it leaves in `guesses`. `resource` is the unit in which work is estimated."""

    def __init__(self, columns: BacklogColumns, guesses: Guesses) -> None:
        self._columns = columns
        self._guesses = guesses
        self._mapping: dict[str, Any] = {}
        self.resource: str | None = None  # None if the export has no estimates
        guesses.settings["columns"] = self._mapping
        self._map("id", columns.all("id")[:1])
        self._map("name", columns.all("name")[:1])
        self._propose_values()
        self._propose_estimates()
        self._propose_shipped()
        self._propose_dropping()
        self._propose_parents()
        self._propose_links()

    def _map(self, name: str, columns: list[ExportColumn], reason: str = "by its header", *, sure: bool = True) -> None:
        if not columns:
            return
        if columns in self._columns.stated.values():
            reason, sure = CHOSEN, True
        self._mapping[name] = as_setting(columns)
        headers = dict.fromkeys(quote_cell(column.header) for column in columns)
        self._guesses.note(name, listed(headers), reason, sure=sure)

    def _propose_values(self) -> None:
        """Take the value from a column of numbers that most rows fill, or else from the priority."""
        value, priority = self._columns.first("value"), self._columns.first("priority")
        is_well_filled = value and value.filled >= _LEAST_VALUED * len(value.cells)
        if value and (is_well_filled or not priority or "value" in self._columns.stated):
            self._map("value", [other for other in self._columns.all("value") if other.header == value.header])
            if not value.is_number or value in self._columns.all("priority"):
                self._propose_words(value)
        elif priority:
            reason = "there is no column of values"
            if value:
                reason = f"{value} is filled on only {counted(value.filled, 'row')}"
            self._map("value", [priority], reason, sure=value is None)
            self._propose_words(priority)
        else:
            message = (
                "This is a backlog, but it has no priorities or values. Export it with the field Priority, or name a "
                "column with --column value=HEADER."
            )
            raise bad_input("columns", message, self._columns.export.name)

    def _propose_words(self, priority: ExportColumn) -> None:
        """Give each priority a value. The rest of a usual scale is listed too, since a later export may use it."""
        seen: list[str] = priority.texts.to_list()
        values = {text: value for text in seen if (value := usual_value(text)) is not None}
        known = set(map(words, values))
        for scale in PRIORITY_SCALES:
            if known.intersection(map(words, scale)):
                values |= {word: value for word, value in scale.items() if words(word) not in known}
        doubts = []
        if priority.is_whole:
            ranks = sorted(seen, key=lambda text: float(priority.numbers.filter(priority.cells == text)[0]))
            values = {text: len(ranks) - place for place, text in enumerate(ranks)}
            doubts.append("the lowest number is taken for the highest priority")
        unknown = [text for text in seen if text not in values]
        if priority.filled < len(priority.cells):
            unknown.append("")
        if unknown:
            middle = (len(values) + 1) // 2 if priority.is_whole else MIDDLE_VALUE
            values |= dict.fromkeys(unknown, middle)
            names = listed((quote_cell(text) if text else "a blank" for text in unknown), 5)
            doubts.append(f"a middle value stands in for {names}")
        values = dict(sorted(values.items(), key=lambda entry: -entry[1]))
        self._guesses.settings["values"] = values
        shown = listed((f"{word or 'blank'} {value}" for word, value in values.items()), 12)
        reason = "; ".join(doubts) or "the usual order; widen the steps to let priority count for more against effort"
        self._guesses.note("values", shown, reason, sure=not doubts)

    def _propose_estimates(self) -> None:
        """Take the kind of estimate that most rows have. Points and time cannot be added up."""
        kinds = {kind: self._estimate_columns(kind) for kind in ("points", "time", "effort")}
        if "estimate" in self._columns.stated:
            stated = self._columns.stated["estimate"]
            kinds = {next((kind for kind in kinds if set(stated) & set(self._columns.all(kind))), "effort"): stated}
        filled = {kind: _is_filled(columns) for kind, columns in kinds.items() if any(one.filled for one in columns)}
        if not filled:
            reason = "no estimate is a number, so each issue counts as 1, and a budget is a number of issues"
            self._guesses.set("default_estimate", 1, reason, sure=False)
            return
        # Sub-tasks are often estimated in hours under stories in points, and would outnumber them.
        is_whole = ~self._is_subtask()
        kind = max(filled, key=lambda kind: (filled[kind] & is_whole).sum())
        columns = kinds[kind]
        self.resource = kind
        if kind == "time":
            self.resource = "hours"
            amounts = pl.concat([column.numbers for column in columns]).drop_nulls()
            if (amounts >= _LEAST_SECONDS).sum() >= (amounts > 0).sum() / 2:
                self._guesses.set("estimate_unit", _SECONDS_PER_HOUR, "Jira exports time in seconds")
        doubts = []
        for other, is_filled in filled.items():
            if count := int((is_filled & ~filled[kind] & is_whole).sum()):
                doubts.append(f"{kinds[other][0]} alone estimates {counted(count, 'issue')}, and is not used")
        self._map(self.resource, columns, "; ".join(doubts) or "it holds the estimates", sure=not doubts)

    def _estimate_columns(self, kind: str) -> list[ExportColumn]:
        """Return the columns of one kind of estimate, of which a row's first filled one counts."""
        # A single number is enough: the check then names each cell that is none, which is better than losing them all.
        columns = [column for column in self._columns.all(kind) if column.numbers.count() or not column.filled]
        if kind == "points":
            return sorted(columns, key=lambda column: -column.filled)
        columns = [column for column in columns if column.filled]
        if kind == "time":  # a header that starts with a sigma has the sum with the sub-tasks
            originals = [column for column in columns if "remaining" not in column.words]
            return sorted(originals or columns, key=lambda column: column.header.isascii())
        return columns[:1]

    def _is_subtask(self) -> pl.Series:
        types = self._columns.first("type")
        if types is None:
            return pl.repeat(False, self._columns.export.height, eager=True)
        return types.cells.is_in(_matching(types, _SUBTASK))

    def _propose_shipped(self) -> None:
        """Go by the status category, which is the same in every workflow, or else by the status and the resolution."""
        status, resolution = self._columns.first("status"), self._columns.first("resolution")
        category = self._columns.first("category")
        if category and "status" not in self._columns.stated:
            self._map("shipped", [category])
            self._guesses.set("shipped_when", _matching(category, _DONE) or ["Done"], "the category of finished work")
        elif status:
            done = _matching(status, _DONE)
            unknown = [text for text in status.texts if text not in _matching(status, f"{_DONE}|{_OPEN}|{_ABANDONED}")]
            if resolution:
                unresolved = status.cells.filter(~_is_resolved(resolution))
                done += [text for text in unknown if text not in unresolved]
                unknown = []
            reason = "the statuses of finished work"
            if unknown:
                reason = f"taken to be unfinished: {listed(map(quote_cell, unknown), 5)}"
            self._map("shipped", [status])
            self._guesses.set("shipped_when", _with_usual(done, "Done", "Closed", "Resolved"), reason, sure=not unknown)
        elif resolution:
            self._map("shipped", [resolution])
            done = _with_usual(_matching(resolution, f"{_DONE}|fixed"), "Done", "Fixed")
            self._guesses.set("shipped_when", done, "the resolutions of finished work")

    def _propose_dropping(self) -> None:
        drop = {}
        for role in ("status", "resolution"):
            column = self._columns.first(role)
            if column and (abandoned := _matching(column, _ABANDONED)):
                drop[column.header] = abandoned
                shown = f"{column}: {listed(map(quote_cell, abandoned))}"
                self._guesses.note("drop", shown, "such work has not shipped, and never will")
        if drop:
            self._guesses.settings["drop"] = drop

    def _propose_parents(self) -> None:
        parents = self._columns.all("parent")
        if not parents:
            return
        self._map("parent", parents, "an epic ships with its last child")
        self._map("other_id", self._columns.all("other_id"), "a parent may go by it")
        if types := self._columns.first("type"):
            self._map("type", [types])
            subtasks = _with_usual(_matching(types, _SUBTASK), "Sub-task", "Subtask")
            self._guesses.set("subtask_when", subtasks, "a sub-task is planned as a part of its parent")

    def _propose_links(self) -> None:
        """Map the links even if there are none yet, since Jira adds their columns with the first one."""
        for name, usual in _USUAL_LINKS.items():
            self._mapping[name] = usual
            columns = self._columns.all(name)
            by_header = {column.header: column for column in columns}
            self._map(name, list(by_header.values()), "no issue ships before one that blocks it")


def _matching(column: ExportColumn, pattern: str) -> list[str]:
    return [text for text in column.texts if re.fullmatch(pattern, words(text))]


def _with_usual(seen: list[str], *usual: str) -> list[str]:
    """Add the usual words that a later export may have to those that this one has."""
    return seen + [word for word in usual if word.lower() not in map(str.lower, seen)]


def _is_filled(columns: list[ExportColumn]) -> pl.Series:
    return pl.select(pl.any_horizontal(pl.lit(column.is_filled) for column in columns)).to_series()


def _is_resolved(resolution: ExportColumn) -> pl.Series:
    return resolution.is_filled & (resolution.cells.str.to_lowercase() != "unresolved")
