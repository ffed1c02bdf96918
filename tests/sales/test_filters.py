import io
import tomllib

import polars as pl
import pytest

from dars_tasks.domain.findings import InputError
from dars_tasks.settings.loading import parse_settings
from tests.shop import baskets, places, warnings

pytestmark = pytest.mark.usefixtures("quick_gate")

SALES = (
    "customer,requirement,Status,Price\n1,a, PAID ,10\n1,b,void,10\n2,b,Sent,0.00\n2,c,sent,5\n,c,draft,5\n3,a,void,1\n"
)


def removed(inputs):
    return [
        (finding.check_name, finding.count) for finding in inputs.findings if finding.check_name.startswith("filter.")
    ]


def test_keep_and_drop_ignore_case_and_spaces_and_count_what_they_remove(shop):
    inputs = shop.sell(SALES, keep={"status": ["Paid", "sent "]}, drop={"Price": 0}, max_rejected=0)

    assert baskets(inputs) == ["a", "c"]
    assert removed(inputs) == [("filter.keep", 3), ("filter.drop", 1)]
    assert list(shop.set_aside()) == [3, 4, 6, 7]
    assert not warnings(inputs).keys() - {"never_bought"}


@pytest.mark.parametrize(
    ("cell", "value", "matches"),
    [
        ("0,00", 0, True),
        ("$0.00", "0", True),
        ("-0", 0.0, True),
        ("1,50", 1.5, True),
        ("1.5", "1.50", True),
        ("TRUE", True, True),
        ("", "", True),
        ("", 0, False),
        ("1", True, False),
        ("0.01", 0, False),
        ("12345678901234567891", "12345678901234567892", False),
    ],
)
def test_numbers_match_as_numbers(shop, cell, value, matches):
    inputs = shop.sell(f"customer;requirement;x\n1;a;{cell}\n1;b;other\n", drop={"x": [value]})

    assert baskets(inputs) == ["b" if matches else "ab"]
    assert ("unmatched_filter" in warnings(inputs)) != matches


@pytest.mark.parametrize(
    ("layout", "sales"),
    [
        ("list", "requirements,Done\na;b,yes\nc,no\n,yes\n"),
        ("wide", "a,b,c,Done\n1,1,0,yes\n0,0,1,no\n0,0,0,yes\n"),
    ],
)
def test_filters_remove_whole_rows_of_every_layout(shop, layout, sales):
    inputs = shop.sell(sales, layout=layout, keep={"Done": ["yes"]})

    assert baskets(inputs) == ["ab", ""]
    assert "unlisted_items" not in warnings(inputs)


def test_typed_cells_are_filtered_too(shop):
    frame = pl.DataFrame(
        {"customer": [1, 1, 1], "requirement": [*"abc"], "net": [0.0, 2.5, 1.0], "test": [False, False, True]}
    )
    frame.write_parquet(content := io.BytesIO())

    assert baskets(shop.sell(content.getvalue(), drop={"net": [0], "test": [True]})) == ["b"]


def test_a_refund_row_takes_a_purchase_back(shop):
    sales = "customer,requirement,quantity,Type\n1,a,2,sale\n1,a,2,credit\n1,b,,sale\n2,b,1,sale\n2,b,-1,credit\n"

    assert baskets(shop.sell(sales, refund={"Type": ["Credit"]})) == ["b", ""]
    assert baskets(
        shop.sell("customer,requirements,T\n1,2x a;b;c,s\n1,2x a;b,r\n", layout="list", refund={"T": "r"})
    ) == ["c"]


def test_a_header_or_value_that_matches_nothing_is_pointed_out(shop):
    header = warnings(shop.sell(SALES, keep={"Statu": ["paid"]}, max_rejected=1))["unmatched_filter"]
    value = warnings(shop.sell(SALES, drop={"Status": ["draft", "voided"]}))["unmatched_filter"]
    private = warnings(shop.sell(SALES, drop={"customer": ["", "secret"]}))["unmatched_filter"]

    assert "Did you mean 'Status'?" in header.message
    assert value.message.startswith('No row has "voided" under')
    assert '"void"' in value.message
    assert "secret" not in private.message


def test_a_filter_that_leaves_nothing_is_an_error(shop):
    assert places(shop.errors(shop.sell, SALES, keep={"Status": ["payed"]})) == [
        ("no_rows", None),
        ("unmatched_filter", None),
    ]


def test_a_changed_filter_applies_to_the_appended_history(shop):
    shop.sell("customer,requirement\n0,c\n", history="append")
    shop.sell("customer,requirement,Status\n1,a,paid\n1,b,void\n", history="append")
    shop.sell("customer,requirement,Status\n2,b,paid\n", history="append")
    inputs = shop.night(sales={"history": "append", "drop": {"Status": ["void"]}})

    assert baskets(inputs) == ["c", "a", "b"]
    assert warnings(inputs)["unmatched_filter"].file.startswith("sales.csv (gone, hash")
    assert baskets(shop.night(sales={"history": "append"})) == ["c", "ab", "b"]


def test_the_counts_of_a_grown_file_cover_all_of_it(shop):
    shop.sell(SALES, drop={"Status": ["void", "draft"]})
    inputs = shop.sell(SALES + "4,a,void,1\n", drop={"Status": ["void", "draft"]})

    assert (shop.ingested.rows_read, removed(inputs)) == (1, [("filter.drop", 4)])
    assert "unmatched_filter" not in warnings(inputs)


def test_a_line_that_a_later_export_marks_as_refunded_no_longer_counts(shop):
    header = "line_id,customer,requirement,Status\n"
    shop.write("sales-1.csv", header + "1,x,a,paid\n2,x,b,paid\n")
    shop.write("sales-2.csv", header + "1,x,a,refunded\n3,x,c,refunded\n3,x,c,paid\n")

    assert baskets(shop.night(sales={"drop": {"Status": ["refunded"]}})) == ["bc"]


@pytest.mark.parametrize("line", ["keep = { a = [] }", "drop = ['a']", "drop = { a.b = [1] }", "fill_down = [0]"])
def test_a_malformed_filter_is_refused(line):
    with pytest.raises(InputError, match=line.split()[0]):
        parse_settings({"sales": tomllib.loads(line)})
