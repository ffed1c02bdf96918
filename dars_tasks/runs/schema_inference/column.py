"""One column of an export that no settings describe, and what its cells look like.

The shares in this package are rules of thumb that leave room for slips in an export. None is a measured optimum.
"""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from ...domain.summary import TableSummary
from ...formats.dates import parse_days, strip_times
from ...formats.numbers import EXACT, currency, number_readings, parse_numbers
from ...formats.spelling import quote_cell
from ...formats.vocabulary import YES, mark_key, words
from ...sales.guests import NOBODY, NUMBER_FOR_NOBODY
from ...sales.layouts import NOT_BOUGHT, QUALIFIED_NO, without_multiple
from . import header_words

ALWAYS = 0.95  # the share of rows at which one column counts as determining another
_MOSTLY = 0.9  # the share of its cells that must be of a type for a column to be of that type
_SAMPLED_TEXTS = 300  # so many distinct texts stand for all
_COMPARED_ROWS = 50_000  # on which two columns are compared
_SEPARATORS = (";", "|", "\n", ",", " + ", " ")  # the likeliest first
_LEAST_ONES = 0.2  # of the cells of a column of counts
_LEAST_ZEROS = 0.25  # of the cells of a sparse column, blanks included
_LEAST_LISTS = 0.2  # of the texts of a column of lists, that have several members
_LEAST_RECURRING = 0.6  # of the members of those lists, that another list has too
_LEAST_ONE_TO_ONE = 0.8  # distinct texts per distinct pair, of two columns that name the same things
_LEAST_DISTINCT_TIMES = 0.3  # per filled cell; ids of items may look like Unix times, but recur
_LEAST_LONG_ID = 100_000  # few things cost as much, and those have round prices
_TIME = r"(?i)\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)? ?([a-z]{1,4}|[-+]\d\d:?\d\d)?"
_UNIX_TIME = r"1[4-9]\d{8}(\d{3})?"  # from 2014 to 2033, in seconds or milliseconds


