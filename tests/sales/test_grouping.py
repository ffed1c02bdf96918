import pytest

from dars_tasks.formats import grid
from tests.shop import baskets, warnings, workbook

pytestmark = pytest.mark.usefixtures("quick_gate")

REPORT = """customer,requirement,quantity,Num
Total Oil,,,
,a,1,7
,b,1,7
Total for Total Oil,,2,
Acme,,,
,b,1,8
,Subtotal,1,
,c,1,9
Acme Total,,2,
,a,1,10
Total,,,
,c,1,11
Grand total,,6,
"""


@pytest.mark.parametrize("columns", [{}, {"order": "Num"}])
@pytest.mark.parametrize("rows_per_batch", [None, 3])
def test_headings_open_a_group_and_subtotals_end_it(shop, monkeypatch, columns, rows_per_batch):
    if rows_per_batch:
        monkeypatch.setattr(grid, "BATCH_CELLS", 6 * rows_per_batch)
    report = workbook(report=[line.split(",") for line in REPORT.splitlines()]) if rows_per_batch else REPORT
    inputs = shop.sell(report, fill_down=["customer"], columns=columns, max_rejected=0.2)
    kinds = {line: reason.split()[4] for line, reason in shop.set_aside().items()}

    assert baskets(inputs) == ["bc", "c", "ab"]
    assert kinds == dict.fromkeys((2, 6, 12), "heading") | dict.fromkeys((5, 8, 10), "subtotal") | {
        11: "customer;",
        14: "total",
    }


def test_a_report_may_be_grouped_by_item(shop):
    sales = "requirement,customer,quantity\na,,\n,1,1\n,2,1\nTotal a,,2\nb,2,1\n,3,1\nb Total,,2\n"

    assert baskets(shop.sell(sales, fill_down=["requirement"], max_rejected=0)) == ["a", "ab", "b"]


def test_the_order_itself_is_filled_first_so_that_a_guest_stays_nameless(shop):
    sales = "No,customer,requirement,Status\n1,x,a,paid\n,,b,\n2,,c,paid\n,,a,\n3,y,a,void\n,,b,\n4,y,c,\n"
    settings = {"columns": {"order": "No"}, "drop": {"Status": ["void"]}, "max_rejected": 0.4}

    assert baskets(shop.sell(sales, fill_down=["customer", "Status", "order"], **settings)) == ["ab", "c"]
    assert baskets(shop.sell(sales, fill_down=[1, "Customer", 4], **settings)) == ["ab", "c"]


def test_the_lines_of_an_order_may_be_far_apart(shop, monkeypatch):
    monkeypatch.setattr(grid, "BATCH_CELLS", 10)
    rows = [["order", "customer", "requirement"], *map(list, ["1xa", "2ya", "3za", "4zb", "2 c", "1 b"])]

    assert baskets(shop.sell(workbook(sales=rows), fill_down=["customer"])) == ["ab", "ac", "ab"]


def test_a_header_to_fill_that_is_not_there_is_an_error(shop):
    (error,) = shop.errors(shop.sell, "customer,requirement,Status\n1,a,x\n", fill_down=["Statut"])

    assert "Did you mean 'Status'?" in error.message


@pytest.mark.parametrize(
    ("layout", "sales"),
    [
        ("wide", "Region,customer,a,b\nN,x,1,0\nN,Total,0,1\nN Total,,1,1\nS,y,1,1\nS,y Total,1,1\nS,z,0,0\n"),
        ("list", "customer,requirements\nx,a\nTotal,b\nSubtotal,2\ny,a;b\nTotal for y,2\nz,\n"),
    ],
)
def test_a_subtotal_is_no_customer_in_any_layout(shop, layout, sales):
    assert baskets(shop.sell(sales, layout=layout)) == ["b", "a", "ab", ""]
    assert list(shop.set_aside()) == [4, 6]


def test_a_customer_or_a_requirement_may_be_called_total(shop):
    shop.write("requirements.csv", "id,value\nTotal,1\na,1\n")
    inputs = shop.sell("requirement,customer\na,Subtotal\nTotal,\na,x\n", fill_down=["customer"])

    assert baskets(inputs) == ["Totala", "a"]
    assert "unlisted_items" not in warnings(inputs)
