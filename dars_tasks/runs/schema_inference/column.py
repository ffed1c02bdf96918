"""One column of an export that no settings describe, and what its cells look like."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from ...domain.summary import TableSummary
from ...formats.dates import parse_days, strip_times
from ...formats.numbers import EXACT, parse_numbers, readings
from ...formats.spelling import shown
from ...sales.layouts import NO, YES
from . import vocabulary

_SAMPLE = 300  # distinct texts that stand for all
_COMPARED = 50_000  # rows on which two columns are compared
_SEPARATORS = (";", "|", "\n", ",", " + ", " ")
_COUNT = re.compile(r"^\d+ ?(×|x )\s*|\s+[×x] ?\d+$")  # noqa: RUF001 - as in "2x api"


@dataclass(eq=False)
class Column:
    position: int  # from 0
    title: str  # blank if it has none
    raw: pl.Series  # trimmed; a number that its format stored as such ends in EXACT
    file: TableSummary
    named: bool = True  # whether the title tells it from the other columns
    decimal: str | None = None

    @property
    def key(self) -> str | int:
        """As the settings name it."""
        return self.title if self.named else self.position + 1

    def __str__(self) -> str:
        return shown(self.title) if self.named else f"column {self.position + 1}"

    @cached_property
    def cells(self) -> pl.Series:
        return self.raw.str.strip_suffix(EXACT)

    @cached_property
    def has(self) -> pl.Series:
        return self.raw != ""

    @cached_property
    def filled(self) -> int:
        return int(self.has.sum())

    @cached_property
    def texts(self) -> pl.Series:
        return self.cells.filter(self.has).unique(maintain_order=True)

    @property
    def distinct(self) -> int:
        return len(self.texts)

    @cached_property
    def sample(self) -> list[str]:
        return self.texts.gather_every(1 + self.distinct // _SAMPLE).to_list()

    @cached_property
    def words(self) -> str:
        return vocabulary.words(self.title)

    @cached_property
    def roles(self) -> set[str]:
        return vocabulary.roles(self.title)

    @cached_property
    def describes(self) -> bool:
        return vocabulary.describes(self.title)

    @cached_property
    def is_number(self) -> bool:
        cells = self.cells.filter(self.has).gather_every(1 + self.filled // _SAMPLE)
        return _mostly([readings(cell) != (None, None) for cell in cells])

    @cached_property
    def numbers(self) -> pl.Series:
        texts = pl.select(text=self.raw.unique(), file=pl.lit(0, pl.UInt32), fraction=False)
        parsed = parse_numbers(texts, [self.file], self.decimal)
        return self.raw.replace_strict(parsed["text"], parsed["value"], return_dtype=pl.Float64)

    @cached_property
    def is_whole(self) -> bool:
        return self.is_number and (self.numbers == self.numbers.floor()).all()

    @cached_property
    def is_count(self) -> bool:
        """Whether it holds whole numbers of which 1 is the commonest, or nearly."""
        return self.is_whole and int((self.numbers.abs() == 1).sum()) >= self.filled / 5

    @cached_property
    def is_sparse_number(self) -> bool:
        return self.is_number and int((self.numbers.fill_null(0) == 0).sum()) >= len(self.raw) / 4

    @cached_property
    def days(self) -> pl.DataFrame:
        """Of the distinct texts, as `parse_days` gives them."""
        return _days(self.texts)

    @cached_property
    def is_date(self) -> bool:
        """A bare number is a day only if the header says so, or if it is a Unix time of these years."""
        unix = _mostly([bool(re.fullmatch(r"1[4-9]\d{8}(\d{3})?", text)) for text in self.sample])
        if not self.filled or (self.is_number and not (self.roles & {"date", "until"} or (unix and not self.roles))):
            return False
        return _mostly(_days(pl.Series(self.sample))["value"].is_not_null().to_list())

    @cached_property
    def is_email(self) -> bool:
        return _mostly([bool(re.fullmatch(r"[^@\s]+@[^@\s]+", text)) for text in self.sample])

    @cached_property
    def is_ticks(self) -> bool:
        """Whether it says of each row if, or how often, it has the thing in the header."""
        marks = {text.casefold() for text in self.sample}.difference(NO)
        counts = marks.difference(YES, [self.title.casefold(), "1", "1.0"])
        if not self.title or not self.filled or not all(re.fullmatch(r"\d\d?(\.0)?", count) for count in counts):
            return False
        return not counts or self.is_sparse_number

    @cached_property
    def separator(self) -> str | None:
        """What splits the cells, if they are lists: of different lengths, whose members turn up in other lists."""
        numbers = all(readings(text) != (None, None) for text in self.sample)
        for separator in () if numbers or self.is_date else _SEPARATORS:
            lists = [members(text, separator) for text in self.sample]
            long = [member for names in lists if len(names) > 1 for member in names]
            seen = Counter(member for names in lists for member in set(names))
            if separator == " " and not all(map(str.isdigit, seen)):
                continue
            varied = len(set(map(len, lists))) > 1 or separator in ";|"
            often = sum(len(names) > 1 for names in lists) >= len(lists) / 5
            if varied and often and long and sum(seen[member] > 1 for member in long) >= 0.6 * len(long):
                return separator
        return None

    def decides(self, other: "Column") -> float:
        """The share of the rows that repeat a text of this column and have the other's usual text for it."""
        pairs = pl.DataFrame({"a": self.cells.head(_COMPARED), "b": other.cells.head(_COMPARED)})
        pairs = pairs.filter(pl.col("a") != "", pl.col("b") != "")
        usual = pairs.group_by("a", "b").len().group_by("a").agg(pl.col("len").max())["len"]
        repeats = pairs.height - len(usual)
        return (int(usual.sum()) - len(usual)) / repeats if repeats else 0.0

    def mirrors(self, other: "Column") -> bool:
        """Whether the two name the same things, as a code and a name do."""
        both = self.has & other.has
        mine, theirs = self.cells.filter(both), other.cells.filter(both)
        pairs = pl.DataFrame({"a": mine, "b": theirs}).n_unique()
        return min(mine.n_unique(), theirs.n_unique()) >= 0.8 * pairs


def members(text: str, separator: str) -> list[str]:
    """A separator within brackets belongs to a name."""
    parts = re.split(rf"{re.escape(separator)}(?![^(]*\))", text) if "(" in text else text.split(separator)
    return [name for part in parts if (name := _COUNT.sub("", part.strip()))]


def _days(texts: pl.Series) -> pl.DataFrame:
    return parse_days(pl.select(text=strip_times(texts, None), file=pl.lit(0, pl.UInt32)))


def _mostly(truths: list[bool]) -> bool:
    return bool(truths) and sum(truths) >= 0.9 * len(truths)
