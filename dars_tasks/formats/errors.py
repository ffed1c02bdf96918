"""The kinds of bad input after which a caller may try something else. To the user, each is an error like any other."""

from ..domain.findings import InputError


class NoFileError(InputError):
    """No file matches a table's `path`."""


class WrongTableError(InputError):
    """The file does not hold the table that was asked for: it lacks columns, or no one sheet has them."""


class UnusableSheetError(InputError):
    """This file or sheet has no cells that can be read, though a workbook's next sheet may have."""
