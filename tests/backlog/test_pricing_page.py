"""Reading pricing pages, by themselves and as today's tiers."""

import csv
import io
import os
from pathlib import Path

import polars as pl
import pytest

from dars_tasks import plan
from dars_tasks.backlog.build_catalog import catalog_from_frames
from dars_tasks.backlog.pricing_page import read_pricing_page
from dars_tasks.domain.findings import InputError
from dars_tasks.settings.reading import TableSettings
from tests.shop import workbook

TIERS = ("Free", "Pro", "Max")
TICKS = ["Chat", "✓", "✓", "✓"]


@pytest.fixture
def read(tmp_path):
    def call(*rows, delimiter=",", **settings):
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter).writerows([["Feature", *TIERS], *rows])
        (tmp_path / "page.csv").write_text(text.getvalue(), encoding="utf-8")
        return read_pricing_page(tmp_path / "page.csv", TableSettings(**settings))

    return call


def catalog_of(ids, page, tiers=TIERS):
    if isinstance(page, str):
        page = pl.read_csv(page.encode())
    return catalog_from_frames(pl.DataFrame({"id": ids, "value": 1}), today=page, tiers=tiers)


@pytest.mark.parametrize(
    ("cell", "price"),
    [
        ("12", 12),
        ("$12 / user / month", 12),
        ("12/mo", 12),
        ("US$ 7.16 per seat", 7.16),
        ("12,50 € pro Monat", 12.5),
        ("€1.200", 1200),
        ("1 200 kr", 1200),
        ("$1,200/year", 1200),
        ("From $99", 99),
        ("5 users for $30", 30),
        ("$1.5k", 1500),
        ("$10/mo, billed annually ($120)", 10),
        ("Free", 0),
        ("Free for up to 10 users", 0),
        ("$0", 0),
        ("Custom", None),
        ("Let's Talk", None),
        ("Contact sales (100+ seats)", None),
        ("", None),
        ("-", None),
    ],
)
def test_a_price_as_pages_write_it(read, cell, price):
    page = read(["Price", "Free", cell, "Contact sales"], TICKS)
    assert page.list_prices.get("Pro") == price
    assert (page.list_prices["Free"], "Max" in page.list_prices, page.findings) == (0, False, ())


@pytest.mark.parametrize("cell", ["twelve", "1O", "$10-$20", "10 - 20", "-5", "$12?", "#REF!", "1.2.3"])
def test_an_unclear_price_is_named(read, cell):
    with pytest.raises(InputError, match="line 2: The price") as error:
        read(["Price", "0", cell, "30"], TICKS)
    assert cell in str(error.value)


def test_a_bare_number_needs_its_decimal_mark(read):
    rows = ["Price", "0", "1.200", ""], TICKS
    with pytest.raises(InputError, match="ambiguous"):
        read(*rows, delimiter=";")
    assert read(*rows, delimiter=";", decimal=",").list_prices["Pro"] == 1200


@pytest.mark.parametrize("label", ["List price", "Price per user/month (USD)", "monthlyPrice", "Per month", "Cost", ""])
def test_names_of_the_price_row(read, label):
    assert read([label, "$0", "$5", "$9"], TICKS).list_prices == {"Free": 0, "Pro": 5, "Max": 9}


@pytest.mark.parametrize("label", ["Price alerts", "Users per month", "Price per extra seat", "Monthly emails"])
def test_rows_that_only_sound_like_prices(read, label):
    page = read([label, "2", "5", "9"], TICKS)
    assert (page.list_prices, [limit.name for limit in page.usage_limits]) == ({}, [label])


def test_the_monthly_price_counts_and_the_annual_one_stays_as_written(read):
    page = read(["Annual price", "$0", "$100", "$200"], ["Monthly price", "$0", "$10", "$20"], TICKS)
    assert page.list_prices == {"Free": 0, "Pro": 10, "Max": 20}
    assert page.usage_limits[0].cells == {"Free": "$0", "Pro": "$100", "Max": "$200"}
    assert "those of 'Monthly price'" in page.findings[0].message


def test_prices_that_cannot_be_compared_get_a_warning(read):
    page = read(["Price", "Free", "$10/month", "€900/year"], TICKS)
    assert {finding.check_name for finding in page.findings} == {"mixed_currencies", "mixed_periods"}


@pytest.mark.parametrize(
    ("cell", "price"),
    [
        ("Add-on", None),
        ("addon*", None),
        ("Paid add-on", None),
        ("Optional", None),
        ("Available as an add-on", None),
        ("Add-on (5 GB)", None),
        ("Add-on ($10)", 10),
        ("Optional (€2,50/user)", 2.5),
        ("$4/mo add-on", 4),
        ("+$3", 3),
    ],
)
def test_an_add_on_is_not_held_but_on_sale(read, cell, price):
    (feature,) = read(["SSO", "", cell, "✓"]).features
    assert (feature.held_by, feature.add_on_for, feature.add_on_price) == (("Max",), ("Pro",), price)


