import pytest

from tests.shop import baskets

pytestmark = pytest.mark.usefixtures("quick_gate")


def test_a_known_name_that_holds_the_separator_stays_whole(shop):
    sales = 'requirements\n"a,EXPORT (csv,PDF)"\n"2x Export (CSV, PDF), a, b"\n"Export (CSV, b"\n'
    shop.sell(sales, layout="list", separator=",")
    shop.write("requirements.csv", 'id,value\na,1\nb,1\n"Export (CSV, PDF)",1\n')

    assert shop.night(sales={"layout": "list", "separator": ","}).purchases.buyers.tolist() == [2, 2, 2]


def test_a_multiple_is_a_quantity_unless_it_is_a_known_name(shop):
    shop.write("requirements.csv", "id,value\na,1\nb,1\n2x Zoom,1\nZoom,1\n")
    rows = "1,2\u00d7 a;b x 3;2x zoom,\n1,a;b;b;b,-1\n2,2\u00d7a;0 x b;3x Zoom,\n2,2x a,-1\n"

    assert baskets(shop.sell("customer,requirements,quantity\n" + rows, layout="list")) == ["a2x Zoom", "Zoom"]
