"""Which column holds the date of a sale."""

from . import header_words
from .roles import BY_HEADER, Roles, fullest


def find_date(roles: Roles) -> None:
    """Find the column with the date of the sale, if there is one."""
    dates = roles.unassigned(lambda column: column.is_date and not header_words.is_other_day(column.header))
    dates = fullest(dates)
    roles.assign("date", [column for column in dates if "date" in column.roles][:1], BY_HEADER)
    roles.assign("date", dates[:1], "it holds dates")
