"""pandas and Arrow frames are read as the same Polars frames are."""

from datetime import UTC, date, datetime
from decimal import Decimal
from uuid import UUID

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from dars_tasks import InputError, plan
from dars_tasks.formats.frames import to_polars
from dars_tasks.formats.numbers import EXACT

REQUIREMENTS = pd.DataFrame({"id": ["a", "b"], "value": [3, 2]})
LONG = 2**53  # a float cannot tell the next id from it
NIGHT = pd.Timestamp("2024-03-01 00:30", tz="Europe/Berlin")


class Stream:
    """A frame that has only the Arrow stream interface, and gives its rows once."""

    def __init__(self, frame):
        self.frames = [frame]

    def __arrow_c_stream__(self, requested_schema=None):
        return self.frames.pop().__arrow_c_stream__()


def as_pandas(frame):
    return pd.DataFrame(frame.to_dict(as_series=False))


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (pd.Series(["é", None, np.nan, pd.NA], dtype=object), ["é", None, None, None]),
        (pd.Series(["a", None], dtype="string"), ["a", None]),
        (pd.Series(["b", None, "a"], dtype="category"), ["b", None, "a"]),
        (pd.Series([LONG + 1, 7]).astype("category"), [LONG + 1, 7]),
        (pd.Series([None, None], dtype="category"), [None, None]),
        (pd.Series([LONG + 1, None], dtype="Int64"), [LONG + 1, None]),
        (pd.Series([2**64 - 1], dtype="uint64"), [2**64 - 1]),
        (pd.Series([10**30 + 1, None], dtype=object), [str(10**30 + 1), None]),
        (pd.Series([1.5, np.nan]), [1.5, None]),
        (pd.Series([1.5, np.nan], dtype="float16"), [1.5, None]),
        (pd.Series([1.5, None], dtype="Float32"), [1.5, None]),
        (pd.Series([1.5, np.nan], dtype="Sparse[float]"), [1.5, None]),
        (pd.Series([True, None, False], dtype="boolean"), [True, None, False]),
        (pd.Series([True, False]), [True, False]),
        (pd.Series([NIGHT, pd.NaT]), [datetime(2024, 2, 29, 23, 30, tzinfo=UTC), None]),
        (pd.Series(["2024-03-01", None], dtype="datetime64[s]"), [datetime(2024, 3, 1), None]),
        (pd.Series([date(2024, 3, 1), pd.NaT]), ["2024-03-01", None]),
        (pd.Series(["✓", 7, 7.0, 1.125, np.nan]), ["✓", "7", "7", f"1.125{EXACT}", None]),
        (pd.Series([Decimal("1.125"), Decimal("7.00"), Decimal("NaN")]), [f"1.125{EXACT}", f"7{EXACT}", None]),
        (pd.Series([UUID(int=1)]), ["00000000-0000-0000-0000-000000000001"]),
        (pd.Series([["a", 1], np.array(["b"]), "c", []]), [["a", "1"], ["b"], ["c"], []]),
    ],
    ids=lambda value: str(getattr(value, "dtype", "")),
)
def test_a_pandas_column_keeps_its_cells(column, expected):
    frame = pd.DataFrame({"x": column})
    assert to_polars(frame, "sales").collect()["x"].to_list() == expected
    assert frame["x"].equals(column)


@pytest.mark.parametrize("dtype", ["int64", "Int64", "uint64", "object", "category", "string"])
def test_long_ids_stay_apart(dtype):
    sales = pd.DataFrame({"customer": pd.Series([LONG, LONG + 1, LONG], dtype=dtype), "requirement": ["a", "a", "b"]})
    assert plan(REQUIREMENTS, sales).requirements["probability"].to_list() == [1, 0.5]