@pytest.mark.parametrize(
    ("cells", "held_by"),
    [
        (["0 GB", "10 GB", "Unlimited"], "Pro Max"),
        (["-", "Up to 5", "✓"], "Pro Max"),
        (["Limited", "✓", "✓"], "Free Pro Max"),
        (["", "", "24/7"], "Max"),
        (["0", "1", "5"], "Pro Max"),
        (["0", "1", "1"], "Pro Max"),
        (["✗", "Add-on", "∞"], "Max"),
        (["5%", "2%", "0%"], "Free Pro Max"),
        (["CARD", "CARD", "CARD, INVOICE"], "Free Pro Max"),
        (["None", "None", "Contact Sales"], "Max"),
    ],
)
def test_amounts_and_words_are_a_usage_limit(read, cells, held_by):
    (limit,) = read(TICKS, ["Storage", *cells]).usage_limits
    assert (list(limit.cells.values()), " ".join(limit.held_by)) == (cells, held_by)


@pytest.mark.parametrize("row", ["✓,maybe,✓", ",maybe,", "✓,?,✓", "1 GB,?,5 GB", ",yse,", ",banana,✓", "✓,v,✓", ",✓✓,"])
def test_a_typo_is_an_error_that_names_the_cell(read, row):
    cells = row.split(",")
    with pytest.raises(InputError) as error:
        read(TICKS, ["SSO", *cells])
    assert f"line 3: The cell '{cells[1]}' under 'Pro' is unclear" in str(error.value)


def test_a_workbook_with_a_title_headings_and_other_columns(tmp_path):
    rows = [
        ["Our plans"],
        ["Section", "Feature", "Free", "Pro", "Comment", "kind"],
        [None, "Price", 0, 4.99],
        ["Basics", "Basics"],
        ["Basics", "Chat", True, True, "since May"],
        ["Basics", "Region", "Frankfurt", "yes", None, "usage limit"],
    ]
    (tmp_path / "page.xlsx").write_bytes(workbook(Plans=rows))
    page = read_pricing_page(tmp_path / "page.xlsx")
    assert (page.tiers, page.list_prices) == (("Free", "Pro"), {"Free": 0, "Pro": 4.99})
    assert [row.name for row in (*page.features, *page.usage_limits)] == ["Chat", "Region"]


def test_a_frame_may_have_typed_columns():
    columns = {"Free": [0, 1, 0, 2], "Pro": [9.5, 1.0, 1.0, 10.0], "Max": ["Custom", "yes", "Add-on ($3)", "Unlimited"]}
    catalog, _ = catalog_of(["a", "b"], pl.DataFrame({"Feature": ["Price", "a", "b", "Seats"], **columns}))
    assert catalog.today == {"Free": (0,), "Pro": (0, 1), "Max": (0,)}
    assert (catalog.list_prices, catalog.add_ons, catalog.add_on_prices) == (
        {"Free": 0, "Pro": 9.5},
        {"Max": (1,)},
        {1: 3},
    )
    assert catalog.usage_limits[0].cells == {"Free": "2", "Pro": "10", "Max": "Unlimited"}


def test_plan_returns_what_the_page_says():
    requirements = pl.DataFrame({"id": ["a"], "value": 1, "probability": 1})
    page = pl.read_csv("Feature,Free,Pro\nPrice,1,$5\na,Add-on,✓\nSeats,1,5\n".encode())
    result = plan(requirements, today=page, tiers=[{"name": "Free", "list_price": 0}, {"name": "Pro"}])
    assert dict(result.plans.select("tier", "list_price").rows()) == {"Free": 0, "Pro": 5}
    assert result.today.select("list_price", "add_ons").rows() == [(1, ["a"]), (5, [])]
    assert result.usage_limits["cell"].to_list() == ["1", "5"]


def test_a_requirement_with_marks_stays_a_feature_whatever_its_name():
    catalog, _ = catalog_of(["Price", "b"], "Feature,Free,Pro,Effort\nPrice,0,1,3\nb,✓,✓,5\n")
    assert (catalog.today, catalog.list_prices) == ({"Free": (1,), "Pro": (0, 1)}, {})


def test_an_unknown_feature_is_an_error_only_if_a_tier_holds_it():
    _, (warning,) = catalog_of(["a"], "Feature,Free,Pro\na,✓,✓\nb,,Add-on\n")
    assert (warning.severity, warning.check_name) == ("warning", "unknown_requirement")
    with pytest.raises(InputError, match="'b' is not a requirement"):
        catalog_of(["a"], "Feature,Free,Pro\na,✓,✓\nb,Add-on,✓\n")


@pytest.mark.slow
def test_the_public_pages():
    files = sorted(Path(os.environ.get("DARS_PUBLIC_DATA", "missing"), "pricing-pages").glob("*.csv"))
    if not files:
        pytest.skip("DARS_PUBLIC_DATA has no pricing pages")
    for file in files:
        (_, *tiers), (_, *prices), *rows = csv.reader(file.read_text(encoding="utf-8").splitlines())
        features = [row for row in rows if set(row[1:]) <= {"✓", "Add-on", ""}]
        catalog, _ = catalog_of([row[0] for row in features], pl.read_csv(file), tiers[:1])
        assert read_pricing_page(file).tiers == tuple(tiers)
        for column, (tier, price) in enumerate(zip(tiers, prices, strict=True), start=1):
            cells = [row[column] for row in features]
            assert catalog.today[tier] == tuple(at for at, cell in enumerate(cells) if cell == "✓")
            assert catalog.add_ons.get(tier, ()) == tuple(at for at, cell in enumerate(cells) if cell == "Add-on")
            assert (tier in catalog.list_prices) == price[0].isdigit()
        written = [[limit.name, *limit.cells.values()] for limit in catalog.usage_limits]
        assert written == [row for row in rows if row not in features]
