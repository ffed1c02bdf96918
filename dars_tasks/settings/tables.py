"""Settings that say where the input tables are and how to read them."""

from typing import Literal

from pydantic import Field

from .section import Section


class TableSettings(Section):
    path: str | None = None
    """The file, relative to the TOML file."""
    columns: dict[str, str | tuple[str, ...]] = {}
    """The file's own header for each column name."""
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    date_format: str | None = None
    sheet: str | int | None = None


class RequirementsSettings(TableSettings):
    path: str = "requirements.csv"


class SalesSettings(TableSettings):
    layout: Literal["long", "list", "wide"] = "long"
    separator: str = Field(";", min_length=1)
    """Splits the cells of the list layout."""
    history: Literal["mirror", "append"] = "mirror"
    """The files that match now, or every distinct file ever ingested."""
    max_rejected: float = Field(0.05, ge=0, le=1)
    """The share of rows that may be set aside before the run fails."""
    window_days: int | None = Field(None, gt=0)
    """Use only this many days of sales, ending at the as-of date."""
    fill_down: tuple[str, ...] = ()
    """Columns whose blanks are filled from earlier lines of the same order."""
