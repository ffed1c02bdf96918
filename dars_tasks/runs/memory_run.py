"""What a `Result` keeps of its run, so that it can be questioned. The questions are in memory_questions.py."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Self

import polars as pl

from ..analysis import result_rows
from ..analysis.run_result import RunResult
from ..analysis.what_if import Alternative
from ..domain.purchases import Purchases
from ..mining.model import Model
from ..report.blocks import Block
from ..revenue.usage_patterns import USAGE_PATTERNS, to_patterns
from ..settings.project import Settings

_ALTERNATIVES = {
    "entered": pl.List(pl.String),
    "left": pl.List(pl.String),
    "status": pl.String(),
    "overall_value": pl.Float64(),
    "shortfall": pl.Float64(),
}


@dataclass(frozen=True, eq=False)
class MemoryRun:
    """A run of `plan()`, or a what-if on one. It holds no connection and no customer's id, and so can be pickled."""

    result: RunResult
    settings: Settings
    started_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    # Of a what-if only:
    origin: "MemoryRun | None" = None  # the run of `plan()` that the first question was put to
    answer: Sequence[Block] = ()  # what the last question changed
    alternatives: Sequence[Alternative] = ()

    @classmethod
    def of(cls, result: RunResult, settings: Settings, purchases: Purchases) -> Self:
        """Keep a run of `plan()`, with as much of its accounts as a stored run publishes."""
        if accounts := purchases.accounts:
            result = replace(result, frames={**result.frames, USAGE_PATTERNS: to_patterns(purchases, accounts)})
        return cls(result, settings)

    @property
    def model(self) -> Model:
        """The model that the plans were made with."""
        assert self.result.model is not None
        return self.result.model

    def tables(self) -> dict[str, pl.DataFrame]:
        """Return the rows of the run and of its model by table, and those of its alternatives."""
        return self.result.tables() | {
            "dependencies": result_rows.dependencies(self.model),
            "influences": result_rows.influences(self.model),
            "alternatives": pl.DataFrame([vars(alternative) for alternative in self.alternatives], _ALTERNATIVES),
        }
