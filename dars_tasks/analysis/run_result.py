"""What a run has made, to be stored or returned."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Self

import polars as pl

from ..domain.findings import Finding
from ..domain.inputs import Inputs
from ..domain.plan import Plan
from ..mining.model import Model
from . import result_rows
from .roadmap import roadmap_rows


@dataclass(frozen=True, eq=False)
class RunResult:
    """The model, plans and findings of a run, and the inputs that they rest on. A run fills in what it has made."""

    input_hashes: Mapping[str, str] = field(default_factory=dict)
    as_of: date | None = None
    customers: int = 0
    findings: Sequence[Finding] = ()
    model: Model | None = None
    model_run_id: int | None = None  # None if the run mined the model itself
    plans: Sequence[Plan] = ()
    frames: Mapping[str, pl.DataFrame] = field(default_factory=dict)  # further rows, by table

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        """Start a result that only records which inputs the run read."""
        return cls(inputs.hashes, inputs.as_of, inputs.purchases.customers)

    def reusing(self, source: Mapping[str, Any]) -> Self:
        """Return the result as one that was made with the model and inputs of a stored run, given its row of `runs`."""
        return replace(
            self,
            input_hashes=source["input_hashes"],
            as_of=source["as_of"],
            customers=source["customers"],
            model_run_id=source["model_run_id"],
        )

    def tables(self) -> dict[str, pl.DataFrame]:
        """Return the run's own rows by table, less `run_id`. A model's rows are left out, since runs share those."""
        tables = {"findings": result_rows.findings(self.findings), **self.frames}
        if self.model is None:
            return tables
        catalog, counts = self.model.catalog, self.model.counts
        return tables | {
            "requirements": result_rows.requirements(
                catalog,
                counts.buyers,
                counts.customers,
                self.model.switchers,
                counts.entitled,
                self.model.buyers_on_sale,
            ),
            "rules": result_rows.rules(catalog),
            "bundles": result_rows.bundles(catalog),
            "today": result_rows.today(catalog),
            "usage_limits": result_rows.usage_limits(catalog),
            "off_sale": result_rows.off_sale(catalog, self.model.off_sale),
            "track_record": self.model.track_record.summary,
            "track_events": result_rows.track_events(self.model),
            "plans": result_rows.plans(catalog, self.plans),
            "plan_items": result_rows.plan_items(catalog, self.plans),
            "demands": roadmap_rows.demands(catalog),
            "roadmap": roadmap_rows.roadmap(catalog, self.plans),
            "loads": roadmap_rows.loads(catalog, self.plans),
        }
