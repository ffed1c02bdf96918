"""The trials of `dars simulate`, as a table and as charts."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import polars as pl

from ...analysis.simulation import VARIED, Case, Trial
from ...settings.selection import SelectionSettings
from ..blocks import Figure, Table, amount, count, share
from ..saving import write_whole
from ..text_formats import to_csv
from .drawing import Section, page
from .plots import Plot, lines

_FIELDS = {"size": "size", "budget_percent": "budget %", "pdl": "PDL", "npdl": "NPDL", "vdl": "VDL", "nvdl": "NVDL"}
_MEASURES = {"seconds": "Seconds, closure included", "gap_percent": "Gap, %", "selected": "Requirements selected"}
_RULES = ["as stated", "acyclic"]


def describe(case: Case) -> str:
    fields = [VARIED[case.experiment]] if case.experiment else list(_FIELDS)
    setting = ", ".join(f"{_FIELDS[field]} {getattr(case, field):g}" for field in fields)
    return f"{f'experiment {case.experiment}, ' if case.experiment else ''}{setting}, {_RULES[case.acyclic]}"


def rows(trials: Sequence[Trial]) -> list[dict[str, Any]]:
    return [
        asdict(trial.case) | {key: value for key, value in vars(trial).items() if key != "case"} for trial in trials
    ]


def summary(trials: Sequence[Trial]) -> Table:
    cells = [
        (
            describe(trial.case),
            trial.status,
            Figure(f"{trial.closure_seconds:.2f}"),
            Figure(f"{trial.solve_seconds:.2f}"),
            share(trial.gap, digits=1),
            count(trial.selected),
            amount(trial.overall_value),
        )
        for trial in trials
    ]
    return Table(("Case", "Status", "Closure s", "Solve s", "Gap", "Selected", "Overall"), cells)


def write_table(trials: Sequence[Trial], out: Path) -> Path:
    file, table = out.absolute() / "simulation.csv", rows(trials)
    write_whole(file, to_csv(list(table[0]), [list(row.values()) for row in table]).encode())
    return file


def write_page(trials: Sequence[Trial], settings: SelectionSettings, out: Path) -> Path:
    frame = pl.DataFrame(rows(trials), infer_schema_length=None).with_columns(
        seconds=pl.col("closure_seconds") + pl.col("solve_seconds"),
        gap_percent=pl.col("gap").cast(pl.Float64) * 100,
        rules=pl.when("acyclic").then(pl.lit(_RULES[1])).otherwise(pl.lit(_RULES[0])),
    )
    sections = []
    for (experiment,), part in frame.group_by("experiment", maintain_order=True):
        field = VARIED.get(experiment, "size")
        title = f"Experiment {experiment}: {_FIELDS[field]}" if experiment else "Your case"
        sections.append(Section(title, [[_measure(part, field, measure) for measure in _MEASURES]]))
    subtitle = (
        f"Synthetic requirements. Solver {settings.solver}, {settings.formulation} model, "
        f"at most {settings.time_limit:g} s each."
    )
    file = out.absolute() / "simulation.html"
    write_whole(file, page("Scalability", subtitle, [*sections, Section("All trials", [summary(trials)])]))
    return file


def _measure(trials: pl.DataFrame, field: str, measure: str) -> Plot:
    series = {rules: trials.filter(rules=rules).select(field, measure).drop_nulls().rows() for rules in _RULES}
    # A gap within the solver's tolerance should look like none.
    return lines(_MEASURES[measure], series, _FIELDS[field], least_top=1 if measure == "gap_percent" else 0)
