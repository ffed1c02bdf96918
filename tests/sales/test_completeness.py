"""Exports that are still growing, cut short, much smaller than the last, or stale."""

import gzip
import io
import os
import re
import time
from contextlib import suppress
from datetime import date

import polars as pl
import pytest

from dars_tasks.backlog.items import ItemIndex
from dars_tasks.domain.findings import InputError
from dars_tasks.formats.source import Source
from dars_tasks.formats.table import open_table
from dars_tasks.sales import settling
from dars_tasks.sales.dictionary_encoding import SalesReader
from dars_tasks.sales.truncation import refuse_if_truncated
from dars_tasks.settings.sales import SalesSettings
from tests.projects import backdated, night, query
from tests.shop import baskets, places, warnings, workbook

pytestmark = pytest.mark.usefixtures("quick_gate")

HEADER = "customer,requirement,quantity\n"


def export(customers):
    return HEADER + "".join(f"c{number:02},a,10\n" for number in customers)


def stored(shop):
    return [shop.db.sql(f"FROM sales.{table}").fetchall() for table in ("files", "texts", "records", "contents")]


class Clock:
    """Time that passes only in `sleep`, during which an exporter writes a line every so often."""

    def __init__(self, file, lines, pause):
        self.file = file
        self.lines = list(lines)
        self.pause = pause
        self.start = self.now = self.written = file.stat().st_mtime

    def time(self):
        return self.now

    monotonic = time

    def sleep(self, seconds):
        self.now += max(seconds, 0.001)
        if self.lines and self.now >= self.written + self.pause:
            self.file.write_text(self.file.read_text() + self.lines.pop(0))
            self.written = self.now


def test_a_file_that_grows_by_whole_lines_is_waited_for(shop, monkeypatch):
    clock = Clock(shop.write("sales.csv", HEADER + "1,a,1\n"), ["2,b,1\n", "3,c,1\n", "1,a,-1\n"], pause=4)
    monkeypatch.setattr(settling, "time", clock)

    assert baskets(shop.night()) == ["", "b", "c"]


@pytest.mark.slow
def test_an_old_file_costs_no_wait_and_an_endless_one_is_given_up(shop, monkeypatch):
    clock = Clock(shop.write("sales.csv", export([1])), ["2,b,1\n"] * 1000, pause=4)
    monkeypatch.setattr(settling, "time", clock)
    clock.now = later = clock.start + 5
    assert baskets(shop.night()) == ["a"]
    assert clock.now == later

    clock.now = clock.start
    assert places(shop.errors()) == [("still_growing", None)]


@pytest.mark.parametrize("history", ["mirror", "append"])
@pytest.mark.parametrize("lost", [1 + 1, 5, 9, 9 * 4 + 7])
def test_a_file_that_is_cut_short_is_refused_until_it_is_whole(shop, history, lost):
    whole = export(range(10))
    shop.sell(whole, history=history)
    before = stored(shop)
    for _ in range(2):
        (error,) = shop.errors(shop.sell, whole[:-lost], history=history)
        assert (error.check_name, error.file) == ("cut_short", "sales.csv")
        assert "instead of 10 rows of 10 customers" in error.message
        assert stored(shop) == before

    assert len(baskets(shop.sell(export(range(11)), history=history))) == 11


def test_a_shorter_file_can_be_accepted_once_and_for_all(shop):
    shop.sell(export(range(10)))
    (error,) = shop.errors(shop.sell, export(range(8)))
    assert "8 rows of 8 customers" in error.message
    assert "--set sales.max_drop=1" in error.message

    assert len(baskets(shop.night(sales={"max_drop": 1}))) == len(baskets(shop.night())) == 8


def test_removing_rows_that_never_passed_cuts_nothing(shop):
    shop.sell(export(range(3)))
    shop.errors(shop.sell, export(range(3)) + ",,1\n")

    assert len(baskets(shop.sell(export(range(3))))) == 3


def test_an_export_that_loses_most_customers_is_refused_until_it_is_whole(shop):
    shop.sell(export(range(10)))
    before = stored(shop)
    shop.write("sales.csv", export(range(6, 10)))
    for _ in range(2):
        (error,) = shop.errors(previous_customers=10)
        assert "has 4 customers, and the last good one had 10" in error.message
        assert stored(shop) == before

    shop.write("sales.csv", export(range(5, 10)))
    assert "customer_drop" in warnings(shop.night(previous_customers=10))
    shop.write("sales.csv", export([9]))
    assert baskets(shop.night(previous_customers=5, sales={"max_drop": 1})) == ["a"]


def test_a_missing_file_of_several_is_a_drop(shop):
    shop.write("sales-2.csv", export(range(2, 10)))
    shop.sell(export(range(2)))
    (shop.folder / "sales-2.csv").unlink()

    assert places(shop.errors(previous_customers=10)) == [("max_drop", None)]


def test_a_window_that_moves_on_is_no_drop(shop):
    old = "".join(f"{number},a,2026-01-01\n" for number in range(9))
    shop.sell(f"customer,requirement,date\n{old}x,b,2026-01-05\n", date(2026, 1, 5), window_days=5)
    shop.write("sales.csv", "customer,requirement,date\ny,c,2026-01-06\nx,b,2026-01-05\n")

    assert baskets(shop.night(date(2026, 1, 6), 10, sales={"window_days": 5})) == ["b", "c"]


