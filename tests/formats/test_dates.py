from datetime import date

import polars as pl
import pytest

from dars_tasks.formats.dates import parse_days, strip_times
from tests.shop import baskets, places, warnings, workbook

APRIL = date(2026, 4, 10)


def day(text, date_format=None):
    return parse_days(pl.DataFrame({"file": 0, "text": strip_times(pl.Series([text]), date_format)}))["value"].item()


@pytest.mark.parametrize(
    "text",
    [
        "2026-02-25",
        "2026-02-25T23:59:59.999Z",
        "2026/2/25 7:05",
        "20260225",
        "20260225T101500Z",
        "25/02/2026",
        "2/25/26 2:54 PM",
        "25.02.2026 14:54",
        "25/Feb/26 2:54 PM",
        "February 25th, 2026",
        "25 févr. 2026",
        "Wed, 25 Feb 2026 10:00:00 GMT",
        "2026-02-24 21:30:00 -0400",
        "2026-02-26T05:00:00+05:30",
        "2026-02-26 00:30:00+01",
        "2/24/2026 5:00 PM PST",
        "2026-02-26 12:15 AM CET",
        "46078",
        "46078.75",
        "1772020800",
        "1772020800000",
    ],
)
def test_spellings_of_one_day_in_utc(text):
    assert day(text) == date(2026, 2, 25)


@pytest.mark.parametrize("text", ["soon", "2026-02-30", "13/13/2026", "0000-00-00", "2026-02-25 10:00 XYZ", "12"])
def test_what_is_no_date(text):
    assert day(text) is None


@pytest.mark.parametrize(
    ("text", "date_format"),
    [
        ("03/04/2026", "%d/%m/%Y"),
        ("4/3/26 9:30 PM", "%m/%d/%y"),
        ("03/04/2026 10:15", "%d/%m/%Y %H:%M"),
        ("02/04/2026 23:15 -0200", "%d/%m/%Y %H:%M %z"),
        ("02/04/2026 23:15 EST", "%d/%m/%Y %H:%M %Z"),
        ("2026-03-04", "%Y-%d-%m"),
        ("2026-04-03", "%d/%m/%Y"),
        ("260403", "%y%m%d"),
    ],
)
def test_a_stated_format_decides(text, date_format):
    assert day(text, date_format) == date(2026, 4, 3)


def test_the_window_ends_on_the_as_of_day_and_its_rows_are_no_errors(shop):
    sales = "customer,requirement,date\n1,a,2026-03-31\n2,b,2026-04-01\n3,c,2026-04-10 23:59\n4,a,2026-04-11\n"

    assert baskets(shop.sell(sales, APRIL, window_days=10, max_rejected=0)) == ["b", "c"]
    assert shop.set_aside() == dict.fromkeys([2, 5], "The row is dated outside the window.")
    assert baskets(shop.sell(sales, date(2026, 4, 11), window_days=10)) == ["c", "a"]
    assert shop.ingested.files_read == 0


@pytest.mark.slow
def test_an_ambiguous_date_stops_only_a_run_with_a_window(shop):
    sales = "customer,requirement,date\n1,a,03/04/2026\n2,b,04/03/2026\n"
    errors = shop.errors(shop.sell, sales, APRIL, window_days=10)

    assert places(errors) == [("ambiguous_date", 2)]
    assert "date_format" in errors[0].message
    assert "date_format" in warnings(shop.sell(sales))["ambiguous_date"].message
    assert baskets(shop.sell(sales, APRIL, window_days=10, date_format="%m/%d/%Y")) == ["b"]


def test_another_file_decides_the_order_of_day_and_month(shop):
    shop.write("sales-march.csv", "customer,requirement,date\n3,c,31/03/2026\n")

    assert baskets(shop.sell("customer,requirement,date\n1,a,03/04/2026\n2,b,04/03/2026\n", APRIL, window_days=10)) == [
        "a"
    ]


def test_both_orders_in_one_file_are_refused(shop):
    sales = "customer,requirement,date\n1,a,31/03/2026\n2,b,03/31/2026\n"

    assert places(shop.errors(shop.sell, sales, APRIL, window_days=99)) == [("ambiguous_date", 2)]


@pytest.mark.slow
def test_an_unreadable_date_sets_its_row_aside_only_under_a_window(shop):
    sales = "customer,requirement,date\n1,a,soon\n2,b,2026-04-10\n3,c,\n"

    assert baskets(inputs := shop.sell(sales)) == ["a", "b", "c"]
    assert warnings(inputs)["unreadable_date"].line == 2
    assert baskets(shop.sell(sales, APRIL, window_days=10, max_rejected=0.7)) == ["b"]


def test_the_dates_of_a_workbook_are_never_ambiguous(shop):
    rows = [["customer", "requirement", "date"], [1, "a", date(2026, 4, 3)], [2, "b", date(2026, 3, 4)]]

    assert baskets(shop.sell(workbook(Data=rows), APRIL, window_days=10)) == ["a"]


@pytest.mark.slow
def test_a_window_needs_dates_and_sales_within_it(shop):
    undated = shop.errors(shop.sell, "customer,requirement\n1,a\n", window_days=10)
    (stale,) = shop.errors(shop.sell, "customer,requirement,date\n1,a,2020-01-01\n", APRIL, window_days=10)

    assert places(undated) == [("missing_column", 1)]
    assert "--as-of" in stale.message


def test_a_format_with_half_a_time_is_bad_input(shop):
    sales = "customer,requirement,date\n1,a,03/04/2026 10\n"
    assert "incomplete time" in shop.errors(shop.sell, sales, date_format="%d/%m/%Y %H")[0].message
