import random
from collections import Counter

import pytest

from tests.shop import baskets, places, warnings


def test_repeats_count_once_refunds_cancel_and_unlisted_items_make_customers(shop):
    rows = "1,a,2\n1,a,\n1,b,1\n1,B,-1\n2,c,0.1\n2,c,0.2\n2,c,-0.3\n2,a,0\n3,postage,1\n4,c,-1\n4,b,0.001\n"
    inputs = shop.sell("customer,requirement,quantity\n" + rows)

    assert baskets(inputs) == ["a", "", "", "b"]
    assert inputs.purchases.buyers.tolist() == [1, 1, 0]
    assert "'postage'" in warnings(inputs)["unlisted_items"].message


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_random_sales_in_several_files_match_a_plain_count(shop, seed):
    rng = random.Random(seed)
    net = Counter()
    for number in range(3):
        rows = [(f"c{rng.randrange(40)}", rng.choice("abcz"), rng.randint(-2, 3)) for _ in range(100)]
        shop.write(
            f"sales-{number}.csv", "customer,requirement,quantity\n" + "".join(f"{c},{r},{q}\n" for c, r, q in rows)
        )
        for customer, item, quantity in rows:
            net[customer, item] += quantity

    customers = sorted({customer for customer, _ in net})
    assert baskets(shop.night()) == ["".join(item for item in "abc" if net[c, item] > 0) for c in customers]


FAULTY = (
    "Sales of March\n\ncustomer,requirement,quantity,note\n"
    'secret1,a,1,"two\nlines"\n,b,1,\nsecret2,,1,\nsecret3,b,many,\nsecret4,b,1,5,x\n'
    '1.23457E+11,c,1,\nsecret5,"c,1,\nsecret6,c,1,\ncustomer,requirement,quantity,note\nTotal,,7,\n'
)


def test_every_row_is_accepted_or_set_aside_with_its_line_and_reason(shop):
    inputs = shop.sell(FAULTY, max_rejected=0.75)
    expected = {6: "no customer", 7: "no requirement", 8: "quantity", 9: "more cells", 10: "rounded", 11: "quote"}
    expected |= {13: "repeats the header", 14: "total"}

    assert baskets(inputs) == ["a", "c"]
    assert shop.set_aside().keys() == expected.keys()
    assert all(words in shop.set_aside()[line] for line, words in expected.items())
    sales = inputs.tables[-1]
    assert (sales.header_line, sales.rows_read, sales.rows_accepted, sales.rows_set_aside) == (3, 10, 2, 8)
    assert "secret" not in str(inputs.findings)
    scores = {finding.check_name: finding.count for finding in inputs.findings}
    assert (scores["gx.sales.customer_not_rounded"], scores["gx.requirements.id_unique"]) == (1, 0)


def test_too_many_rejected_rows_fail_the_run_and_say_how_to_go_on(shop):
    errors = shop.errors(shop.sell, FAULTY)

    assert "6 of 8 sales rows" in errors[-1].message
    assert "max_rejected = 0.75" in errors[-1].message
    assert len(shop.set_aside()) == 8


def test_a_bad_customer_id_is_still_bad_on_the_next_night(shop):
    sales = "customer,requirement\n1,a\n1.23457E+11,b\n3,c\n"

    assert baskets(shop.sell(sales, max_rejected=0.5)) == baskets(shop.sell(sales, max_rejected=0.5)) == ["a", "c"]


def test_a_short_row_is_used_with_a_warning(shop):
    inputs = shop.sell("customer,requirement,quantity\n1,a,1\n2,b\n")

    assert baskets(inputs) == ["a", "b"]
    assert warnings(inputs)["uneven_rows"].line == 3


def test_quotes_that_swallow_whole_rows_are_noticed(shop):
    inputs = shop.sell('customer,requirement,note\n1,a,"big\n2,b,none\n3,c,12"\n4,c,\n')

    assert warnings(inputs)["swallowed_rows"].line == 2


def test_columns_of_one_name_must_agree(shop):
    inputs = shop.sell("customer,requirement,Customer\n1,a,1\n,b,2\n3,c,4\n", max_rejected=0.5)

    assert baskets(inputs) == ["a", "b"]
    assert list(shop.set_aside()) == [4]


def test_customer_ids_are_text(shop):
    sales = 'customer,requirement\n007,a\n7,b\n="007",c\nNA,a\nna,b\n'

    assert baskets(inputs := shop.sell(sales)) == ["ac", "b", "a", "b"]
    assert warnings(inputs)["customer_case"].count == 1
    assert baskets(shop.sell(sales, ignore_customer_case=True)) == ["ac", "b", "ab"]


def test_an_export_that_wrote_its_customers_as_floats_meets_the_others(shop):
    shop.write("sales-2.csv", "customer,requirement\n17850.0,b\n13047.0,c\n")

    assert baskets(shop.sell("customer,requirement\n17850,a\n")) == ["c", "ab"]


