"""Running checks with Great Expectations.

This is the only module that imports it. That takes seconds, so import this module only when it is needed.
"""

import logging
from collections.abc import Sequence
from typing import Any

import great_expectations as gx
import great_expectations.expectations as gxe
import numpy as np
import pandas as pd
import polars as pl
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.execution_engine import pandas_execution_engine

from ..domain.catalog import Bools, Ints
from .checks import Check

BATCH_ROWS = 250_000  # bounds the memory that pandas and the lists of failing rows take
_RESULT_FORMAT: Any = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
}

logging.getLogger("great_expectations").setLevel(logging.WARNING)
# It hashes every batch below this size, for a marker that nothing here reads. That takes a quarter of its time.
pandas_execution_engine.HASH_THRESHOLD = 0


class ExpectationsChecker:
    """A checker that runs Great Expectations in memory, on a batch of rows at a time."""

    def __init__(self) -> None:
        config = DataContextConfig(
            store_backend_defaults=InMemoryStoreBackendDefaults(),
            analytics_enabled=False,
            progress_bars=ProgressBarsConfig(globally=False),
        )
        config.data_docs_sites = {}  # the default site makes a temporary folder
        context = gx.get_context(project_config=config, mode="ephemeral")
        asset = context.data_sources.add_pandas("inputs").add_dataframe_asset("values")
        self._batches = asset.add_batch_definition_whole_dataframe("batch")

    def __call__(self, suite: str, values: pl.DataFrame, checks: Sequence[Check]) -> dict[str, Bools]:
        """Run the checks of a suite on the values. Return, for each check by name, which rows fail it."""
        failing = {check.name: np.zeros(values.height, dtype=bool) for check in checks}
        size = BATCH_ROWS
        if any(check.kind == "unique" for check in checks):
            size = max(values.height, 1)  # uniqueness can be judged only on the whole column
        for start in range(0, values.height, size):
            frame = pd.DataFrame({column.name: _to_pandas(column) for column in values.slice(start, size)})
            expectations = gx.ExpectationSuite(suite, [_to_expectation(check) for check in checks])
            outcome = self._batches.get_batch({"dataframe": frame}).validate(expectations, result_format=_RESULT_FORMAT)
            for result in outcome.results:
                rows = _failing_rows(result, suite)
                failing[result.expectation_config.meta["name"]][start + rows] = True
        return failing


def _failing_rows(result: Any, suite: str) -> Ints:
    """Return the rows that fail one expectation. Raise RuntimeError if its result does not list them all."""
    # An expectation that raises is reported as a plain failure, without rows.
    if result.expectation_config is None or "unexpected_count" not in result.result:
        raise RuntimeError(f"Great Expectations could not run the {suite} suite: {result.exception_info}")
    rows = np.array(result.result.get("unexpected_index_list") or [], dtype=np.int64)
    if len(rows) != result.result["unexpected_count"]:
        raise RuntimeError(f"Great Expectations did not list every failing row of the {suite} suite.")
    return rows


def _to_pandas(column: pl.Series) -> Any:
    if column.dtype == pl.String:
        return pd.Series(column.to_numpy(), dtype=object)
    return pd.Series(column.to_numpy(), dtype=float)


def _to_expectation(check: Check) -> Any:
    """Translate a check into an expectation, which carries the check's name so that its result can be told."""
    common: dict[str, Any] = {"column": check.column, "meta": {"name": check.name}}
    match check.kind:
        case "present":
            return gxe.ExpectColumnValuesToNotBeNull(**common)
        case "absent":
            return gxe.ExpectColumnValuesToBeNull(**common)
        case "unique":
            return gxe.ExpectColumnValuesToBeUnique(**common)
        case "between":
            return gxe.ExpectColumnValuesToBeBetween(min_value=check.low, max_value=check.high, **common)
        case "length":
            return gxe.ExpectColumnValueLengthsToBeBetween(max_value=int(check.high or 0), **common)
        case "unlike":
            return gxe.ExpectColumnValuesToNotMatchRegex(regex=check.pattern, **common)
