"""Headings, sentences and tables: what the terminal, the artifacts and the report each draw in their own way.

Every string is plain text. Whoever draws it escapes it.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Heading:
    text: str


class Figure(str):
    """A cell that lines up on the right."""


class Bullet(str):
    """A sentence that is one of a list."""


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    def holds_figures(self, column: int) -> bool:
        return any(isinstance(row[column], Figure) for row in self.rows)


Block = Heading | Table | str

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Without the control characters with which a name could redraw a terminal or reorder a line."""
    return _CONTROL.sub(lambda match: " " if match[0].isspace() else "\ufffd", text)


def amount(value: float | None, *, signed: bool = False) -> Figure:
    if value is None:
        return Figure("")
    value = 0.0 if abs(value) < 1e-12 else value
    return Figure(f"{value:{'+' if signed else ''},{'.2g' if 0 < abs(value) < 0.01 else '.2f'}}")


def share(value: float | None, *, signed: bool = False, digits: int = 0) -> Figure:
    return Figure("" if value is None else f"{value:{'+' if signed else ''}z.{digits}%}")


def count(value: int | None) -> Figure:
    return Figure("" if value is None else f"{value:,}")