@pytest.mark.slow
def test_an_ambiguous_quantity_matters_only_beside_refunds(shop):
    sales = "customer;requirement;quantity\n1;a;1.000\n"

    assert baskets(shop.sell(sales)) == ["a"]
    assert places(shop.errors(shop.sell, sales + "1;a;-1\n")) == [("ambiguous_number", 2)]
    assert baskets(shop.sell(sales + "1;a;-1\n", decimal=",")) == ["a"]
    assert baskets(shop.sell(sales + "1;a;-1\n", decimal=".")) == [""]


def test_fill_down_stays_within_an_order(shop):
    sales = "order,customer,requirement\n1,x,a\n2,,b\n1,,c\n2,,a\n,y,b\n,,c\n3,,a\n3,z,b\n"

    assert baskets(shop.sell(sales, fill_down=["customer"], max_rejected=1)) == ["ac", "b", "b"]
    assert list(shop.set_aside()) == [3, 5, 7, 8]
    assert "'order'" in shop.errors(shop.sell, "customer,requirement\n1,a\n", fill_down=["order"])[0].message


def test_list_sales_without_customers_count_each_row_that_holds_anything(shop):
    sales = "when,first,second\nMonday,a; b,c\nTuesday,,\n,,\n,b;;,\n"
    inputs = shop.sell(sales, layout="list", columns={"requirements": ["first", "second"]})

    assert baskets(inputs) == ["abc", "", "b"]
    assert inputs.tables[-1].rows_read == 3


def test_a_single_column_of_lists_is_not_split_at_a_delimiter(shop):
    assert baskets(shop.sell('requirements\na,b\n"b,c"\n', layout="list", separator=",")) == ["ab", "bc"]


def test_wide_sales_ignore_other_columns_and_set_aside_whole_rows(shop):
    sales = "Survey,a\ncustomer,A,b,c,Remarks\n1,yes,,3,fine\n2,x,maybe,x,\n3,no,0,FALSE,\n,,b,,\nTotal,2,1,4,\n"
    inputs = shop.sell(sales, layout="wide", max_rejected=0.25)

    assert baskets(inputs) == ["ac", "", "b"]
    assert list(shop.set_aside()) == [4, 7]
    assert warnings(inputs)["nameless_customers"].line == 6


def test_a_wide_column_may_be_a_requirement_called_order(shop):
    shop.write("requirements.csv", "id,value\norder,1\nb,1\n")

    assert baskets(shop.sell("Title\norder,b\norder,0\norder,b\n0,0\n", layout="wide")) == ["order", "orderb", ""]


@pytest.mark.slow
def test_sales_that_match_nothing_are_an_error(shop):
    (foreign,) = shop.errors(shop.sell, "customer,requirement\n1,SKU-9\n")
    (swapped,) = shop.errors(shop.sell, "requirement,customer\nsecret,a\n")

    assert "'SKU-9'" in foreign.message
    assert "swapped" in swapped.message
    assert "secret" not in swapped.message


def test_warnings_on_what_everyone_or_no_one_bought_and_on_lost_customers(shop):
    shop.write("sales.csv", "customer,requirement\n1,a\n2,a\n2,b\n")
    found = warnings(shop.night(previous_customers=3))

    assert found["always_bought"].message.startswith("Everyone bought a,")
    assert found["never_bought"].message.startswith("No one bought c,")
    assert "from 3 in the last run to 2" in found["customer_drop"].message
    assert "customer_drop" not in warnings(shop.night(previous_customers=2))


def test_lost_leading_zeros_are_pointed_out_but_not_guessed(shop):
    shop.write("requirements.csv", "id,value\n007,1\nb,1\n")
    inputs = shop.sell("customer,requirement\n1,7\n2,b\n")

    assert baskets(inputs) == ["", "b"]
    assert "leading zeros" in warnings(inputs)["unlisted_items"].message


@pytest.mark.slow
def test_a_refund_in_list_sales_cancels_each_member_of_its_row(shop):
    sales = "customer,requirements,Quantity\n1,a;b,1\n1,b,-1\n2,a;c,2\n2,a;c,-2\n3,b,\n4,a;b;c,2;-1;0\n5,c,0\n"

    assert baskets(shop.sell(sales, layout="list")) == ["a", "", "b", "a", ""]
    assert baskets(shop.sell(sales, layout="list", columns={"quantity": ""})) == ["ab", "ac", "b", "abc", "c"]
    assert "'Qty'" in warnings(shop.sell(sales.replace("Quantity", "Qty"), layout="list"))["unused_column"].message


def test_a_grouped_quantity_is_no_list(shop):
    sales = 'customer,requirements,quantity\n1,"a,b","1,000"\n1,"a,b","-2,-1000"\n'

    assert baskets(shop.sell(sales, layout="list", separator=",", decimal=".")) == ["a"]


def test_a_refund_in_wide_sales_cancels_the_ticks_and_counts_of_its_row(shop):
    rows = "1,x,x,,1\n1,x,,,-1\n2,1,0,3,2\n2,1,0,3,(2)\n3,2,2,,\n3,-2,,,-2\n4,5,x,,0\n"

    assert baskets(shop.sell("customer,a,b,c,quantity\n" + rows, layout="wide")) == ["b", "", "b", ""]
