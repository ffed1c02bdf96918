"""The warning on an unused status column, and that following a printed remedy gives the right buyers."""

import io
import re
import tomllib

import polars as pl
import pytest

from dars_tasks import plan
from tests.shop import baskets, warnings

pytestmark = pytest.mark.usefixtures("quick_gate")


def remedy(message):
    """The settings that a message says to add."""
    lines = re.findall(r"(?:keep|drop|refund) = \{.*?\}|fill_down = \[.*?\]", message)
    columns = re.findall(r'(?:order|quantity) = ".*?"', message)
    return tomllib.loads("\n".join(lines)) | {"columns": tomllib.loads("\n".join(columns))}


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("Financial Status", "paid", "refunded"),
        ("order_status", "wc-completed", "wc-cancelled"),
        ("State", "", "VOID"),
        ("Bestellstatus", "bezahlt", "storniert"),
        ("ステータス", "完了", "キャンセル済み"),
        ("isTest", "false", "true"),
        ("Trial", "0", "1"),
        ("Refunded Amount", "0.00", "14.50"),
        ("Cancelled at", "", "2026-03-06 12:00:00"),
        ("livemode", "TRUE", "FALSE"),
        ("testmode", "0", "1"),
        ("ISVOID", "N", "Y"),
        ("Payment", "Credit", "Failed"),
        ("Environment", "production", "sandbox"),
    ],
)
def test_following_the_warning_removes_the_rows_that_are_no_purchases(shop, header, good, bad):
    sales = f"customer,requirement,{header}\n1,a,{good}\n1,b,{bad}\n2,b,{good}\n3,c,{bad}\n4,c,{good}\n"
    message = warnings(shop.sell(sales))["unused_flag"].message
    inputs = shop.sell(sales, **remedy(message))

    assert header in message
    assert re.search(" 2, .* 3| 3, .* 2", message)
    assert baskets(inputs) == ["a", "b", "c"]
    assert "unused_flag" not in warnings(inputs)


@pytest.mark.parametrize(
    ("header", "sale", "refund"),
    [
        ("Type", "Invoice", "Credit Memo"),
        ("Amount", "10", "-10"),
        ("reporting_category", "charge", "refund"),
        ("Event", "Sale", "Cancellation"),
    ],
)
def test_a_refund_on_a_row_of_its_own_is_netted_and_not_dropped(shop, header, sale, refund):
    sales = f"customer,requirement,{header}\n1,a,{sale}\n1,b,{sale}\n1,b,{refund}\n"

    assert baskets(shop.sell(sales, **remedy(warnings(shop.sell(sales))["unused_flag"].message))) == ["a"]


def test_a_line_that_ends_a_subscription_is_not_to_be_dropped(shop):
    sales = "customer,requirement,date,end,Status\n1,a,2026-01-01,,active\n1,a,2026-02-01,2026-02-01,canceled\n"
    sales += "2,b,2026-01-01,,active\n"
    message = warnings(shop.sell(sales, ownership="latest"))["unused_flag"].message

    assert baskets(shop.sell(sales, ownership="latest", **remedy(message))) == ["", "b"]
    assert "unused_flag" not in warnings(shop.sell(sales, columns={"until": "end"}))


def test_the_warning_tells_when_its_filter_would_remove_refunds_too(shop):
    sales = "customer,requirement,quantity,Status\n1,a,1,paid\n2,b,1,refunded\n"

    assert "negative rows" not in warnings(shop.sell(sales))["unused_flag"].message
    assert "negative rows (1)" in warnings(shop.sell(sales + "1,a,-1,refunded\n"))["unused_flag"].message


def test_a_status_on_an_orders_first_line_is_filled_down_within_the_order(shop):
    sales = "Order ID,customer,requirement,Status\n1,x,a,paid\n1,x,b,\n2,y,a,refunded\n2,y,b,\n3,y,c,\n"

    assert baskets(shop.sell(sales, **remedy(warnings(shop.sell(sales))["unused_flag"].message))) == ["ab", "c"]


