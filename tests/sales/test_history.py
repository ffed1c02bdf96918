"""What is read again from night to night, and what is kept."""

import gzip
import json

import pytest

from tests.shop import baskets, places, warnings

HEADER = "customer,requirement,quantity\n"
APPEND = {"history": "append"}


def stored(shop, table="records"):
    return shop.db.sql(f"SELECT count(*) FROM sales.{table}").fetchall()[0][0]


@pytest.mark.slow
@pytest.mark.parametrize("history", ["mirror", "append"])
def test_a_rerun_and_a_renamed_copied_or_compressed_file_add_nothing(shop, history):
    content = HEADER + "1,a,1\n2,b,1\n"
    first = shop.sell(content, history=history)
    shop.night(sales={"history": history})
    assert shop.ingested.files_read == 0

    (shop.folder / "sales.csv").rename(shop.folder / "sales-1.csv")
    shop.write("sales-2.csv.gz", gzip.compress(content.encode()))
    again = shop.night(sales={"history": history})
    assert (shop.ingested.files_read, stored(shop)) == (0, 2)
    assert again.hashes == first.hashes
    assert again.tables[-1].file == "sales-1.csv"


def test_only_a_new_file_is_read_and_new_requirements_need_no_reading(shop):
    shop.sell(HEADER + "1,a,1\n1,d,1\n")
    shop.write("sales-2.csv", HEADER + "1,a,-1\n")
    shop.write("requirements.csv", "id,value\na,1\nd,1\n")

    assert baskets(shop.night()) == ["d"]
    assert (shop.ingested.files_read, shop.ingested.rows_read) == (1, 1)


@pytest.mark.slow
def test_mirror_forgets_what_is_gone_and_append_does_not(shop):
    shop.sell(HEADER + "1,a,1\n")
    assert baskets(shop.sell(HEADER + "2,b,1\n")) == ["b"]
    assert (stored(shop), stored(shop, "contents")) == (1, 0)

    shop.night(sales=APPEND)
    assert baskets(shop.sell(HEADER + "3,c,1\n", **APPEND)) == ["b", "c"]
    assert baskets(shop.night()) == ["c"]  # a trial of mirror destroys no history
    (shop.folder / "sales.csv").unlink()
    assert baskets(inputs := shop.night(sales=APPEND)) == ["b", "c"]
    assert "no_file" in warnings(inputs)
    assert places(shop.errors()) == [("no_file", None)]


