"""How the columns of an export go with each other: which determines which, which recurs, and which is steady."""

from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from ...domain.catalog import Bools, Floats, Ints
from ...formats.dates import strip_times
from .column import ExportColumn
from .roles import Roles

BLANK = -1  # the code of a cell that names nothing
_MOST_ROWS = 20_000  # on which columns are compared
_RUN_OF_ROWS = 1_000  # a longer export is sampled in runs, so that its orders stay whole however it is sorted
_HALF_TRUSTED = 2  # the repeats on which a regularity counts half, since a few may be chance
_WEIGHT_OF_NEAR_PRICES = 0.8  # prices that are only near each other say less than equal ones


class Agreement(NamedTuple):
    """How nearly one column is a function of another, among the rows that repeat a text of the first."""

    share: float  # of those rows, that have the usual text of the second
    lift: float  # the same, scaled as Cohen's kappa: 0 is no better than always guessing its commonest text
    trust: float  # from 0 with no such rows, towards 1 with many

    @property
    def evidence(self) -> float:
        """How much speaks for the dependency, from 0 to 1."""
        return self.lift * self.trust


def agreement(first: Ints, second: Ints) -> Agreement:
    """Measure how nearly the second codes are a function of the first."""
    both = (first != BLANK) & (second != BLANK)
    first, second = first[both], second[both]
    if not len(first):
        return Agreement(0, 0, 0)
    width = int(second.max()) + 1
    pairs, rows = np.unique(first * width + second, return_counts=True)
    usual = np.maximum.reduceat(rows, np.flatnonzero(np.diff(pairs // width, prepend=-1)))
    repeats = len(first) - len(usual)
    if not repeats:
        return Agreement(0, 0, 0)
    share = float(usual.sum() - len(usual)) / repeats
    chance = float(np.bincount(second).max()) / len(second)
    lift = 0.0
    if chance < 1:
        lift = max(0.0, (share - chance) / (1 - chance))
    return Agreement(share, lift, repeats / (repeats + _HALF_TRUSTED))


def codes_of(cells: pl.Series) -> Ints:
    """Number the distinct cells from 0. A null gets BLANK."""
    return (cells.rank("dense").cast(pl.Int64) - 1).fill_null(BLANK).to_numpy()


def price_codes(prices: Floats) -> Ints:
    """Number the distinct positive prices, to the cent."""
    return codes_of(pl.Series(np.where(prices > 0, prices.round(2), np.nan)).fill_nan(None))


def steadiness(items: Ints, prices: Floats) -> float:
    """Tell from 0 to 1 how well the item gives the price: exactly, or else nearly, by epsilon squared of the ranks."""
    exact = agreement(items, price_codes(prices))
    known = (items != BLANK) & (prices > 0)
    if not exact.trust or exact.lift >= _WEIGHT_OF_NEAR_PRICES:
        return exact.evidence
    ranks = pl.Series(prices[known]).rank().to_numpy()
    _, group, sizes = np.unique(items[known], return_inverse=True, return_counts=True)
    within = float(((ranks - (np.bincount(group, ranks) / sizes)[group]) ** 2).sum()) / (len(ranks) - len(sizes))
    if not ranks.var():
        return 0.0
    near = 1 - within / float(ranks.var(ddof=1))
    return exact.trust * max(exact.lift, _WEIGHT_OF_NEAR_PRICES * near)


class Relations:
    """The columns of an export as codes and numbers on a sample of its rows. Each measure is worked out once."""

    def __init__(self, roles: Roles) -> None:
        self._roles = roles
        runs = np.arange(roles.export.height) // _RUN_OF_ROWS
        self._rows = np.flatnonzero(runs % (1 + (roles.export.height - 1) // _MOST_ROWS) == 0)
        self.height = len(self._rows)
        self._lines = self._rows
        if roles.headings:  # the totals of its groups would make an amount look fuller than a price
            self._lines = self._rows[~roles.headings.is_filled.to_numpy()[self._rows]]
        self._fullest = max(1, *map(self._filled, roles.export.columns))
        self.codes = cache(self._codes)
        self.numbers = cache(self._numbers)
        self.determines = cache(self._determines)
        self.days = None
        if date := roles.found.get("date"):
            self.days = codes_of(strip_times(date.cells.gather(self._rows), None).replace("", None))

    def _codes(self, column: ExportColumn, as_order: bool = False) -> Ints:
        """Return a column's codes. A heading or an order's number also holds for the blanks below it."""
        cells = column.cells.set(column.names_nobody, None)
        if as_order or column is self._roles.headings:
            cells = cells.forward_fill()
        return codes_of(cells.gather(self._rows))

    def _numbers(self, column: ExportColumn) -> Floats:
        return column.numbers.gather(self._rows).fill_null(np.nan).to_numpy()

    def _determines(self, first: ExportColumn, second: ExportColumn, as_order: bool = False) -> Agreement:
        return agreement(self.codes(first, as_order), self.codes(second))

    def fill(self, column: ExportColumn) -> float:
        """Return the share of the rows on which a column has something."""
        if column is self._roles.headings:
            return 1.0
        return self._filled(column) / self._fullest

    def _filled(self, column: ExportColumn) -> int:
        return int(column.is_filled.gather(self._lines).sum())

    def distinct(self, column: ExportColumn) -> int:
        """Count the things that a column names on the sampled rows."""
        return int(self.codes(column).max()) + 1

    def occasions(self, column: ExportColumn) -> Ints:
        """Count for each text of a column the days on which it turns up, or without days its runs of rows."""
        codes = self.codes(column)
        if self.days is None or self.days.max() < 1:
            starts = codes[_starts_run(codes)]
            return np.bincount(starts[starts != BLANK])
        known = codes != BLANK
        width = int(self.days.max()) + 2
        return np.bincount(np.unique(codes[known] * width + self.days[known] + 1) // width)

    def contiguity(self, order: ExportColumn) -> float:
        """Tell from 0 to 1 how surely the rows that share a text stand together, as the lines of an order do."""
        codes = self.codes(order, True)
        repeats = len(codes) - len(np.unique(codes))
        return int((~_starts_run(codes)).sum()) / (repeats + _HALF_TRUSTED)


def _starts_run(codes: Ints) -> Bools:
    starts: Bools = np.diff(codes, prepend=BLANK - 1) != 0
    return starts