def test_a_served_export_that_stays_the_same_is_pointed_out(shop):
    file = shop.write("sales.csv", export([1]))
    os.utime(file, (time.time() - 8.5 * 86_400,) * 2)
    assert "stale_export" not in warnings(shop.night())
    assert "stale_export" in warnings(shop.night(sales={"stale_days": 8}))
    assert "stale_export" not in warnings(shop.night(served=True, sales={"stale_days": 9}))

    os.utime(file, (time.time() - 60,) * 2)  # written again, with nothing new
    assert warnings(shop.night(served=True))["stale_export"].count == 8

    os.utime(shop.write("sales.csv", export([1, 2])), (time.time() - 60,) * 2)
    assert "stale_export" not in warnings(shop.night(served=True))


@pytest.mark.slow
def test_nights_refuse_a_shrunken_export_but_not_another_one_that_is_named_on_purpose(small):
    whole = (small / "sales.csv").read_text()
    night(small)
    (small / "sales.csv").write_text("customer,requirement\nx,api\ny,sync\n")
    backdated(small)
    for _ in range(2):
        with pytest.raises(InputError, match="has 2 customers, and the last good one had 100"):
            night(small)
    (small / "sales.csv").rename(small / "few.csv")
    (small / "sales.csv").write_text(whole)
    backdated(small)
    night(small)
    night(small, "sales.path=few.csv")

    assert query(small, "SELECT customers FROM runs ORDER BY run_id") == [(100,), (None,), (None,), (100,), (2,)]


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        (
            {"drop": {"s": ["void"]}, "fill_down": ["customer"]},
            'customer,date,requirement,s\r\n"Zoë, 東",2026-01-02 10:00,a,ok\r\n,03.01.2026,"b\nc",ok\r\nÄ,,a,void\r\n',
        ),
        ({"layout": "list"}, "requirements,customer,quantity\na;b,1,1\n2x c;a,é,-12\nb;c,34,2\n"),
        ({"layout": "wide"}, "a,b,customer\nyes,no,1\nno,12,22\nyes,yes,3\n"),
    ],
)
def test_a_cut_at_any_byte_is_noticed(settings, text):
    reader = SalesReader(SalesSettings(**settings), ItemIndex("abc"))
    title = b"Sales\n"
    content = title + text.encode()

    def read(size):
        source = Source("sales.csv", content[:size])
        return reader.read(open_table(source, reader.settings, reader.spec))

    whole = read(len(content))
    missed = []
    for size in range(len(title), len(content) - text.endswith("\r\n")):  # a lone CR ends a line too
        with suppress(InputError):
            refuse_if_truncated(read(size), size, whole)
            missed.append(content[len(title) : size])
    assert not missed, missed


NOTED = b"customer,requirement,note\nann,a,first\nbob,b,second\n"
LINES = b'{"customer": "ann", "requirement": "a"}\n{"customer": "bob", "requirement": "b"}\n'


@pytest.mark.parametrize("history", ["mirror", "append"])
@pytest.mark.parametrize(
    ("whole", "cuts"),
    [
        (NOTED, [NOTED[:size] for size in (0, 5, 28, 35, -3, -1)]),
        (LINES, [LINES[:size] for size in (9, 45, -2)]),
        (gzip.compress(NOTED), [gzip.compress(NOTED)[:30], gzip.compress(NOTED)[:-2], gzip.compress(NOTED[:28])]),
    ],
    ids=["csv", "json", "gzip"],
)
def test_a_cut_in_the_header_the_first_row_or_an_unused_cell_is_refused_with_the_counts(shop, history, whole, cuts):
    shop.sell(whole, history=history)
    before = stored(shop)
    for cut in cuts:
        (error,) = shop.errors(shop.sell, cut, history=history)
        assert error.check_name == "cut_short"
        assert re.search(r"with \d rows?.* instead of 2 rows of 2 customers", error.message)
    assert stored(shop) == before


def test_a_cut_is_refused_although_the_settings_have_changed(shop):
    shop.sell(NOTED)

    assert places(shop.errors(shop.sell, NOTED[:38], columns={"customer": "note"})) == [("cut_short", None)]


def test_a_smaller_file_that_is_no_start_of_the_last_is_not_called_cut(shop):
    shop.sell(NOTED)
    assert baskets(shop.sell(NOTED.replace(b"first", b"1st"))) == ["a", "b"]
    assert "cut_short" not in dict(places(shop.errors(shop.sell, b"who,what\nann,a\n")))

    shop.sell(export(range(300)))
    assert len(baskets(shop.sell(export([*range(298), 299])))) == 299


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_a_cut_workbook_or_parquet_file_is_refused_with_the_counts(shop, kind):
    whole = workbook(sales=[["customer", "requirement"], ["ann", "a"], ["bob", "b"]])
    if kind == "parquet":
        content = io.BytesIO()
        pl.read_csv(NOTED).write_parquet(content)
        whole = content.getvalue()
    shop.sell(whole)
    (error,) = shop.errors(shop.sell, whole[: len(whole) // 2])

    assert error.check_name == "cut_short"
    assert "instead of 2 rows of 2 customers" in error.message


def test_a_short_day_from_an_exporter_that_never_ends_its_last_line_is_not_called_cut(shop):
    shop.sell(HEADER + "1,a,1\n2,b,1", history="append")

    assert baskets(shop.sell(HEADER + "3,c,1", history="append")) == ["a", "b", "c"]
