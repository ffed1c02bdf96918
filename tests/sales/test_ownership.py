"""Items, subscriptions and segments."""

import random
from collections import Counter, defaultdict
from datetime import date
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np
import polars as pl
import pytest

from dars_tasks import plan
from dars_tasks.backlog.build_catalog import catalog_from_frames
from dars_tasks.sales.frames import purchases_from_frame
from tests.projects import night, query
from tests.shop import baskets, places, warnings

pytestmark = pytest.mark.usefixtures("quick_gate")

LATEST = {"ownership": "latest"}
UNTIL = {"columns": {"until": "end"}}


def sell(shop, items, sales, as_of=None, **settings):
    shop.write("items.csv", "item,requirement\n" + items)
    shop.write("sales.csv", sales)
    return shop.night(as_of, sales=settings or {"layout": "long"}, items={"path": "items.csv"})


def test_refunds_are_netted_per_item_before_the_items_grant(shop):
    rows = "1,pro,1\n1,a,1\n1,PRO,-1\n2,Pro,1\n2,a,-1\n3,c-month,1\n3,C-year,-1\n4,postage,1\n"
    inputs = sell(shop, "pro,a|b\nC-*,c\npostage,\n", "customer,requirement,quantity\n" + rows)

    assert baskets(inputs) == ["a", "ab", "c", ""]
    assert not warnings(inputs)


def test_items_serve_the_headers_of_wide_sales_and_the_members_of_lists(shop):
    items = '"Pro, yearly",a\n"Pro, yearly",b\n*c*,c\n'

    assert baskets(sell(shop, items, 'customer,"pro, yearly",Q1_c\n1,x,\n1,,x\n2,,x\n', layout="wide")) == ["abc", "c"]
    assert baskets(sell(shop, items, 'requirements\n"Pro, yearly, c1"\na\n', layout="list", separator=",")) == [
        "abc",
        "a",
    ]


def test_requirements_that_are_only_sold_together_are_named(shop):
    inputs = sell(shop, "pro,a|b\nmax,a|b|c\nsolo,a\n", "customer,requirement\n1,pro\n2,max\n3,c\n4,other\n")

    assert inputs.purchases.together == inputs.purchases.take(np.array([0])).together == ((0, 1),)
    assert warnings(inputs)["sold_together"].message.startswith("a and b are only ever sold together")
    assert shop.sell("customer,requirement\n1,a\n1,b\n").purchases.together == ()


def test_a_faulty_items_table_is_refused_by_line(shop):
    errors = shop.errors(sell, shop, "pro,a|d\n,b\n", "customer,requirement\n1,a\n")

    assert places(errors) == [("unknown_requirement", 2), ("missing_item", 3)]


def test_plan_takes_the_items_as_a_frame():
    requirements = pl.DataFrame({"id": ["a", "b"], "value": [1, 1]})
    sales = pl.DataFrame({"customer": [1, 2, 3], "requirement": ["pro", "a", "pro"]})
    items = pl.DataFrame({"item": ["pro"], "requirement": [["a", "b"]]})

    assert plan(requirements, sales, items=items).requirements["buyers"].to_list() == [3, 2]


@pytest.mark.parametrize("newest_first", [False, True])
def test_the_last_line_decides_by_day_then_time_then_place(shop, newest_first):
    rows = [
        "1,a,10,2026-01-01",
        "1,a,10,2026-02-01",
        "1,a,-1,2026-02-15",
        "2,b,5,2026-03-01",
        "2,b,-4,2026-03-01",
        "3,c,-9,2026-03-02",
        "3,c,2,2026-03-02",
        "4,a,1,2026-03-03 09:00",
        "4,a,0,2026-03-03 15:00",
    ]
    sales = "\n".join(["customer,requirement,quantity,date", *(reversed(rows) if newest_first else rows)])

    assert baskets(shop.sell(sales, **LATEST)) == ["", "", "c", ""]
    assert baskets(shop.sell(sales, date(2026, 2, 14), **LATEST)) == ["a"]


def test_the_last_line_needs_dates(shop):
    inputs = shop.sell("customer,requirement,quantity,date\n1,a,1,2026-01-01\n1,a,-1,\n1,b,1,\n", **LATEST)

    assert (baskets(inputs), warnings(inputs)["undated_rows"].count) == (["ab"], 2)
    assert places(shop.errors(shop.sell, "customer,requirement\n1,a\n", **LATEST)) == [("missing_column", 1)]
    assert (
        shop.errors(shop.sell, "customer,requirement,date\n1,a,03/04/2026\n", **LATEST)[0].check_name
        == "ambiguous_date"
    )


def test_ownership_ends_on_the_day_of_until(shop):
    rows = "1,a,01/03/2026,10/03/2026\n1,b,01/03/2026,11/03/2026\n"
    rows += "2,a,,\n2,b,,31/12/9999\n2,c,15/03/2026,\n3,c,,01/01/2020\n"
    sales = "customer,requirement,date,end\n" + rows

    assert baskets(shop.sell(sales, date(2026, 3, 10), **UNTIL)) == ["b", "ab", ""]
    assert baskets(shop.sell(sales, date(2026, 3, 15), **UNTIL)) == ["", "abc", ""]
    assert shop.errors(shop.sell, sales + "4,a,,soon\n", **UNTIL)[0].check_name == "set_aside.bad_until"


