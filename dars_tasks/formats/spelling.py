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
TOTAL = re.compile(r"(grand )?totals?:?|summe?:?|gesamt:?", re.I)
PLAIN_PUNCTUATION = {"\u2018": "'", "\u2019": "'", "\u201c": '"', "\u201d": '"', "\u2013": "-", "\u2014": "-"}
_TYPOGRAPHY = str.maketrans(PLAIN_PUNCTUATION)


def tidy_ids(ids: pl.Expr) -> pl.Expr:
    """Compose accents, and unwrap ="007", which exports write to keep a spreadsheet from dropping zeros."""
    return ids.str.normalize("NFC").str.replace(r'^="(.*)"$', "${1}")


def without_float_ending(ids: pl.Expr) -> pl.Expr:
    """A blank among whole numbers makes pandas write them all as floats, in that night's export only."""
    return ids.str.replace(r"^(\d+)\.0$", "${1}")


def loose_key(text: str) -> str:
    """`match_key`, also blind to typography and to the .0 of a whole number that passed through a float."""
    plain = unicodedata.normalize("NFKC", match_key(text)).translate(_TYPOGRAPHY)
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(plain.split()))


class Ids:
    """Finds an id's position from any spelling that can mean no other."""

    def __init__(self, ids: Iterable[str]) -> None:
        self.ids = tuple(ids)
        self._exact = {match_key(id_): position for position, id_ in enumerate(self.ids)}
        loose = [loose_key(id_) for id_ in self.ids]
        counts = Counter(loose)
        self._loose = {key: position for position, key in enumerate(loose) if counts[key] == 1}

    def find(self, text: str) -> int | None:
        position = self._exact.get(match_key(text))
        return self._loose.get(loose_key(text)) if position is None else position


def shown(text: str) -> str:
    """A cell as a message quotes it: short, and on one line."""
    printable = "".join(character if character.isprintable() else " " for character in text[:60])
    return f"'{printable}{'...' if len(text) > 60 else ''}'"
