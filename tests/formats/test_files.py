"""Formats, encodings, patterns, limits and files that are not whole."""

import gzip
import io
import os
from decimal import Decimal

import polars as pl
import pytest

from dars_tasks.domain.findings import TransientError
from dars_tasks.formats import limits
from dars_tasks.runs.ingestion import ingest
from tests.shop import baskets, places, warnings, workbook

SALES = "customer,requirement\n1,a\n2,b\n"
ROWS = [["customer", "requirement"], [1, "a"], [2, "b"]]


def parquet(**columns):
    pl.DataFrame(columns).write_parquet(content := io.BytesIO())
    return content.getvalue()


WHOLE = {
    "gzip": gzip.compress(SALES.encode()),
    "xlsx": workbook(Data=ROWS),
    "Parquet": parquet(customer=[1], requirement=["a"]),
}


def test_a_guessed_code_page_is_a_warning_and_a_stated_one_is_not(shop):
    shop.write("sales.csv", SALES)
    shop.write("requirements.csv", "id,value,name\na,1,Plain\nb,2,Żółw\n".encode("cp1250"))

    assert warnings(shop.night())["encoding"].line == 3
    stated = shop.night(requirements={"encoding": "cp1250"})
    assert stated.catalog.names == ("Plain", "Żółw")
    assert "encoding" not in warnings(stated)
    assert places(shop.errors(requirements={"encoding": "utf-8"})) == [("encoding", 3)]


def test_one_stray_byte_does_not_garble_the_other_accents(shop):
    shop.write("requirements.csv", "id,value,name\na,1,Crème brûlée\nb,2,Zo".encode() + b"\xeb\n")

    assert shop.sell(SALES).catalog.names == ("Crème brûlée", "Zoë")


def test_a_pattern_skips_locks_outputs_and_the_other_tables(shop):
    for name in ("~$sales.csv", ".hidden.csv", "out/plans.csv", "next.csv.part", "dars.toml"):
        shop.write(name, "no table")
    shop.write("2026/april.csv", "requirement;customer\nc;3\n")

    assert baskets(shop.sell(SALES, path="**/*")) == ["a", "b", "c"]


def test_a_name_with_brackets_is_no_pattern(shop):
    shop.write("export [1].csv", SALES)

    assert baskets(shop.night(sales={"path": "export [1].csv"})) == ["a", "b"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "check_name"),
    [
        (b"", "empty"),
        (b"\n \n", "empty"),
        (b"customer,requirement\n", "empty"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "format"),
        (bytes(range(256)), "format"),
        (b'[{"customer": 1,\n "requirement": "a"}]', "format"),
        (b"customer,requirement\n1,a\nrequirement,customer\nb,2\n", "second_header"),
    ],
)
def test_what_is_no_table_of_sales(shop, content, check_name):
    assert [(error.check_name, error.file) for error in shop.errors(shop.sell, content)] == [(check_name, "sales.csv")]


def test_a_missing_column_suggests_a_header_but_never_quotes_data(shop):
    (misnamed,) = shop.errors(shop.sell, "Report\nCustomer No,requirement\n1,a\n")
    headless = shop.errors(shop.sell, "someone@example.com,a\nanother@example.com,b\n")

    assert misnamed.line == 2
    assert "Did you mean 'Customer No'?" in misnamed.message
    assert "example.com" not in str(headless)


def test_a_mapping_is_checked(shop):
    (unknown,) = shop.errors(shop.sell, SALES, columns={"custmer": "x"})
    (absent,) = shop.errors(shop.sell, SALES, columns={"quantity": "Qty"})

    assert "Did you mean 'customer'?" in unknown.message
    assert "no column 'Qty'" in absent.message


def test_an_unused_column_that_looks_needed_is_pointed_out(shop):
    sales = "customer,requirement,Qty\n1,a,1\n1,a,-1\n"

    assert 'quantity = "Qty"' in warnings(shop.sell(sales))["unused_column"].message
    assert "unused_column" not in warnings(shop.sell(sales, columns={"quantity": ""}))


@pytest.mark.slow
@pytest.mark.parametrize("kind", WHOLE)
def test_a_file_cut_short_is_worth_a_retry_only_while_it_is_fresh(shop, kind):
    path = shop.write("sales.csv", WHOLE[kind][:-30])

    assert f"This {kind} file is cut short" in shop.errors()[0].message
    os.utime(path)
    with pytest.raises(TransientError):
        shop.night()


