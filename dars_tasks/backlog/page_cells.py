"""What one cell of a pricing page says: yes, no, "add-on", an amount or some words."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Literal

from ..formats.spelling import SPREADSHEET_ERROR
from ..formats.vocabulary import CROSSES, NO, TICKS, YES, mark_key, words

# An "amount" is anything that says how much: "10 GB", "Unlimited", "Basic". Any other text is "words".
CellKind = Literal["yes", "no", "cross", "add-on", "amount", "words", "unclear"]

MARK_KINDS = ("yes", "no", "cross", "add-on")  # a row of nothing else is a feature

_FOOTNOTE_SIGNS = "*†‡¹²³ "
_PAGE_NO = re.compile(r"not (?:available|offered|supported)|unavailable|-+")
_ADD_ON = re.compile(
    r"(?:(?:available|sold) )?(?:(?:as|via|with) )?(?:an? )?(?:(?:paid|optional) )?add ?ons?\b"
    r"|optional(?: extra)?(?:$| \d)|paid (?:extra|option)\b|sold separately|available for purchase"
    r"|(?:(?:at|for) )?(?:an )?(?:extra|additional) (?:cost|charge|fee)\b"
)
_PRICE_THEN_ADD_ON = re.compile(r"[$£€¥].*\badd[ -]?on\)?$|^\+ ?[$£€¥] ?\d")
_DEGREE = re.compile(
    r"\b(?:unlimited|limited|unmetered|no limit|fair use|custom|customi[sz]\w+|basic|standard|advanced|premium|full"
    r"|partial|priority|dedicated|enhanced|extended|essential|only|all|hourly|daily|weekly|monthly|real ?time"
    r"|contact|on request|e ?mail|chat|phone|community|forever|unbegrenzt|illimitee?s?|ilimitad[oa]s?)\b"
)
_DOUBT = re.compile(r"maybe|perhaps|possibly|probably|tb[acd]|todo|unknown|unclear|unsure|not sure|(?:coming )?soon")
_MISSPELT_MARKS = ("yes", "included", "add on")
_LEAST_SIMILARITY = 0.8  # by difflib's ratio, which lets a word differ by about one letter
_ZERO = re.compile(r"0+(?:[.,]0+)?(?: ?[^\W\d].*)?")  # but not 0%, which is a fee that is waived


def cell_kind(cell: str) -> CellKind:
    """Tell what kind of thing a cell says, whatever the rest of its row does."""
    mark = mark_key(cell.rstrip(_FOOTNOTE_SIGNS) or cell)
    if mark in YES:
        return "yes"
    if mark in NO or _PAGE_NO.fullmatch(mark):
        return "no"
    if mark in CROSSES:
        return "cross"
    text = words(mark)
    if "?" in mark or _DOUBT.fullmatch(text) or re.match(SPREADSHEET_ERROR, cell):
        return "unclear"
    if _ADD_ON.match(text) or _PRICE_THEN_ADD_ON.search(mark):
        return "add-on"
    is_qualified_tick = bool(text) and (mark[0] in TICKS or text.startswith(("yes ", "included ")))
    if is_qualified_tick or re.search(r"[\d∞♾]", mark) or _DEGREE.search(text):
        return "amount"
    if len(text) < 2 or _is_misspelt_mark(text):
        return "unclear"
    return "words"


def row_kinds(cells: Sequence[str]) -> list[CellKind]:
    """Tell the kind of each cell in a row. Words among as many ticks or more are unclear, since they may be a typo."""
    kinds = [cell_kind(cell) for cell in cells]
    if "amount" in kinds or kinds.count("words") > kinds.count("yes") + kinds.count("add-on"):
        return kinds
    for place, kind in enumerate(kinds):
        if kind == "words":
            kinds[place] = "unclear"
    return kinds


def is_zero(cell: str) -> bool:
    """Tell whether an amount is none at all, such as "0 GB"."""
    return _ZERO.fullmatch(mark_key(cell)) is not None


def _is_misspelt_mark(text: str) -> bool:
    return sorted(text) == sorted("yes") or bool(get_close_matches(text, _MISSPELT_MARKS, 1, _LEAST_SIMILARITY))
