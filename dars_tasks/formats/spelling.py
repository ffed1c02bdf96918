"""Matching headers and ids despite the ways in which people and spreadsheets respell them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

import polars as pl

from ..domain.catalog import match_key

ROUNDED_ID = r"^[0-9](?:[.,][0-9]+[Ee]\+?|[Ee]\+)[0-9]{2,3}$"  # 1.23457E+11: a spreadsheet has dropped digits
SPREADSHEET_ERROR = (  # such as #DIV/0!, or LibreOffice's Err:502
    r"^(?:#(?:N/A|NAME\?|GETTING_DATA|(?:REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|ERROR|UNCOMPUTED)!)|Err:5[0-9][0-9])$"
)
# Curly quotes and long dashes, with the characters that a keyboard has for them.
PLAIN_PUNCTUATION = {"\u2018": "'", "\u2019": "'", "\u201c": '"', "\u201d": '"', "\u2013": "-", "\u2014": "-"}
_TO_PLAIN_PUNCTUATION = str.maketrans(PLAIN_PUNCTUATION)
_LONGEST_QUOTATION = 60  # characters of a cell that a message shows


def tidy_ids(ids: pl.Expr) -> pl.Expr:
    """Compose the accents of ids, and unwrap ="007", which exports write to stop a spreadsheet from dropping zeros."""
    return ids.str.normalize("NFC").str.replace(r'^="(.*)"$', "${1}")


def without_float_ending(ids: pl.Expr) -> pl.Expr:
    """Remove the .0 from ids that are whole numbers.

    One blank among whole numbers makes pandas write them all as floats, so an id may have the ending in one export
    and not in the next.
    """
    return ids.str.replace(r"^(\d+)\.0$", "${1}")


def loose_key(text: str) -> str:
    """Return the form in which texts are compared loosely.

    Like `match_key`, it ignores case. It also ignores typography, repeated spaces, and the .0 of a whole number that
    has passed through a float.
    """
    plain = unicodedata.normalize("NFKC", match_key(text)).translate(_TO_PLAIN_PUNCTUATION)
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(plain.split()))


class IdIndex:
    """An index of ids, which finds the position of one from any spelling that can mean no other."""

    def __init__(self, ids: Iterable[str]) -> None:
        self.ids = tuple(ids)
        self._by_match_key = {match_key(id_): position for position, id_ in enumerate(self.ids)}
        loose_keys = [loose_key(id_) for id_ in self.ids]
        counts = Counter(loose_keys)
        self._by_loose_key = {key: position for position, key in enumerate(loose_keys) if counts[key] == 1}

    def find(self, text: str) -> int | None:
        """Return the position of the id that a text spells, or None if it spells none."""
        position = self._by_match_key.get(match_key(text))
        if position is not None:
            return position
        return self._by_loose_key.get(loose_key(text))


def quote_cell(text: str) -> str:
    """Quote a cell for a message: in single quotes, on one line, and cut short if it is long."""
    printable = "".join(character if character.isprintable() else " " for character in text[:_LONGEST_QUOTATION])
    if len(text) > _LONGEST_QUOTATION:
        return f"'{printable}...'"
    return f"'{printable}'"
