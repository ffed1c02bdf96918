"""The settings that say where the input tables are and how to read them."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, ValidationInfo, field_serializer, field_validator, model_validator

from ..domain.catalog import RuleKind
from .database_url import VARIABLE, is_url, without_secrets
from .section import SettingsSection

_KNOWN_DATE_FORMAT = r"([^%]|%-?[YymbBdeaAHIMSpzZTf%])*"
_CODES_OF_YEAR_MONTH_AND_DAY = ("%-?[Yy]", "%-?[mbB]", "%-?[de]")

FilterValue = str | bool | int | float  # what a filter compares a cell with
ValuesByHeader = dict[str, tuple[FilterValue, ...]]


class FilterSetting(NamedTuple):
    """The values that `keep`, `drop` or `refund` lists under one header."""

    kind: str
    header: str
    values: tuple[FilterValue, ...]


class TableSettings(SettingsSection):
    """The keys that the section of every input table takes."""

    path: str | None = Field(
        default=None,
        min_length=1,
        description="The file, or a pattern such as `sales/*.csv`, relative to `dars.toml`. Without it or `url` the "
        "table is not read.",
    )
    url: str | None = Field(
        default=None,
        repr=False,
        description="The [database](databases.md) to read in place of a file, such as "
        "`postgresql://dars:${DB_PASSWORD}@host/shop` or `sqlite:///shop.db`. `${NAME}` stands for an environment "
        "variable. A password is stored as `***`.",
    )
    query: str | None = Field(
        default=None, description="With `url`, the one `SELECT` statement whose result is the table."
    )
    query_timeout: float = Field(
        default=3600, gt=0, le=1e6, description="Seconds after which a query that has not given its last row is ended."
    )
    retry_seconds: float = Field(
        default=30,
        ge=0,
        le=86_400,
        description="How long to keep trying a database that is away, locked, or lost in mid-result. `dars check` "
        "tries for two seconds at most.",
    )
    max_drop: float = Field(
        default=0.5,
        ge=0,
        le=1,
        description="The share of its rows that a query's result may lose from one run to the next before it is "
        "refused. 1 accepts any result.",
    )
    columns: dict[str, str | int | tuple[str | int, ...]] = Field(
        default_factory=dict,
        description='Your own header for each column whose name differs. `{ id = "Issue key" }` maps one, '
        '`{ id = 1 }` gives its position from 1, and `""` leaves an optional one out. In JSON Lines a nested key has '
        'a dotted path, such as `"user.id"`. The `requirements` of list sales may be a list of headers.',
    )
    encoding: str | None = Field(
        default=None,
        description="The text encoding, such as `cp1250`. Unless set, a byte-order mark decides, else evident UTF-16, "
        "else UTF-8 if it is valid, else cp1252 with a warning.",
    )
    delimiter: str | None = Field(
        default=None,
        description='The character between cells, or `"tab"`. It may not be a letter, a digit or a double quote. '
        "Unless set, it is whichever of comma, semicolon, tab and bar reveals the header.",
    )
    decimal: Literal[".", ","] | None = Field(
        default=None,
        description="The decimal mark of numbers that are written as text. Unless set, the file's other numbers "
        "decide. Failing that, `1.234` has a decimal point in a comma-delimited file, JSON Lines or Parquet. "
        "Elsewhere, and in `1.234 €`, it is an error.",
    )
    date_format: str | None = Field(
        default=None,
        description="How dates are written, in strftime codes such as `%d/%m/%Y`. Unless set, the other dates decide. "
        "Where nothing tells whether `03/04/2026` is in March, that is an error if `window_days` needs the date, and "
        "otherwise a warning.",
    )
    sheet: str | int | None = Field(
        default=None,
        description="The sheet of a workbook, by name or by position from 1. Unless set, it is the one that has the "
        "table's columns.",
    )
    header: bool | Literal[2] = Field(
        default=True,
        description="With `true` the file has a header, and DARS finds it. With `false` it has none, so map the "
        "columns by position. Give `2` for a header of two rows, if `dars check` shows the second row as data.",
    )
    skip_rows: int = Field(
        default=0,
        ge=0,
        le=1_000_000,
        description="How many lines at the top to pass over, before the header if there is one. Set it where the "
        "header is past line 100, or a row above it looks like the header.",
    )

    @property
    def is_given(self) -> bool:
        """Whether the project has this table, in files or in a database."""
        return self.path is not None or self.url is not None

    @field_serializer("url")
    def _hide_secrets(self, url: str | None) -> str | None:
        """Keep the password out of every dump, since the settings are stored and published."""
        return url and without_secrets(url)

    @field_validator("url", mode="before")
    @classmethod
    def _require_url(cls, url: object) -> object:
        """Check the URL before Pydantic does, since its own errors would quote it."""
        if url is None:
            return None
        if not isinstance(url, str) or "\0" in url or not (is_url(url.strip()) or VARIABLE.match(url.strip())):
            raise ValueError(
                'write a URL such as "postgresql://user:${DB_PASSWORD}@host/shop", "sqlite:///shop.db" or '
                '"duckdb:///shop.duckdb"'
            )
        return url.strip()

    @field_validator("path")
    @classmethod
    def _refuse_url_as_path(cls, path: str | None) -> str | None:
        if path and re.match(r"\s*[\w+.:-]{2,}://", path):  # one letter is a drive of Windows
            raise ValueError(
                'this is a URL, and `path` names a file. For a database, give it as `url`, with query = "SELECT ..."'
            )
        return path

    @model_validator(mode="after")
    def _require_file_or_query(self) -> Self:
        if self.url and self.path:
            raise ValueError("give either `path`, or `url` and `query`")
        if self.url and not (self.query or "").strip():
            raise ValueError('`url` needs a query, such as query = "SELECT * FROM orders"')
        if self.query is not None and not self.url:
            raise ValueError('`query` needs a database in place of `path`, such as url = "sqlite:///shop.db"')
        return self

    @field_validator("columns", mode="before")
    @classmethod
    def _require_headers_or_positions(cls, columns: object) -> object:
        if not isinstance(columns, dict):
            return columns  # Pydantic reports it
        for name, headers in columns.items():
            for header in as_list(headers):
                if not isinstance(header, str) and not is_position(header):
                    raise ValueError(f"map {name} to a header in quotes, or to a position from 1")
        return columns

    @field_validator("header", mode="before")
    @classmethod
    def _require_boolean_or_two(cls, header: object) -> object:
        if type(header) is not bool and header != 2:
            raise ValueError("give true, false, or 2 for a header of two rows; to pass over rows, set skip_rows")
        return header

    @field_validator("encoding")
    @classmethod
    def _require_known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(
                "unknown encoding; use a name such as 'utf-8', 'utf-16', 'cp1250' or 'shift_jis'"
            ) from None
        return encoding

    @field_validator("delimiter")
    @classmethod
    def _require_one_character(cls, delimiter: str | None) -> str | None:
        if delimiter in ("tab", r"\t"):
            return "\t"
        if delimiter is not None and not re.fullmatch(r'[^\w"\r\n]', delimiter):
            raise ValueError("give one character that is no letter, digit or quote, such as ';', or 'tab'")
        return delimiter

    @field_validator("date_format")
    @classmethod
    def _require_year_month_and_day(cls, date_format: str | None) -> str | None:
        if date_format is None:
            return None
        is_complete = all(re.search(code, date_format) for code in _CODES_OF_YEAR_MONTH_AND_DAY)
        if not is_complete or not re.fullmatch(_KNOWN_DATE_FORMAT, date_format):
            raise ValueError("give the day, month and year in strftime codes, such as '%d/%m/%Y' or '%m/%d/%y'")
        return date_format


class RequirementsSettings(TableSettings):
    """The section `[requirements]`, the only table that every project has."""

    path: str | None = Field(
        default="requirements.csv",
        min_length=1,
        description="The file of the requirements, or a pattern such as `backlog/*.csv`.",
    )
    shipped_when: tuple[str, ...] | None = Field(
        default=None,
        min_length=1,
        description="In a project with releases, the cells of the column `shipped` that mean yes, such as "
        '`["Done"]`. All others then mean no. Unless set, the usual words for yes and no are understood, such as '
        "`done` and `in progress`, and an unclear cell is an error.",
    )
    subtask_when: tuple[str, ...] = Field(
        default=(),
        description="In a project with releases, the cells of the column `type` that mark a sub-task, such as "
        '`["Sub-task"]`. A sub-task is planned as a part of its `parent`, and not as a requirement.',
    )
    values: dict[str, Annotated[float, Field(ge=0, allow_inf_nan=False)]] = Field(
        default_factory=dict,
        description="The value that each word in the column `value` stands for, such as `{ High = 8, Low = 2 }`. "
        'Words match whatever their letter case, and `""` is a blank. Unless set, a project with releases gives the '
        "usual words for priorities values of its own, with a warning.",
    )
    default_estimate: float | None = Field(
        default=None,
        ge=0,
        allow_inf_nan=False,
        description="In a project with releases, what work with no estimate takes of the budget and of each "
        "resource. 0 plans it as free. Unless set, it is in no release, with a warning, and under a budget it is an "
        "error.",
    )
    estimate_unit: float = Field(
        default=1,
        gt=0,
        allow_inf_nan=False,
        description="In a project with releases, the number by which the costs and the columns of the resources are "
        "divided. `3600` turns Jira's seconds into hours.",
    )
    keep: ValuesByHeader = Field(
        default_factory=dict,
        description="A row counts only if it has a listed value under every one of these headers, such as "
        '`{ "Issue Type" = ["Epic", "Story"] }`. Values match as they do in `[sales]`.',
    )
    drop: ValuesByHeader = Field(
        default_factory=dict,
        description="A row does not count if it has a listed value under any of these headers, such as "
        '`{ Resolution = ["Duplicate"] }`.',
    )

    @field_validator("keep", "drop", mode="before")
    @classmethod
    def _filters_as_lists(cls, given: object, info: ValidationInfo) -> dict[str, list[object]]:
        return filter_as_lists(given, info)

    def filters(self) -> list[FilterSetting]:
        """Return a filter for each header under `keep` and `drop`, in the order in which they apply."""
        keep = [FilterSetting("keep", header, values) for header, values in self.keep.items()]
        return keep + [FilterSetting("drop", header, values) for header, values in self.drop.items()]

    @model_validator(mode="before")
    @classmethod
    def _drop_default_path(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("url") is not None:
            return {"path": None} | given
        return given


class RulesSettings(TableSettings):
    """The section `[rules]`."""

    rule: RuleKind | None = Field(
        default=None,
        description="The rule of every row, for a table without a column `rule`, such as a tracker's export with each "
        "issue's blockers. A row that names no other requirement is then passed over.",
    )


def filter_as_lists(given: object, info: ValidationInfo) -> dict[str, list[object]]:
    """Check a filter. A single value needs no list, and a date needs no quotes."""
    if not isinstance(given, dict):
        raise ValueError('give the values under each header, such as { Status = ["void", "draft"] }')
    values_by_header = {}
    for header, one_or_more in given.items():
        values = [str(value) if isinstance(value, date) else value for value in as_list(one_or_more)]
        if not all(isinstance(value, FilterValue) for value in values):
            raise ValueError(f"give texts or numbers for '{header}', and put quotes around a header with a dot")
        if not values and info.field_name == "keep":
            raise ValueError(f"no row would count; list the values of '{header}' that do")
        values_by_header[header] = values
    return values_by_header


def table_sections(settings: SettingsSection) -> dict[str, TableSettings]:
    """Return the section of each input table among a project's settings, by its name."""
    return {name: section for name, section in settings if isinstance(section, TableSettings)}


def was_given(stored: Mapping[str, object]) -> bool:
    """Tell from a section of a run's stored settings whether that run had the table."""
    return bool(stored.get("path") or stored.get("url"))


def as_list(given: object) -> list[object]:
    """Return the entries of a setting that takes either one value or a list of them."""
    if isinstance(given, list | tuple):
        return list(given)
    return [given]


def is_position(given: object) -> bool:
    """Say whether a setting is a column's position, counted from 1. `true` is none, though Python takes it for 1."""
    return type(given) is int and given > 0
