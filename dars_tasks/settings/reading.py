"""Settings that say where the input tables are and how to read them."""

import re
from typing import Literal

from pydantic import Field, field_validator

from ..domain.catalog import RuleKind
from .strict import Section


class TableSettings(Section):
    path: str | None = Field(default=None, min_length=1)
    """The file, or a pattern such as `sales/*.csv`, relative to the TOML file."""
    columns: dict[str, str | int | tuple[str | int, ...]] = Field(default_factory=dict)
    """The file's own header, or a position from 1, for each column name; "" leaves an optional column out."""
    encoding: str | None = None
    """The text encoding, such as `cp1250`. Detected unless set."""
    delimiter: str | None = None
    """The character between cells. Unless set, whichever of comma, semicolon, tab and bar reveals the header."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of numbers that are written as text. Detected unless set."""
    date_format: str | None = None
    """How dates are written, such as `%d/%m/%Y`. Detected unless set."""
    sheet: str | int | None = None
    """A workbook's sheet, by name or by position from 1. Unless set, the one that has the table's columns."""
    header: bool | Literal[2] = True
    """False if the file has no header, and 2 if it has one of two rows that is not recognised."""
    skip_rows: int = Field(default=0, ge=0, le=1_000_000)
    """So many lines at the top are passed over, before the header if there is one."""

    @field_validator("columns", mode="before")
    @classmethod
    def _headers_or_positions(cls, columns: object) -> object:
        for name, headers in columns.items() if isinstance(columns, dict) else ():
            for header in headers if isinstance(headers, list | tuple) else [headers]:
                if not isinstance(header, str) and not (type(header) is int and header > 0):
                    raise ValueError(f"map {name} to a header in quotes, or to a position from 1")
        return columns

    @field_validator("header", mode="before")
    @classmethod
    def _rows_of_header(cls, header: object) -> object:
        if type(header) is not bool and header != 2:
            raise ValueError("give true, false, or 2 for a header of two rows; to pass over rows, set skip_rows")
        return header

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(
                "unknown encoding; use a name such as 'utf-8', 'utf-16', 'cp1250' or 'shift_jis'"
            ) from None
        return encoding

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, delimiter: str | None) -> str | None:
        delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
        if delimiter is not None and not re.fullmatch(r'[^\w"\r\n]', delimiter):
            raise ValueError("give one character that is no letter, digit or quote, such as ';', or 'tab'")
        return delimiter

    @field_validator("date_format")
    @classmethod
    def _names_a_day(cls, date_format: str | None) -> str | None:
        if date_format is not None:
            known = re.fullmatch(r"([^%]|%-?[YymbBdeaAHIMSpzZTf%])*", date_format)
            if not known or not all(re.search(f"%-?[{part}]", date_format) for part in ("Yy", "mbB", "de")):
                raise ValueError("give the day, month and year in strftime codes, such as '%d/%m/%Y' or '%m/%d/%y'")
        return date_format


class RequirementsSettings(TableSettings):
    path: str = Field(default="requirements.csv", min_length=1)
    shipped_when: tuple[str, ...] | None = Field(default=None, min_length=1)
    """In a project with releases, the cells of the column `shipped` that mean yes. All others then mean no."""


class RulesSettings(TableSettings):
    rule: RuleKind | None = None
    """The rule of every row, for a table that only links requirements, such as a backlog with its blockers."""