@dataclass(eq=False)
class ExportColumn:
    """The cells of one column, on the rows that were sampled."""

    position: int  # from 0
    header: str  # blank if it has none
    raw: pl.Series  # trimmed; a number that its format stored as such ends in EXACT
    file: TableSummary
    named: bool = True  # whether the header tells it from the other columns
    decimal: str | None = None

    @property
    def key(self) -> str | int:
        """The header, or else the position from 1, by which the settings name the column."""
        if self.named:
            return self.header
        return self.position + 1

    def __str__(self) -> str:
        if self.named:
            return quote_cell(self.header)
        return f"column {self.position + 1}"

    @cached_property
    def cells(self) -> pl.Series:
        """The text of each cell."""
        return self.raw.str.strip_suffix(EXACT)

    @cached_property
    def is_filled(self) -> pl.Series:
        """Whether each cell holds anything."""
        return self.raw != ""

    @cached_property
    def filled(self) -> int:
        """The number of cells that hold anything."""
        return int(self.is_filled.sum())

    @cached_property
    def texts(self) -> pl.Series:
        """The distinct texts other than the blank, in order of appearance."""
        return self.cells.filter(self.is_filled).unique(maintain_order=True)

    @property
    def distinct(self) -> int:
        """The number of distinct texts."""
        return len(self.texts)

    @cached_property
    def sample(self) -> list[str]:
        """A few hundred of the distinct texts, evenly spread."""
        return self.texts.gather_every(1 + self.distinct // _SAMPLED_TEXTS).to_list()

    @cached_property
    def words(self) -> str:
        """The header as plain words, for patterns to search."""
        return words(self.header)

    @cached_property
    def roles(self) -> set[str]:
        """The roles that the header suggests."""
        return header_words.suggested_roles(self.header)

    @cached_property
    def is_attribute(self) -> bool:
        """Whether the header says that this describes a sale, as its country or status does."""
        return header_words.is_attribute(self.header)

    @cached_property
    def is_number(self) -> bool:
        """Whether the cells are mostly numbers."""
        cells = self.cells.filter(self.is_filled).gather_every(1 + self.filled // _SAMPLED_TEXTS)
        return _mostly([_is_number(cell) for cell in cells])

    @cached_property
    def numbers(self) -> pl.Series:
        """The number in each cell, or null."""
        texts = pl.select(text=self.raw.unique(), file=pl.lit(0, pl.UInt32), fraction=False)
        decimal = self.decimal
        if len(set(map(currency, self.sample)) - {None}) > 1:  # each currency may be written in its own way
            signs = [currency(text) or "" for text in texts["text"]]
            texts = texts.with_columns(file=(pl.Series(signs).rank("dense") - 1).cast(pl.UInt32))
            decimal = None
        parsed = parse_numbers(texts, [self.file] * texts["file"].n_unique(), decimal)
        return self.raw.replace_strict(parsed["text"], parsed["value"], return_dtype=pl.Float64)

    @cached_property
    def is_whole(self) -> bool:
        """Whether it holds whole numbers."""
        return self.is_number and (self.numbers == self.numbers.floor()).all()

    @cached_property
    def is_count(self) -> bool:
        """Whether it holds whole numbers of which 1 is the commonest, or nearly."""
        return self.is_whole and int((self.numbers.abs() == 1).sum()) >= _LEAST_ONES * self.filled

    @cached_property
    def is_money_like(self) -> bool:
        """Whether it holds numbers that are written as money is: with cents, or with a currency."""
        if not self.is_number:
            return False
        return not self.is_whole or any(currency(text) or re.search(r"[.,]\d\d\)?$", text) for text in self.sample)

    @cached_property
    def is_serial(self) -> bool:
        """Whether it holds whole numbers that lie as close together as ids do. Prices spread over a wide range."""
        if not self.is_whole or self.is_money_like or self.is_count or self.distinct < 3:
            return False
        numbers = self.numbers.filter(self.numbers > 0).unique().to_numpy()
        if not len(numbers):
            return False
        width = numbers.max() - numbers.min() + 1
        is_long = numbers.min() >= _LEAST_LONG_ID and (numbers % 10 != 0).mean() > 0.5
        return bool(width < numbers.min() / 4 or len(numbers) >= 0.7 * width or is_long)

    @cached_property
    def is_id_like(self) -> bool:
        """Whether the cells are serial numbers, or codes with a digit and no space."""
        if self.is_number:
            return self.is_serial
        texts = [text for text in self.sample if not re.match(NOBODY, text)]
        return _mostly([bool(re.fullmatch(r"\S*\d\S*", text)) for text in texts])

    @cached_property
    def is_slug(self) -> bool:
        """Whether the cells are names for a program or an address, such as `oak-desk`."""
        are_plain = _mostly([bool(re.fullmatch(r"[a-z0-9_./:-]+", text)) for text in self.sample])
        return are_plain and not self.is_number and any(re.search(r"[_./-]", text) for text in self.sample)

    @cached_property
    def is_time(self) -> bool:
        """Whether the cells are mostly times of day."""
        return _mostly([bool(re.fullmatch(_TIME, text)) for text in self.sample])

    @cached_property
    def names_nobody(self) -> pl.Series:
        """Whether each cell is blank, a word such as `None`, or a 0 that is commoner than any id."""
        texts = self.texts.filter(self.texts.str.contains(NOBODY)).to_list()
        if self.texts.str.contains(NUMBER_FOR_NOBODY).any():
            commonest = self.cells.filter(self.is_filled).mode()
            texts += commonest.filter(commonest.str.contains(NUMBER_FOR_NOBODY)).to_list()
        return self.cells.is_in(["", *texts])

    @cached_property
    def is_sparse_number(self) -> bool:
        """Whether it holds numbers, of which many are blank or 0."""
        return self.is_number and int((self.numbers.fill_null(0) == 0).sum()) >= _LEAST_ZEROS * len(self.raw)

    @cached_property
    def days(self) -> pl.DataFrame:
        """The days of the distinct texts, as `parse_days` gives them."""
        return _parse_days(self.texts)

    @cached_property
    def is_date(self) -> bool:
        """Whether the cells are mostly dates. A bare number is one only if the header says so, or as a Unix time."""
        if not self.filled:
            return False
        if self.is_number and not self.roles & {"date", "until"}:
            is_unix_time = _mostly([bool(re.fullmatch(_UNIX_TIME, text)) for text in self.sample])
            is_id = header_words.CODE.search(self.words) or self.distinct < _LEAST_DISTINCT_TIMES * self.filled
            if self.roles or is_id or not is_unix_time:
                return False
        return _mostly(_parse_days(pl.Series(self.sample))["value"].is_not_null().to_list())

    @cached_property
    def is_email(self) -> bool:
        """Whether the cells are mostly e-mail addresses."""
        return _mostly([bool(re.fullmatch(r"[^@\s]+@[^@\s]+", text)) for text in self.sample])

    @cached_property
    def is_ticks(self) -> bool:
        """Whether it says of each row if, or how often, it has the thing in the header."""
        if not self.header or not self.filled:
            return False
        marks = set(map(mark_key, self.sample))
        others = marks - NOT_BOUGHT - YES - {mark_key(self.header)}
        if not others:
            return True
        if all(re.fullmatch(r"\d\d?", count) for count in others):
            return self.is_sparse_number
        if not marks & YES:
            return False
        unknown = [mark for mark in others if not re.match(QUALIFIED_NO, mark)]
        # Single letters, as in the sizes M, F and X, are yes and no only by chance.
        has_both = any(len(mark) > 1 for mark in marks & YES) and bool(marks & NOT_BOUGHT)
        return not unknown or (len(unknown) == 1 and has_both and not re.search(r"\d", unknown[0]))

    @cached_property
    def third_answers(self) -> list[str]:
        """The texts of a column of ticks that are neither a yes, a no nor a count."""
        known = NOT_BOUGHT | YES | {mark_key(self.header)}
        return [text for text in self.sample if mark_key(text) not in known and not _is_number(text)]

    @cached_property
    def separator(self) -> str | None:
        """What splits the cells, if they are lists."""
        if all(map(_is_number, self.sample)) or self.is_date:
            return None
        return next((separator for separator in _SEPARATORS if _are_lists(self.sample, separator)), None)

    def determines(self, other: "ExportColumn") -> float:
        """Return how nearly the other column is a function of this one, from 0 to 1.

        This is the share of the rows that repeat a text of this column and have the other's usual text for it.
        """
        pairs = pl.DataFrame({"own": self.cells.head(_COMPARED_ROWS), "other": other.cells.head(_COMPARED_ROWS)})
        pairs = pairs.filter(pl.col("own") != "", pl.col("other") != "")
        usual = pairs.group_by("own", "other").len().group_by("own").agg(pl.col("len").max())["len"]
        repeats = pairs.height - len(usual)
        if not repeats:
            return 0.0
        return (int(usual.sum()) - len(usual)) / repeats

    def is_equivalent(self, other: "ExportColumn") -> bool:
        """Tell whether the two columns name the same things, as a code and a name do."""
        pairs = pl.DataFrame({"own": self.cells, "other": other.cells}).filter(self.is_filled & other.is_filled)
        return min(pairs["own"].n_unique(), pairs["other"].n_unique()) >= _LEAST_ONE_TO_ONE * pairs.n_unique()


def likely_members(text: str, separator: str) -> list[str]:
    """Guess the items in a list while none is known yet. A separator within brackets belongs to a name."""
    parts = re.split(rf"{re.escape(separator)}(?![^(]*\))", text) if "(" in text else text.split(separator)
    return [without_multiple(part.strip()) for part in parts if part.strip()]


def _are_lists(texts: list[str], separator: str) -> bool:
    """Tell whether the texts split into lists of different lengths, whose members turn up in other lists."""
    lists = [likely_members(text, separator) for text in texts]
    lists_with = Counter(member for members in lists for member in set(members))
    if separator == " " and not all(map(str.isdigit, lists_with)):
        return False
    if len(set(map(len, lists))) == 1 and separator not in (";", "|"):  # such as "Doe, Jane"
        return False
    long_lists = [members for members in lists if len(members) > 1]
    if not long_lists or len(long_lists) < _LEAST_LISTS * len(lists):
        return False
    firsts = {members[0] for members in lists if members}
    if separator == "," and not any(member in firsts for members in long_lists for member in members[1:]):
        return False  # such as "Oak desk, large"
    recurs = [lists_with[member] > 1 for members in long_lists for member in members]
    return sum(recurs) >= _LEAST_RECURRING * len(recurs)


def _is_number(text: str) -> bool:
    return number_readings(text) != (None, None)


def _parse_days(texts: pl.Series) -> pl.DataFrame:
    return parse_days(pl.select(text=strip_times(texts, None), file=pl.lit(0, pl.UInt32)))


def _mostly(truths: list[bool]) -> bool:
    return bool(truths) and sum(truths) >= _MOSTLY * len(truths)
