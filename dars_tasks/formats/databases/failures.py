"""The ways in which a query fails, whatever the database. Each holds the reason in the database's own words."""

import re

# What a message quotes of a row: text in quotes, up to the last quote since it may hold some, and long numbers.
_QUOTED_VALUE = re.compile(r"""["'].*["']|\d{5,}""", re.DOTALL)


class QueryFailure(Exception):
    """A query gave no whole result."""


class DatabaseAway(QueryFailure):
    """The database cannot be reached, is locked, or went in mid-result. It may soon be back."""


class ConnectionRefused(QueryFailure):
    """The database is there, but does not accept the login, the name or an option of the URL."""


class QueryRefused(QueryFailure):
    """The database cannot carry out the query."""


def without_values(reason: str) -> str:
    """Hide what an error about a row quotes of it. That may be a customer's id, and errors are published."""
    return _QUOTED_VALUE.sub("(a value)", reason.partition("\n")[0] or reason)