@pytest.mark.slow
def test_a_file_that_changes_while_it_is_read_is_not_stored(shop):
    path = shop.write("sales.csv", SALES)

    with pytest.raises(TransientError, match="Changed while"):
        ingest(shop.db, shop.project(), lambda _: path.write_text(SALES + "3,c\n"))
    assert shop.db.sql("SELECT count(*) FROM sales.records").fetchall() == [(0,)]
    assert baskets(shop.night()) == ["a", "b", "c"]


@pytest.mark.slow
def test_two_fitting_sheets_need_a_choice(shop):
    content = workbook(March=ROWS, April=[ROWS[0], [3, "c"]])

    assert "`sheet`" in shop.errors(shop.sell, content)[0].message
    assert baskets(shop.sell(content, sheet="april")) == baskets(shop.sell(content, sheet=2)) == ["c"]
    assert "Did you mean 'April'?" in shop.errors(shop.sell, content, sheet="Apirl")[0].message


def test_a_workbook_hides_neither_errors_nor_lost_digits(shop):
    rows = [["customer", "requirement", "quantity"], [1, "a", "#DIV/0!"], [12345678901234567890, "b", 1], [3, "c", 1]]

    assert baskets(shop.sell(workbook(Data=rows), max_rejected=1)) == ["c"]
    assert "quantity" in shop.set_aside()[2]
    assert "rounded" in shop.set_aside()[3]


def test_typed_ids_meet_their_text(shop):
    shop.write("requirements.csv", "id,value\n10,1\n20,1\n")
    shop.write("sales.parquet", parquet(customer=[7.0], requirement=[Decimal("10.00")], extra=[{"x": 1}]))
    shop.write("sales.jsonl", '{"customer": 12345678901234567890, "requirement": 10}\n')

    assert baskets(shop.sell("customer,requirement\n7,20\n12345678901234567891,20.0\n")) == ["10", "20", "1020"]


def test_json_lines_may_nest_list_and_break(shop):
    lines = ['{"user": {"id": 1}, "requirements": ["a", "c"]}', "", '{"user": {"id"', '{"USER": {"id": 2}}']
    inputs = shop.sell("\n".join(lines), layout="list", columns={"customer": "user.id"}, max_rejected=0.5)

    assert baskets(inputs) == ["ac", ""]
    assert list(shop.set_aside()) == [3]


@pytest.mark.slow
def test_limits_are_refused_by_name(shop):
    long_cell = f"customer,requirement,note\n1,a,\n2,b,{'x' * (limits.CELL_CHARACTERS + 1)}\n"
    bomb = gzip.compress(b"1,a\n" * 2**20) * 1000

    assert places(shop.errors(shop.sell, long_cell)) == [("limit", 3)]
    assert "times its size" in shop.errors(shop.sell, bomb)[0].message
    shop.write("requirements.csv", "id,value\n" + "".join(f"r{n},1\n" for n in range(limits.REQUIREMENTS + 1)))
    assert "the limit is 10,000" in shop.errors(shop.sell, SALES)[0].message


def test_a_tilde_that_names_no_home_folder(shop):
    assert shop.errors(sales={"path": "~$sales.csv"})[0].check_name == "no_file"


def test_a_nul_in_a_path_is_named(shop):
    shop.write("sales.csv", SALES)

    assert ["NUL" in error.message for error in shop.errors(rules={"path": "a\0/*.csv"})] == [True]


@pytest.mark.slow
def test_a_folder_whose_name_looks_like_a_pattern(shop):
    path = shop.write("why [1]?*/sales.csv", SALES)

    for folder in (path.parent, path.parent.name):
        assert baskets(shop.night(sales={"path": f"{folder}/*.csv"})) == ["a", "b"]


@pytest.mark.slow
@pytest.mark.parametrize("rows", ["1,0\n0,1\n", "x,\n,x\n"])
def test_a_repeated_header_is_no_customer_of_wide_sales(shop, rows):
    assert baskets(shop.sell(f"a,b\n{rows}A,B\n{rows}", layout="wide")) == ["a", "b", "a", "b"]
    assert shop.set_aside() == {4: "The row repeats the header."}
    assert places(shop.errors(shop.sell, f"a,b\n{rows}b,a\n{rows}", layout="wide")) == [("second_header", 4)]


def test_where_a_header_stands_for_yes_a_row_like_it_has_everything(shop):
    inputs = shop.sell("a,b\na,\na,b\n,b\n", layout="wide")

    assert baskets(inputs) == ["a", "ab", "b"]
    assert warnings(inputs)["like_header"].line == 3