@pytest.mark.slow
@pytest.mark.parametrize("history", ["mirror", "append"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_grown_file_is_read_from_where_it_ended_and_counts_once(shop, history, encoding):
    start = "Title\r\n" + HEADER + '1,a,1\n2,b,"1\n"\n'
    shop.sell(start.encode(encoding), history=history)
    inputs = shop.sell((start + "1,a,-1\n,a,1\n3,c,1\n").encode(encoding), history=history, max_rejected=0.2)

    assert baskets(inputs) == ["", "b", "c"]
    assert (shop.ingested.rows_read, inputs.tables[-1].rows_read) == (3, 5)
    assert list(shop.set_aside()) == [7]


def test_a_file_that_grew_in_mid_line_or_mid_order_is_read_anew(shop):
    shop.sell(HEADER + "1,a,1\n1,a,-1", **APPEND)
    assert baskets(shop.sell(HEADER + "1,a,1\n1,a,-1e-3\n", **APPEND)) == ["a"]

    shop.sell("order,customer,requirement\n9,1,a\n", fill_down=["customer"])
    assert baskets(shop.sell("order,customer,requirement\n9,1,a\n9,,b\n", fill_down=["customer"])) == ["ab"]


@pytest.mark.slow
def test_corrected_settings_read_again_even_the_appended_files_that_are_gone(shop):
    start = "customer,requirement,sign\n1,a,1\n"
    shop.sell(start, **APPEND)
    shop.sell(start + "1,a,-1\n", **APPEND)
    assert baskets(shop.sell("customer,requirement,sign\n2,b,1\n", **APPEND)) == ["a", "b"]

    assert baskets(shop.night(sales=APPEND | {"columns": {"quantity": "sign"}})) == ["", "b"]
    assert shop.ingested.files_read == 2


def test_history_survives_a_change_of_the_export_format(shop):
    shop.sell(HEADER + "1,a,1\n", **APPEND)
    inputs = shop.sell("customer,requirements\n2,b;c\n", layout="list", **APPEND)

    assert baskets(inputs) == ["a", "bc"]
    assert "earlier_reading" in warnings(inputs)


def test_a_bad_export_that_was_replaced_does_not_spoil_the_history(shop):
    shop.sell(HEADER + "1,a,1\n", **APPEND)
    shop.errors(shop.sell, HEADER + ",b,1\n,b,1\n9,c,1\n", **APPEND)
    inputs = shop.sell(HEADER + "2,b,1\n", **APPEND)

    assert baskets(inputs) == ["a", "b"]
    hash_ = warnings(inputs)["left_out"].message.split('"')[1]
    assert "left_out" not in warnings(shop.night(sales=APPEND | {"forget": [hash_]}))


def test_a_good_export_is_kept_although_its_night_failed(shop):
    shop.write("requirements.csv", "id,value\na,-1\n")
    shop.errors(shop.sell, HEADER + "1,a,1\n", **APPEND)
    shop.write("requirements.csv", "id,value\na,1\nb,1\n")

    assert baskets(shop.sell(HEADER + "2,b,1\n", **APPEND)) == ["a", "b"]


def test_forget_leaves_out_an_appended_file_without_destroying_it(shop):
    old = shop.write("sales-old.csv", HEADER + "1,a,1\n")
    shop.sell(HEADER + "2,b,1\n", **APPEND)
    old.unlink()

    assert baskets(shop.night(sales=APPEND | {"forget": ["sales-old.csv"]})) == ["b"]
    assert baskets(shop.night(sales=APPEND)) == ["a", "b"]


def test_line_id_removes_overlap_and_the_later_export_wins(shop):
    header = "line_id,customer,requirement,quantity\n"
    shop.write("sales-9.csv", header + "1,x,a,1\n2,x,b,1\n,y,a,1\n")
    shop.write("sales-10.csv", header + "1,x,a,1\n2,x,c,1\n3,x,a,-1\n4,y,b,1\n4,y,b,1\n5,y,b,-1\n,y,c,1\n")
    inputs = shop.night(sales={"max_rejected": 0})

    assert baskets(inputs) == ["c", "ac"]
    assert [(table.rows_accepted, table.rows_set_aside) for table in inputs.tables[1:]] == [(1, 2), (6, 1)]


@pytest.mark.slow
def test_line_numbers_that_restart_with_each_order_are_not_overlap(shop):
    sales = "no,line_id,customer,requirement\n7,1,x,a\n8,1,y,b\n"

    assert "map `order`" in shop.errors(shop.sell, sales)[0].message
    assert baskets(shop.sell(sales, columns={"order": "no"})) == ["a", "b"]


@pytest.mark.slow
def test_line_id_covers_a_whole_row_of_list_sales(shop):
    shop.write("sales-1.csv", "line_id,requirements\n1,a;b\n2,a;c\n")
    shop.write("sales-2.csv", "line_id,requirements\n2,b;c\n")

    assert sorted(baskets(shop.night(sales={"layout": "list"}))) == ["ab", "bc"]


def test_line_numbers_that_restart_with_each_file_are_a_fault(shop):
    shop.write("sales-1.csv", "line_id,customer,requirement\n1,x,a\n")
    shop.write("sales-2.csv", "line_id,customer,requirement\n1,y,b\n")

    assert places(shop.errors()) == [("set_aside.line_id_clash", 2), ("max_rejected", None)]
    assert baskets(shop.night(sales={"columns": {"line_id": ""}})) == ["a", "b"]


def test_line_ids_that_passed_through_floats(shop):
    header = "line_id,customer,requirement,quantity\n"
    shop.write("sales-1.csv", header + "1,1,a,1\n")
    shop.write("sales-2.csv", header + "1.0,1.0,a,1\n2.0,1.0,a,-1\n")
    assert baskets(shop.night()) == [""]

    shop.write("sales-2.csv", header + "1.23457E+11,1,b,1\n1.23457E+11,1,b,1\n")
    assert places(shop.errors())[0] == ("set_aside.rounded_id", 2)


def test_a_file_that_grew_and_was_renamed_counts_once(shop):
    shop.sell(HEADER + "1,a,1\n2,b,1\n", **APPEND)
    (shop.folder / "sales.csv").unlink()
    shop.write("sales-1.csv.gz", gzip.compress(f"{HEADER}1,a,1\n2,b,1\n1,a,-1\n".encode()))

    assert baskets(shop.night(sales=APPEND)) == ["", "b"]


def test_mending_the_bad_rows_of_a_grown_file_is_enough(shop):
    start = HEADER + "1,a,1\n2,b,1\n"
    shop.sell(start, **APPEND)
    shop.errors(shop.sell, start + "1,a,minus one\n", **APPEND)

    assert baskets(shop.sell(start + "1,a,-1\n", **APPEND)) == ["", "b"]


@pytest.mark.slow
def test_a_corrected_file_warns_until_its_earlier_version_is_forgotten(shop):
    shop.sell(HEADER + "9,c,1\n", **APPEND)
    assert "repeated_rows" not in warnings(shop.sell(HEADER + "1,a,1\n2,b,1\n3,a,1\n", **APPEND))
    inputs = shop.sell(HEADER + "1,a,1\n2,b,1\n3,b,1\n", **APPEND)
    assert baskets(inputs) == ["a", "b", "ab", "c"]

    assert "several versions" in shop.errors(sales=APPEND | {"forget": ["sales.csv"]})[0].message
    inputs = shop.night(sales=APPEND | {"forget": [warnings(inputs)["repeated_rows"].message.split('"')[1]]})
    assert baskets(inputs) == ["a", "b", "b", "c"]
    assert "repeated_rows" not in warnings(inputs)


def test_an_error_in_a_file_that_is_gone_gives_its_hash(shop):
    settings = APPEND | {"window_days": 100_000}
    shop.errors(shop.sell, "customer,requirement,date\n1,a,03/04/2020\n", **settings)
    (error,) = shop.errors(shop.sell, "customer,requirement,date\n1,b,2020-04-03\n", **settings)

    assert error.file.startswith("sales.csv (gone, hash ")
    assert baskets(shop.night(sales=settings | {"forget": [error.file[-13:-1]]})) == ["b"]


def test_a_file_that_is_put_back_takes_precedence_again(shop):
    for item in "aba":
        assert baskets(shop.sell(f"line_id,customer,requirement\n1,x,{item}\n", **APPEND)) == [item]


def test_a_file_that_differs_from_the_others_is_named(shop):
    shop.write("sales-1.csv", HEADER + "1,a,1\n")
    shop.write("sales-2.csv", "customer,requirement,amount\n1,a,-1\n")
    shop.write("sales-3.csv", HEADER + "b,secret,1\n")
    found = warnings(shop.night())

    assert (found["differing_columns"].file, found["swapped_columns"].file) == ("sales-2.csv", "sales-3.csv")
    assert "secret" not in str(found)


def test_what_earlier_versions_stored_of_a_reading_still_gives_its_findings(shop):
    settings = {"drop": {"Status": ["void", "draft"]}}
    sales = "Invoice,customer,requirement,Status\n1,x,a,paid\n2,y,a,void\n3,y,b,refunded\n3,y,c,\n"
    expected = shop.sell(sales, **settings).findings
    reading = json.loads(shop.db.sql("SELECT reading FROM sales.files").fetchall()[0][0])
    reading["starts"] = "0a1b2c3d4e 5f6a7b8c9d"
    reading["counts"] = {
        "rows": {"drop Status": 1},
        "matched drop Status": {'"void"': 1},
        "seen Status": {"paid": 1, "void": 1, "refunded": 1, "": 1},
        "filtered columns": {"Status": 1},
        "flag Status": {"paid": 1, "refunded": 1, "": 1},
        "credits Status": {},
        "further lines Status": {"lost": 1, "own": 0},
        "order": {"Invoice": 1},
    }
    counts = shop.ingested.files[0].counts
    shop.db.execute("UPDATE sales.files SET reading = ?", [json.dumps(reading)])
    inputs = shop.night(sales=settings)

    assert (shop.ingested.files_read, shop.ingested.files[0].counts) == (0, counts)
    assert {"unused_flag", "unmatched_filter"} <= warnings(inputs).keys()
    assert set(warnings(inputs).values()) == {finding for finding in expected if finding.severity == "warning"}
