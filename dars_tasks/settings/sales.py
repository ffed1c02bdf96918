"""Settings that say what the sales export means."""

from typing import Literal

from pydantic import Field

from .reading import TableSettings


class SalesSettings(TableSettings):
    layout: Literal["long", "list", "wide"] = "long"
    """A row per purchase; a row per customer with a list of requirements; or a column per requirement."""
    separator: str = Field(default=";", min_length=1)
    """Splits the cells of the list layout."""
    history: Literal["mirror", "append"] = "mirror"
    """The files that match now, or every distinct file ever ingested."""
    forget: tuple[str, ...] = ()
    """Appended files that are gone and should no longer count, by name or by the start of their content hash."""
    max_rejected: float = Field(default=0.05, ge=0, le=1)
    """The share of rows that may be set aside for a fault before the run fails."""
    max_drop: float = Field(default=0.5, ge=0, le=1)
    """The share of the customers that a new export may lose. 1 accepts any export, even one that was cut short."""
    settle_seconds: float = Field(default=5, ge=0, le=3600)
    """How long a sales file must have stayed as it is before it is read."""
    stale_days: int | None = Field(default=None, ge=0)
    """Warn once the export has not changed for so long; 0 never does. Unless set, 7 in served runs, else never."""
    window_days: int | None = Field(default=None, gt=0)
    """Use only this many days of sales, ending at the as-of date."""
    fill_down: tuple[Literal["customer", "requirement", "quantity", "date"], ...] = ()
    """Columns whose blanks are filled from earlier lines of the same order."""
    ignore_customer_case: bool = False
    """Whether customer ids that differ only in letter case, as e-mail addresses may, are one customer."""
