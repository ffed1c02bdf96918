"""The errors for columns that a header lacks, and the warnings for columns that may be misnamed."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from ..domain.findings import Finding, suggestion
from ..domain.phrases import listed
from .errors import UnusableSheetError, WrongTableError
from .header import Header, MissingColumn, TableSpec, loose_header_key
from .spelling import quote_cell

_MOST_HEADERS_LISTED = 30
_ABBREVIATIONS = {"qty": "quantity", "units": "quantity", "prob": "probability", "customerid": "customer"}
_LEAST_SIMILARITY = 0.85  # by difflib's ratio, which lets a word of usual length differ in about one letter
_HEADER_WORD = re.compile(
    r"customer|client|user|e-?mail|product|item|sku|feature|order|invoice|quantity|qty|date|name|id\b", re.I
)
_SIGN_OF_DATA = re.compile(r"@|^\W*\d|\d\d")  # as in an e-mail address, a number or an id


def require_complete(header: Header, spec: TableSpec, file: str) -> None:
    """Raise an InputError that names every needed column that the header lacks, if there is any."""
    if header.complete:
        return
    if not header.cells:
        raise UnusableSheetError([Finding("error", "empty", "The file is empty. Export it again.", file)])
    may_be_data = _may_be_private_data(header, spec)
    quotable = []
    if not header.numbered and not may_be_data:
        quotable = [cell for cell in header.cells if cell]
    messages = [_missing_message(column, header, spec, quotable, may_be_data=may_be_data) for column in header.missing]
    if header.lacks_ids:
        messages.append(spec.no_id_header_message)

    listing = ""
    if quotable:
        listing = f" The headers are {listed(map(quote_cell, quotable), _MOST_HEADERS_LISTED)}."
    errors = []
    for message in messages:
        errors.append(Finding("error", "missing_column", message + listing, file, header.line))
        listing = ""  # once is enough
    raise WrongTableError(errors)


def unused_column_warnings(header: Header, spec: TableSpec, file: str) -> list[Finding]:
    """Warn of each unused column whose header resembles that of an absent optional one.

    Without the warning, the optional column's absence would change the result unnoticed.
    """
    if spec.every_column:
        return []
    absent = {
        loose_header_key(name): name for name in spec.optional if name not in header.found and name not in spec.columns
    }
    warnings = []
    for position in header.others:
        cell = header.cells[position]
        key = loose_header_key(re.sub(r"\(.*\)", "", cell))  # without a unit, as in "Cost (days)"
        similar = get_close_matches(_ABBREVIATIONS.get(key, key), absent, n=1, cutoff=_LEAST_SIMILARITY)
        if similar and not spec.is_id_header(cell):
            name = absent[similar[0]]
            message = (
                f"The column {quote_cell(cell)} is not used. If it holds the {name}, set columns = "
                f'{{ {name} = "{cell}" }} in [{spec.table}]; if not, {name} = "" ends this warning.'
            )
            warnings.append(Finding("warning", "unused_column", message, file, header.line))
    return warnings


def _missing_message(
    column: MissingColumn, header: Header, spec: TableSpec, quotable: Sequence[str], *, may_be_data: bool
) -> str:
    """Say that a column is missing, and how to map it. Only the `quotable` headers may be suggested."""
    name, wanted = column
    if isinstance(wanted, int):
        return f"There is no column {wanted} for the {name}: the table has {len(header.cells)}. Count from 1."
    if header.numbered:
        return f"With header = false, give the position of the {name}: columns = {{ {name} = 1 }} in [{spec.table}]."
    sentences = [
        f"There is no column '{wanted}'.{suggestion(wanted, quotable)}",
        f'Name the right header in [{spec.table}] with columns = {{ {name} = "..." }}.',
    ]
    if may_be_data:
        sentences.append("If the file has no header, set header = false.")
    return " ".join(sentences)


def _may_be_private_data(header: Header, spec: TableSpec) -> bool:
    """Tell whether what was taken for the header may be the first row of a private table that has none."""
    if not spec.private or header.line is None:
        return False
    score_of_any_row = 1 if spec.is_positional else 0
    return header.score <= score_of_any_row and not _reads_like_header(header.cells)


def _reads_like_header(cells: Sequence[str]) -> bool:
    if any(_SIGN_OF_DATA.search(cell) for cell in cells):
        return False
    return _HEADER_WORD.search(" ".join(cells)) is not None