def test_a_named_index_is_a_column_and_nan_is_blank():
    requirements = REQUIREMENTS.assign(probability=[np.nan, 0.25], notes=[{"any": 1}, object()]).set_index("id")
    sales = pd.DataFrame({"customer": [1, 2], "requirement": ["a", "b"], "waited": pd.to_timedelta([1, None], "s")})
    for indexed in (sales.set_index(["customer", "requirement"]), sales.set_index("customer", drop=False), sales[::-1]):
        assert plan(requirements, indexed).requirements["probability"].to_list() == [0.5, 0.25]


@pytest.mark.parametrize("convert", [as_pandas, Stream])
def test_every_table_may_be_of_any_kind(convert):
    tables = {
        "requirements": {"id": ["a", "b", "c"], "value": [3.5, 2.0, 1.0], "cost": [1.0, None, 2.0]},
        "sales": {"customer": [1, 2, 2, 3], "requirement": ["a", "b", "kit", "c"], "segment": ["x", "y", "y", None]},
        "rules": {"requirement": ["b"], "rule": ["requires"], "others": ["a"]},
        "dependencies": {"requirement": ["a"], "depends_on": ["c"], "strength": [0.5]},
        "bundles": {"requirements": ["a|b"], "value": [5]},
        "items": {"item": ["kit"], "requirement": ["a"]},
        "today": {"Feature": ["a", "b", "c"], "one": ["✓", "✓", None], "two": ["✓", "✓", "✓"]},
        "accounts": {"customer": [1, 2, 3], "tier": ["one", "one", "two"]},
    }
    tiers = [{"name": "one", "price": 5}, {"name": "two"}]
    expected = plan(**{name: pl.DataFrame(table) for name, table in tables.items()}, tiers=tiers)
    found = plan(**{name: convert(pl.DataFrame(table)) for name, table in tables.items()}, tiers=tiers)
    for name in ("requirements", "dependencies", "plan_items", "today", "findings"):
        assert_frame_equal(getattr(found, name), getattr(expected, name))


def test_ids_may_be_bytes():
    sales = pl.DataFrame({"customer": [b"\xff", b"\xfe", b"\xff"], "requirement": [b"a", b"a", b"b"]})
    assert plan(REQUIREMENTS, Stream(sales)).requirements["probability"].to_list() == [1, 0.5]


def test_a_pyarrow_table_may_have_an_offset_for_a_time_zone():
    arrow = pytest.importorskip("pyarrow")
    table = arrow.table({"date": arrow.array([0], arrow.timestamp("s", "+05:30"))})
    assert to_polars(table, "sales").collect().item() == datetime(1970, 1, 1, tzinfo=UTC)


def test_a_duckdb_relation_is_an_arrow_frame():
    with duckdb.connect() as db:
        sales = db.sql("FROM (VALUES (1, 'a'), (2, 'a'), (2, 'b')) AS sales(customer, requirement)")
        assert plan(REQUIREMENTS, sales).requirements["probability"].to_list() == [1, 0.5]


@pytest.mark.parametrize(
    ("requirements", "words"),
    [
        (REQUIREMENTS["id"], "not Series"),
        (REQUIREMENTS.assign(value=[1, np.nan]), "line 2"),
        (REQUIREMENTS.assign(value=[{"a": 1}, 2]), "'value' holds Object"),
        (REQUIREMENTS.assign(id=pd.Series(["a", "\ud800"], dtype=object)), "not valid Unicode"),
        (REQUIREMENTS.set_axis([0, 1], axis=1), "no column"),
        (REQUIREMENTS.groupby("id").agg({"value": ["min", "max"]}), "several levels"),
        (pd.concat([REQUIREMENTS, REQUIREMENTS["value"] + 1], axis=1), "value"),
        (pd.DataFrame(), "empty"),
        (Stream(None), "Arrow stream cannot be read"),
    ],
    ids=range(9),
)
def test_a_bad_frame_is_an_input_error(requirements, words):
    with pytest.raises(InputError, match=f"(?s)requirements.*{words}"):
        plan(requirements, pd.DataFrame({"customer": [1], "requirement": ["a"]}))