def test_customers_on_an_orders_first_line_are_filled_down_and_not_given_up(shop):
    sales = "Invoice No,customer,requirement\n1,x,a\n1,,b\n2,,c\n3,y,c\n"
    message = shop.errors(shop.sell, sales)[-1].message

    assert "max_rejected =" not in message
    assert baskets(shop.sell(sales, **remedy(message), max_rejected=0.25)) == ["ab", "c"]
    assert "fill_across_orders" in warnings(shop.sell(sales, fill_down=["customer"]))


def test_misread_rows_are_not_to_be_given_up(shop):
    sales = "customer,requirement,quantity\n1,a,1\n1,a,minus one\n"

    assert "max_rejected =" not in shop.errors(shop.sell, sales)[-1].message
    assert shop.errors(shop.sell, "customer,requirement\n,a\n", max_rejected=1)[0].check_name == "no_rows"


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Status", "paid", "Paid"),
        ("Status", "paid", ""),
        ("Status", "paid", "authorised"),
        ("State", "CA", "NY"),
        ("Marital status", "single", "married"),
        ("Fulfillment Status", "fulfilled", "unfulfilled"),
        ("Product Type", "add-on", "plan"),
        ("Refunded Amount", "0.00", ""),
        ("Refundable", "yes", "no"),
        ("Trial end", "", "2026-01-01"),
        ("Latest contest", "yes", "no"),
        ("Amount", "10", "0"),
        ("Payment", "Cash", "Credit"),
        ("Event Type", "Payment", "Partial Refund"),
    ],
)
def test_a_clean_export_gets_no_warning(shop, header, first, second):
    assert "unused_flag" not in warnings(shop.sell(f"customer,requirement,{header}\n1,a,{first}\n2,b,{second}\n"))


def test_refunds_that_are_netted_and_requirements_that_sound_like_flags_get_none(shop):
    assert "unused_flag" not in warnings(shop.sell("customer,requirement,quantity,Type\n1,a,1,Sale\n1,a,-1,Refund\n"))
    shop.write("requirements.csv", "id,value\na,1\nTrial,1\n")
    assert "unused_flag" not in warnings(shop.sell("a,Trial\n1,1\n1,0\n", layout="wide"))


def test_an_unknown_status_is_counted_and_can_be_declared_harmless(shop):
    sales = "customer,requirement,Status\n1,a,P\n2,b,P\nsecret,c,X\n4,c,secret\n"
    message = warnings(shop.sell(sales))["unused_flag"].message

    assert "'P' 2, 'X' 1, others 1" in message
    assert not warnings(shop.sell(sales, drop={"Status": []}))


def test_typed_columns_and_frames_are_watched_too(shop):
    frame = pl.DataFrame({"customer": [1, 2], "requirement": ["a", "b"], "refunded": [0.0, 2.5]})
    frame.write_parquet(content := io.BytesIO())
    findings = plan(pl.DataFrame({"id": ["a", "b"], "value": [1, 1]}), frame).findings

    assert "unused_flag" in warnings(shop.sell(content.getvalue()))
    assert "Remove such rows" in findings.filter(check_name="unused_flag")["message"].item()


def test_a_bad_value_that_the_filter_does_not_list_is_pointed_out(shop):
    sales = "customer,requirement,Status\n1,a,paid\n2,b,void\n3,c,pending\n"
    assert "unused_flag" not in warnings(shop.sell(sales, drop={"Status": ["void"]}))

    sales += "4,b,refunded\n"
    assert "'refunded' (1) under `drop`" in warnings(shop.sell(sales, drop={"Status": ["void"]}))["unused_flag"].message
    assert "unused_flag" not in warnings(shop.sell(sales, keep={"Status": ["paid", "refunded"]}))


def test_the_warning_tells_that_a_refunded_row_may_take_back_another(shop):
    sales = "customer,requirement,Status\n1,a,Completed\n1,a,Refunded\n2,b,Completed\n"

    assert "under `refund` instead" in warnings(shop.sell(sales))["unused_flag"].message
    assert baskets(shop.sell(sales, refund={"Status": ["Refunded"]})) == ["", "b"]
