import subprocess
from decimal import Decimal

import numpy as np
import polars as pl
import pytest

from dars_tasks.backlog.build_catalog import catalog_from_frames
from dars_tasks.domain.catalog import Rule
from dars_tasks.domain.findings import InputError
from dars_tasks.sales.frames import purchases_from_frame
from dars_tasks.validation.checks import Check, check_with_polars
from dars_tasks.validation.expectations import BATCH_ROWS, ExpectationsChecker
from tests.projects import COLD_PYTHON
from tests.shop import places

REQUIREMENTS = pl.DataFrame({"id": [10, 20], "value": [Decimal("1.234"), Decimal(5)], "probability": [None, 0.5]})


def test_frames_of_any_sensible_types():
    rules = pl.DataFrame(
        {"rule": pl.Series(["requires"], dtype=pl.Categorical), "requirement": [10.0], "others": [[20]]}
    )
    sales = pl.DataFrame(
        {"customer": ["y", "x", "x", "x"], "requirement": [10, 20, 10, 10], "quantity": [1.0, None, 0.1, -0.1]}
    )
    catalog, _ = catalog_from_frames(REQUIREMENTS, rules)

    assert (catalog.ids, catalog.value.tolist()) == (("10", "20"), [1.234, 5])
    assert catalog.rules == (Rule("requires", 0, (1,), line=1),)
    assert purchases_from_frame(sales, catalog)[0].matrix.toarray().tolist() == [[False, True], [True, False]]


def test_frames_get_the_checks_of_files():
    with pytest.raises(InputError) as raised:
        catalog_from_frames(pl.DataFrame({"id": ["a", "A", "b", "c"], "value": [1.0, 1.0, float("nan"), None]}))

    assert places(raised.value.problems) == [("duplicate_id", 2), ("bad_value", 3), ("missing_value", 4)]


@pytest.mark.parametrize(
    ("sales", "words"),
    [
        (None, "no probability for 10"),
        (pl.DataFrame({"customer": [1, None], "requirement": [10, 20]}), "line 2: .*names no customer"),
        (pl.DataFrame({"customer": [1], "requirement": [30]}), "No sale matches"),
        (pl.DataFrame({"customer": [], "requirement": []}), "empty"),
        (pl.DataFrame({"customer": [1]}), "no column 'requirement'"),
        ({"customer": [1]}, "Polars DataFrame"),
    ],
)
def test_bad_sales_are_errors(sales, words):
    with pytest.raises(InputError, match=words):
        purchases_from_frame(sales, catalog_from_frames(REQUIREMENTS)[0])


@pytest.mark.slow
def test_frames_need_neither_duckdb_nor_great_expectations():
    code = "import sys, dars_tasks.sales.parsed_sales; print({'duckdb', 'great_expectations'} & set(sys.modules))"

    assert subprocess.check_output([COLD_PYTHON, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("checker", [check_with_polars, ExpectationsChecker()], ids=["polars", "great_expectations"])
def test_both_gates_fail_the_same_rows(checker):
    values = pl.DataFrame({"text": ["a", None, "a", "long", None], "number": [0, 1, None, np.inf, -1]}, strict=False)
    expected = {
        Check("present", "text", "present"): [1, 4],
        Check("absent", "text", "absent"): [0, 2, 3],
        Check("unique", "text", "unique"): [0, 2],
        Check("length", "text", "length", high=3): [3],
        Check("unlike", "text", "unlike", pattern="n"): [3],
        Check("between", "number", "between", 0, 1): [3, 4],
    }
    failing = checker("suite", values, list(expected))

    assert {check: np.flatnonzero(failing[check.name]).tolist() for check in expected} == expected


def test_great_expectations_lists_every_failing_row_of_every_batch():
    values = pl.DataFrame({"number": np.arange(BATCH_ROWS + 1000)})
    failing = ExpectationsChecker()("suite", values, [Check("low", "number", "between", 0, BATCH_ROWS - 1001)])

    assert np.flatnonzero(failing["low"]).tolist() == list(range(BATCH_ROWS - 1000, BATCH_ROWS + 1000))
