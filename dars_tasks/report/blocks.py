"""Headings, sentences and tables, which the terminal, the artifacts and the page each draw in their own way.

Every string is plain text, and whoever draws it escapes it. The functions here format the figures in that text.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

_CONTROL_CHARACTERS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_ROUNDING_NOISE = 1e-12  # a smaller amount is what floating-point sums leave of a zero
_ROUNDS_TO_TEN_PERCENT = 0.0995


@dataclass(frozen=True)
class Heading:
    """A line that names what follows it."""

    text: str


class Figure(str):
    """A table cell that holds a number, and so lines up on the right."""


class Bullet(str):
    """A sentence that is one point of a list."""


@dataclass(frozen=True)
class TextTable:
    """Rows of text under a header. Every row has a cell for each column."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    def holds_figures(self, column: int) -> bool:
        """Return whether the column at this position has a figure, in which case all of it lines up on the right."""
        return any(isinstance(row[column], Figure) for row in self.rows)


Block = Heading | TextTable | str


def printable(text: str) -> str:
    """Replace the control characters with which a name could redraw a terminal or reorder a line."""
    return _CONTROL_CHARACTERS.sub(_replacement, text)


def amount(value: float | None, *, signed: bool = False) -> Figure:
    """Format an amount of money with two decimals, or as an empty cell if there is none.

    An amount below 0.01 gets two significant digits instead, so that it does not look like zero.
    """
    if value is None:
        return Figure("")
    if abs(value) < _ROUNDING_NOISE:
        value = 0.0
    if 0 < abs(value) < 0.01:
        return Figure(f"{value:{_sign_option(signed)},.2g}")
    return Figure(f"{value:{_sign_option(signed)},.2f}")


def share(value: float | None, *, signed: bool = False, digits: int = 0) -> Figure:
    """Format a fraction as a percentage with so many decimals, or as an empty cell if there is none."""
    if value is None:
        return Figure("")
    return Figure(f"{value:{_sign_option(signed)}z.{digits}%}")


def percent_gain(gain: float | None, *, signed: bool = False) -> Figure:
    """Format a relative gain as a percentage, which has one decimal if it is below 10%."""
    if gain and abs(gain) < _ROUNDS_TO_TEN_PERCENT:
        return share(gain, signed=signed, digits=1)
    return share(gain, signed=signed)


def count(value: int | None) -> Figure:
    """Format a whole number with thousands separators, or as an empty cell if there is none."""
    if value is None:
        return Figure("")
    return Figure(f"{value:,}")


def quantity(value: float) -> str:
    """Format a quantity of a resource, such as days or money, with no more digits than it has."""
    return f"{value:,.12g}"


def _sign_option(signed: bool) -> str:
    """Return the format option that shows a plus before a positive number, if that is wanted."""
    return "+" if signed else ""


def _replacement(control_character: re.Match[str]) -> str:
    if control_character[0].isspace():
        return " "
    return "\ufffd"
