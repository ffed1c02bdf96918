"""Guests, credits that leave a subscription running, third answers, and the stages of a pipeline."""

import pytest

from tests.shop import baskets, warnings

ORDERS = "order,customer,requirement\n1,ann,a\n2,0,a\n2,0,b\n3,0,c\n4,,b\n5,ann,c\n"


def test_each_order_of_a_guest_is_a_customer(shop):
    inputs = shop.sell(ORDERS, guests=["", 0])

    assert sorted(baskets(inputs)) == ["ab", "ac", "b", "c"]
    assert not warnings(inputs)


def test_a_guest_without_an_order_names_no_customer(shop):
    sales = "customer,requirement\nann,a\nbob,b\nNONE,c\n"

    assert baskets(shop.sell(sales, guests=["None"], max_rejected=0.5)) == ["a", "b"]


def test_a_stand_in_for_guests_is_pointed_out_but_not_the_first_of_a_series(shop):
    assert 'guests = ["0"]' in warnings(shop.sell(ORDERS, max_rejected=0.5))["merged_guests"].message
    assert "merged_guests" not in warnings(shop.sell(ORDERS, max_rejected=0.5, guests=[]))
    assert "merged_guests" not in warnings(shop.sell("customer,requirement\n0,a\n0,b\n0,c\n1,a\n1,b\n1,c\n"))


@pytest.mark.parametrize(
    ("credits", "owned"),
    [("end", ["", "", "", "", ""]), ("discounts", ["a", "", "", "", ""]), ("seats", ["a", "a", "a", "", ""])],
)
def test_which_credits_end_a_subscription(shop, credits, owned):
    """Each had 5. Then: 1 off at once, 5 off at once, 1 off later, 2 and 3 off later, and 0 before a credit."""
    rows = [f"{who},a,5,2026-01-01" for who in range(1, 6)] + ["1,a,-1,2026-01-01", "2,a,-5,2026-01-01"]
    rows += ["3,a,-1,2026-01-09", "4,a,-2,2026-01-09", "5,a,0,2026-01-09", "4,a,-3,2026-01-10", "5,a,-1,2026-01-10"]
    inputs = shop.sell("\n".join(["customer,requirement,quantity,date", *rows]), ownership="latest", credits=credits)

    assert baskets(inputs) == owned
    assert "partial_credits" not in warnings(inputs)


@pytest.mark.parametrize(("credit", "advice"), [("-0.5,2026-01-01", "discounts"), ("-1,2026-01-09", "seats")])
def test_a_partial_credit_that_ends_a_subscription_is_pointed_out(shop, credit, advice):
    sales = f"customer,requirement,quantity,date\n1,a,5,2026-01-01\n1,a,{credit}\n"

    assert f'credits = "{advice}"' in warnings(shop.sell(sales, ownership="latest"))["partial_credits"].message


def test_a_filter_finds_any_negative_number(shop):
    sales = "customer,requirement,quantity,sum\n1,a,2,$20.00\n1,a,2,($20.00)\n2,b,2,8\n2,b,1,-4\n"

    assert baskets(shop.sell(sales, refund={"sum": "<0"})) == ["", "b"]


def test_a_third_answer_means_no(shop):
    sales = "customer,a,b\n1,Yes,No internet service\n2,Not applicable,Yes\n3,Unknown,Yes\n"

    assert baskets(shop.sell(sales, layout="wide", not_bought=["unknown"])) == ["a", "b", "b"]


def test_of_a_pipeline_only_won_deals_are_advised(shop):
    sales = "customer,requirement,Stage\n1,a,Closed Won\n2,a,Closed Lost\n3,b,Discovery\n"

    assert 'keep = { "Stage" = ["Closed Won"] }' in warnings(shop.sell(sales))["unused_flag"].message


def test_an_unknown_status_beside_a_filter_is_pointed_out(shop):
    sales = "customer,requirement,Status\n1,a,paid\n2,a,void\n3,b,held\n"

    assert "'held' (1)" in warnings(shop.sell(sales, drop={"Status": "void"}))["unused_flag"].message
    assert "unused_flag" not in warnings(shop.sell(sales, keep={"Status": ["paid", "held"]}))
