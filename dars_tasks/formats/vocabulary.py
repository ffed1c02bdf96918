"""The words and marks by which a cell says yes, no or "total", and the forms in which text is compared with them.

Each kind of comparison has one normaliser:

| To compare                                  | Python                           | Polars      |
|---------------------------------------------|----------------------------------|-------------|
| ids and names, but for case                 | `domain.catalog.match_key`       | `caseless`  |
| the same, also but for typography           | `spelling.loose_key`             |             |
| a cell with `YES`, `NO` or `CROSSES`        | `mark_key`                       | `mark_keys` |
| a header or status with a pattern of words  | `words`                          |             |
"""

import re
import unicodedata

import polars as pl

from .numbers import EXACT
from .spelling import PLAIN_PUNCTUATION, loose_key, without_float_ending

# Yes and no, as `mark_key` spells them. Where a cell may also hold a count or repeat its own header, that reading
# comes first: under the header "None", the cell "None" is a tick.
TICKS = frozenset("✓✔✅☑√")
_BULLETS = frozenset("•●◉⬤")
_YES_WORDS = frozenset({"yes", "y", "true", "1", "+", "included", "ja", "oui", "si", "sí", "sim"})
_NO_WORDS = frozenset({"no", "n", "false", "0", "not included", "n/a", "nein", "non", "não"})
_BLANKS = frozenset({"", "-", "--", "\N{MINUS SIGN}", "☐"})
# Databases and forms export these. People do not write them on a pricing page.
_EXPORTED_YES = frozenset({"t", "checked", "selected"})
_EXPORTED_NO = frozenset({"f", "unchecked", "not selected", "null", "none", "na", "nan", "nat"})
EXPORTED_WORDS = _EXPORTED_YES | _EXPORTED_NO

# The letter x and a crossed box are yes, although they look like `CROSSES`: that is how a form is filled in.
YES = TICKS | _BULLETS | _YES_WORDS | _EXPORTED_YES | {"x", "☒"}
NO = _BLANKS | _NO_WORDS | _EXPORTED_NO

# Crosses are in neither set. Beside a yes they mean no, but in a table with no other mark people mean either.
BALLOT_CROSSES = frozenset("✗✘❌")
_TIMES_SIGNS = frozenset("✕✖\N{MULTIPLICATION SIGN}")  # these also stand in for the letter x
CROSSES = BALLOT_CROSSES | _TIMES_SIGNS

# Totals. These are patterns for both `re` and Polars, to be matched without regard to case.
_GRAND_TOTAL_WORD = r"(?:grand )?totals?|sum|summe?|gesamt"
TOTAL_WORD = (
    r"(?:(?:sub|grand)[ -]?)?totals?|(?:zwischen|gesamt)?summe|sum|gesamt|(?:gesamt)?ergebnis|sous-total|(?:sub)?totaal"
)
# Every `TOTAL_WORD` holds one of these stems, so that a quick search can rule out most cells.
TOTAL_STEM = r"(?i)tota|sum|gesamt|ergebnis"
# A whole cell that labels a total or subtotal, such as "Subtotal:" or "Total for Acme".
TOTAL_LABEL = rf"(?i)^(?:(?:{TOTAL_WORD}) ?:?|(?:{TOTAL_WORD}) (?:for|für|pour|voor) .*)$"

_EMOJI_STYLE = "\N{VARIATION SELECTOR-16}"  # invisible; it asks for the mark before it to be drawn in colour


def is_grand_total(text: str) -> bool:
    """Tell whether a cell is the label of a whole table's total, as its last row may have.

    This takes fewer words than `TOTAL_LABEL`, because it judges cells that otherwise hold a name, and "Ergebnis"
    (result) or "Subtotal" may well be the name of a requirement.
    """
    return re.fullmatch(rf"(?:{_GRAND_TOTAL_WORD}):?", text, re.IGNORECASE) is not None


def mark_key(cell: str) -> str:
    """Spell a cell as `YES`, `NO` and `CROSSES` do: in lower case, with plain dashes, and with 1.0 as 1."""
    return loose_key(cell.replace(_EMOJI_STYLE, "").replace(EXACT, ""))


def mark_keys(cells: pl.Expr) -> pl.Expr:
    """Spell cells as `mark_key` does. This takes several passes, so give it the distinct cells of a long column."""
    visible = cells.str.replace_many([_EMOJI_STYLE, EXACT], [""])
    plain = visible.str.to_lowercase().str.normalize("NFKC").str.replace_many(PLAIN_PUNCTUATION)
    return without_float_ending(plain.str.replace_all(r"\s+", " ").str.strip_chars())


def caseless(cells: pl.Expr) -> pl.Expr:
    """Put cells in lower case and compose their accents, so that they can be compared with a name or a stated value."""
    return cells.str.to_lowercase().str.normalize("NFC")


def words(text: str) -> str:
    """Spell a header or status as lower-case words with single spaces, for patterns to search.

    `CustomerID` and `customer_id` both become `customer id`. Latin letters lose their accents, so a pattern is written
    without them. Other scripts keep their marks, which there tell letters apart.
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    unaccented = re.sub("(?<=[a-z])[\u0300-\u036f]+", "", unicodedata.normalize("NFKD", spaced.lower()))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", unaccented)))
