"""Warnings of the unused columns of a billing export that would change who counts, or what they pay."""

import re

from ..domain.findings import Finding
from ..formats.spelling import quote_cell
from ..formats.table import TableFile
from ..formats.vocabulary import words
from .cells import as_toml
from .plan_names import months_of

# For each column, a pattern of the `words` of its usual headers, and what follows from not reading it.
_USUAL_HEADERS = {
    "until": (
        r"(subscription |contract )?(end(ed|s)?|churn(ed)?|terminat(ed|ion)|expir(ed|es|y|ation)) (at|on|date)( utc)?"
        r"|ended|valid (until|to)",
        "subscriptions that have ended still count",
    ),
    "interval": (
        r"(plan |price )?(billing |recurring |payment )?(interval|frequency|cycle|cadence)"
        r"|billing (period|term)( unit)?",
        "yearly amounts may be taken for monthly ones",
    ),
    "interval_count": (r"(plan |price |recurring )+interval count", "three months may be taken for one"),
}


def unused_billing_columns(table: TableFile, *, pays_normalized: bool) -> list[Finding]:
    """Warn of each header that usually holds one of the columns which the settings do not speak of."""
    header = table.header
    absent = [name for name in _USUAL_HEADERS if name not in header.found and name not in table.spec.columns]
    if pays_normalized or "pays" not in header.found or months_of(header.cells[header.found["pays"][0]]):
        absent = [name for name in absent if name == "until"]  # the period does not matter
    findings = []
    for name in absent:
        pattern, effect = _USUAL_HEADERS[name]
        for cell in (header.cells[position] for position in header.others):
            if re.fullmatch(pattern, words(cell)):
                message = (
                    f"The column {quote_cell(cell)} is not used, so {effect}. Map {name} = {as_toml(cell)} under "
                    f'`columns` in [accounts]; if that is wrong, {name} = "" ends this warning.'
                )
                findings.append(Finding("warning", "unused_column", message, table.name, header.line))
                break
    return findings
