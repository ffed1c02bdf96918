"""A file that is read in many batches and worked on in many slices means what it does in one piece."""

import gzip
import io
import random
import sys
from collections import Counter
from datetime import date

import polars as pl
import pytest

from dars_tasks.domain import progress
from dars_tasks.formats import delimited, grid
from dars_tasks.runs.ingestion import ingest
from dars_tasks.sales import dictionary_encoding, slices
from dars_tasks.validation import ahead
from dars_tasks.validation.caching import CachingChecker
from dars_tasks.validation.checks import check_with_polars
from dars_tasks.warehouse import connection
from dars_tasks.warehouse.sales_store import SalesStore
from tests.shop import Shop, baskets

pytestmark = pytest.mark.usefixtures("quick_gate")

HEADER = "customer,requirement,quantity,date,segment\n"
AWKWARD = ["", ",a,1,,", '"two\nlines",a,1,,', "c1,a,many,,", "c2,b,1,,x,surplus", "c3,z", HEADER.strip(), "Total,,9,,"]


def in_pieces(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 4000)
    monkeypatch.setattr(grid, "BATCH_CELLS", 700)
    monkeypatch.setattr(slices, "SLICE_RECORDS", 250)
    monkeypatch.setattr(connection, "_ROWS_FOR_SMALL_CACHE", 1)
    monkeypatch.setattr(dictionary_encoding, "_ROWS_TO_IMPORT_MEANWHILE", 1)


def drawn_rows(seed, count, customers=400):
    """They have more customers than one byte can number, but only after the first batch."""
    draw = random.Random(seed)
    return [
        (f"c{draw.randrange(customers)}", draw.choice("abc"), draw.choice([1, 2, -1]), date(2025, 1, day), segment)
        for day, segment in ((draw.randint(1, 28), draw.choice("xxxxxy")) for _ in range(count))
    ]


def as_lines(rows):
    return [",".join(map(str, row)) for row in rows]


def as_parquet(rows):
    content = io.BytesIO()
    pl.DataFrame(rows, HEADER.strip().split(","), orient="row").write_parquet(content, row_group_size=130)
    return content.getvalue()


def netted(rows, least=1):
    sums = Counter()
    for customer, requirement, quantity, _, _ in rows:
        sums[customer, requirement] += quantity
    return ["".join(id_ for id_ in "abc" if sums[name, id_] >= least) for name in sorted({row[0] for row in rows})]


@pytest.mark.parametrize(
    "settings", [{}, {"min_quantity": 2}, {"window_days": 10}, {"ownership": "latest"}], ids=lambda given: str(given)
)
def test_awkward_files_mean_the_same_in_pieces(tmp_path, monkeypatch, settings):
    lines = as_lines(drawn_rows(0, 600))
    for place, line in enumerate(AWKWARD):
        lines.insert(70 * (place + 1), line)
    settings |= {"max_rejected": 0.5, "columns": {"segment": "segment"}}

    def outcome(name):
        shop = Shop(tmp_path / name)
        shop.write("sales-1.csv", HEADER + "\r\n".join(lines))
        shop.write("sales-2.parquet", as_parquet([*drawn_rows(1, 450), (None, "a", 1, None, None)]))
        inputs = shop.night(date(2025, 1, 28), sales=settings)
        aside = SalesStore(shop.db).set_aside().rows()
        return baskets(inputs), inputs.purchases.segment.tolist(), inputs.findings, inputs.tables, aside

    whole = outcome("whole")
    assert ("sales-2.parquet", 451) in [row[:2] for row in whole[-1]]
    in_pieces(monkeypatch)
    assert outcome("pieces") == whole


@pytest.mark.parametrize("pieces", [False, True])
def test_codes_run_on_through_files_that_grew_in_turn(shop, monkeypatch, pieces):
    """Each file's codes fit into a byte, and those of both do not. The first file's rows are stored in two runs."""
    if pieces:
        in_pieces(monkeypatch)
    first, second, more = (drawn_rows(seed, 300, customers=200) for seed in range(3))
    shop.write("sales-1.csv", HEADER + "\n".join(as_lines(first)) + "\n")
    shop.write("sales-2.parquet.gz", gzip.compress(as_parquet(second)))
    assert baskets(shop.night()) == netted(first + second)
    shop.write("sales-1.csv", HEADER + "\n".join(as_lines(first + more)) + "\n")
    assert baskets(shop.night(sales={"min_quantity": 3})) == netted(first + second + more, 3)
    assert shop.ingested.rows_read == len(more)


def test_ids_that_were_judged_while_they_were_stored_are_not_judged_again(shop, monkeypatch):
    asked = []

    def later_checker(suite, values, checks):
        asked.extend(values.columns)
        return check_with_polars(suite, values, checks)

    monkeypatch.setattr(ahead, "_LEAST_VALUES", 3)
    monkeypatch.setattr(CachingChecker, "_expectations", staticmethod(later_checker))
    shop.write("sales-1.csv", "customer,requirement\nann,a\n#N/A,b\nbob,c\n")
    shop.write("sales-2.csv", "customer,requirement\ncy,a\nann,b\ndi,b\n1.5E+17,c\n")
    assert baskets(shop.night(sales={"max_rejected": 0.5})) == ["ab", "c", "a", "b"]
    assert list(shop.set_aside()) == [3, 5]
    assert "customer" not in asked

    # The ids of the small file are not judged early, so the early verdicts do not fit what is asked.
    shop.write("sales-3.csv", "customer,requirement\n#REF!,a\n")
    shop.write("sales-4.csv", "customer,requirement\ned,a\nflo,b\n#NUM!,a\n")
    assert baskets(shop.night(sales={"max_rejected": 0.5})) == ["ab", "c", "a", "b", "a", "b"]
    assert list(shop.set_aside()) == [3, 5, 2, 4]


def test_damage_far_into_a_parquet_file_is_an_error_and_stores_nothing(shop, monkeypatch):
    in_pieces(monkeypatch)
    content = bytearray(as_parquet(drawn_rows(0, 2000)))
    middle = len(content) // 2
    content[middle : middle + 500] = b"\xff" * 500
    shop.write("sales.parquet", bytes(content))
    usual_turn = sys.getswitchinterval()
    assert [finding.check_name for finding in shop.errors()] == ["damaged"]
    assert SalesStore(shop.db).files() == []
    assert sys.getswitchinterval() == pytest.approx(usual_turn, rel=0.01)


@pytest.mark.parametrize("name", ["sales.csv", "sales.parquet"])
def test_long_work_says_which_share_is_done(shop, monkeypatch, name):
    in_pieces(monkeypatch)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    rows = drawn_rows(0, 1000)
    shop.write(name, {"sales.csv": HEADER + "\n".join(as_lines(rows)), "sales.parquet": as_parquet(rows)}[name])
    lines = []
    ingest(shop.db, shop.project(), lines.append)
    shares = [line.share for line in lines if line.startswith(f"reading {name} (")]
    assert shares == sorted(shares)
    assert shares[0] < 0.3 < 0.7 < shares[-1] <= 1
    assert [line for line in lines if "storing" in line] == [f"storing {name} ({at}%)" for at in (0, 25, 50, 75)]