def test_the_day_against_which_ownership_ends_is_stored(small):
    (small / "sales.csv").write_text("customer,requirement,end\n1,sync,2026-05-01\n2,api,2026-03-01\n")
    night(small, 'sales.columns={until="end"}', "sales.settle_seconds=0", as_of=date(2026, 4, 1))

    assert query(small, "SELECT as_of FROM runs") == [(date(2026, 4, 1),)]
    assert query(small, "SELECT requirement FROM requirements WHERE buyers > 0") == [("sync",)]


def test_no_new_column_takes_effect_by_its_name_alone(shop):
    inputs = shop.sell("customer,requirement,until,segment\n1,a,2001-01-01,x\n")

    assert (baskets(inputs), inputs.purchases.segment, inputs.as_of) == (["a"], None, None)


def test_history_from_before_a_column_was_mapped_still_counts(shop):
    shop.sell("customer,requirement\n1,a\n", history="append")
    columns = {"until": "end", "segment": "size"}
    inputs = shop.sell("customer,requirement,end,size\n2,b,2001-01-01,S\n", history="append", columns=columns)

    assert (baskets(inputs), inputs.purchases.segment.tolist()) == (["a", ""], [-1, 0])


class Line(NamedTuple):
    hour: int  # from the start of January 2026
    customer: str
    item: str
    quantity: int
    end: str = ""
    status: str = "ok"

    def __str__(self):
        moment = f"2026-01-{1 + self.hour // 24:02}T{self.hour % 24:02}:00"
        return f"{moment},{self.customer},{self.item},{self.quantity},{self.end},{self.status}\n"


def replay(lines, ownership):
    """Return each customer's requirements on 20 January, by going through the lines in order of time."""
    grants = {"pro*": "ab", "*year": "c", "a": "a"}
    held = defaultdict(Counter)
    for line in sorted(lines):
        if line.status != "ok" or line.hour >= 24 * 20:
            continue
        quantities = held[line.customer]
        if ownership == "latest":
            quantities[line.item] = 0
        if line.end != "2026-01-20":
            quantities[line.item] += line.quantity
    requirements = []
    for customer in sorted(held):
        items = [item for item, quantity in held[customer].items() if quantity > 0]
        patterns = [pattern for pattern in grants if any(fnmatchcase(item, pattern) for item in items)]
        requirements.append({id_ for pattern in patterns for id_ in grants[pattern]})
    return requirements


@pytest.mark.parametrize(("seed", "ownership"), [(0, "latest"), (1, "net"), (2, "latest"), (3, "net")])
def test_random_subscriptions_match_a_plain_replay(shop, seed, ownership):
    rng = random.Random(seed)
    items = ["pro", "pro-year", "x-year", "a", "z"]
    hours = rng.sample(range(1, 24 * 28), 200)
    lines = [Line(hour, f"c{rng.randrange(25):02}", rng.choice(items), rng.randint(-1, 2)) for hour in hours]
    ends = ["", "2026-01-20", "2026-01-21"]
    lines = [line._replace(end=rng.choice(ends), status=rng.choice(["ok", "ok", "void"])) for line in lines]
    sales = "date,customer,requirement,quantity,end,s\n" + "".join(map(str, lines))
    settings = {"ownership": ownership, "drop": {"s": "void"}}
    inputs = sell(shop, "pro*,a|b\n*year,c\n", sales, date(2026, 1, 20), **settings, **UNTIL)

    assert list(map(set, baskets(inputs))) == replay(lines, ownership)


def test_a_customer_has_the_segment_of_the_latest_row_or_of_most_rows(shop):
    rows = "1,a,SMB,\n1,b,smb,\n1,c,,\n2,a,,\n"
    rows += "3,a,SMB,2026-01-01\n3,b,SMB,\n3,c,Large,2026-02-01\n4,a,SMB,\n4,b,Large,\n4,c,SMB,\n"
    inputs = shop.sell("customer,requirement,Size,date\n" + rows, columns={"segment": "Size"})
    purchases = inputs.purchases

    assert (purchases.segments, purchases.segment.tolist()) == (("Large", "SMB"), [1, -1, 0, 1])
    assert purchases.take(np.array([2, 2, 1])).segment.tolist() == [0, 0, -1]
    assert (warnings(inputs)["several_segments"].count, warnings(inputs)["several_segments"].line) == (2, 6)


@pytest.mark.parametrize(
    ("layout", "sales"), [("wide", "a,b,s\n1,1,y\n0,0,x\n"), ("list", "requirements,s\na;b,y\n,x\n")]
)
def test_every_layout_has_segments(shop, layout, sales):
    assert shop.sell(sales, layout=layout, columns={"segment": "s"}).purchases.segment.tolist() == [1, 0]


def test_a_frame_has_segments_if_it_has_the_column():
    catalog, _ = catalog_from_frames(pl.DataFrame({"id": ["a"], "value": [1]}))
    sales = pl.DataFrame({"customer": [1, 2], "requirement": ["a", "a"], "Segment": [7, None]})

    assert purchases_from_frame(sales, catalog)[0].segment.tolist() == [0, -1]


def test_a_curly_apostrophe_makes_no_other_customer(shop):
    assert baskets(shop.sell("customer,requirement,quantity\nO'Neil,a,1\nO\u2019Neil,a,-1\n")) == [""]
