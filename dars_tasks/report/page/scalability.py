"""Shows the trials of `dars simulate` as a table, as CSV and as a page of charts."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import polars as pl

from ...analysis.simulation import VARIED, Case, Trial
from ...settings.selection import SelectionSettings
from ..blocks import Figure, TextTable, amount, count, share
from ..saving import write_atomically
from ..text_formats import to_csv
from .drawing import ChartGrid, PageSection, draw_page
from .plots import Plot, line_chart

_FIELD_LABELS = {
    "size": "size",
    "budget_percent": "budget %",
    "pdl": "PDL",
    "npdl": "NPDL",
    "vdl": "VDL",
    "nvdl": "NVDL",
}
_CHART_TITLES = {
    "seconds": "Seconds, closure included",
    "gap_percent": "Gap, %",
    "selected": "Requirements selected",
}
_RULE_LABELS = {False: "as stated", True: "acyclic"}  # by `Case.acyclic`


def describe(case: Case) -> str:
    """Name a case by its experiment and the field that this varies, or by all its fields if it is the user's own."""
    if case.experiment:
        words = [f"experiment {case.experiment}"]
        fields = [VARIED[case.experiment]]
    else:
        words = []
        fields = list(_FIELD_LABELS)
    words += [f"{_FIELD_LABELS[field]} {getattr(case, field):g}" for field in fields]
    return ", ".join([*words, _RULE_LABELS[case.acyclic]])


def trial_rows(trials: Sequence[Trial]) -> list[dict[str, Any]]:
    """Return each trial as one flat row, with the fields of its case first."""
    flat_rows = []
    for trial in trials:
        outcome = asdict(trial)
        case = outcome.pop("case")
        flat_rows.append(case | outcome)
    return flat_rows


def summary(trials: Sequence[Trial]) -> TextTable:
    """Show the status, times and outcome of each trial."""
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
    return TextTable(("Case", "Status", "Closure s", "Solve s", "Gap", "Selected", "Overall"), cells)


def write_table(trials: Sequence[Trial], out: Path) -> Path:
    """Write the trials as simulation.csv in the output folder, and return its path."""
    file = out.absolute() / "simulation.csv"
    table = trial_rows(trials)
    write_atomically(file, to_csv(list(table[0]), [list(row.values()) for row in table]).encode())
    return file


def write_page(trials: Sequence[Trial], settings: SelectionSettings, out: Path) -> Path:
    """Write the charts of each experiment as simulation.html in the output folder, and return its path."""
    frame = pl.DataFrame(trial_rows(trials), infer_schema_length=None).with_columns(
        seconds=pl.col("closure_seconds") + pl.col("solve_seconds"),
        gap_percent=pl.col("gap").cast(pl.Float64) * 100,
    )
    sections = []
    for (experiment,), experiment_trials in frame.group_by("experiment", maintain_order=True):
        field = VARIED.get(experiment, "size")
        title = "Your case"
        if experiment:
            title = f"Experiment {experiment}: {_FIELD_LABELS[field]}"
        charts = [_chart(experiment_trials, field, column) for column in _CHART_TITLES]
        sections.append(PageSection(title, [ChartGrid(charts)]))
    sections.append(PageSection("All trials", [summary(trials)]))
    subtitle = (
        f"Synthetic requirements. Solver {settings.solver}, {settings.formulation} model, "
        f"at most {settings.time_limit:g} s each."
    )
    file = out.absolute() / "simulation.html"
    write_atomically(file, draw_page("Scalability", subtitle, sections))
    return file


def _chart(trials: pl.DataFrame, field: str, column: str) -> Plot:
    """Chart one outcome against the field that the experiment varies, with a line for each kind of rules."""
    series = {}
    for acyclic, label in _RULE_LABELS.items():
        series[label] = trials.filter(acyclic=acyclic).select(field, column).drop_nulls().rows()
    y_at_least = 0
    if column == "gap_percent":
        y_at_least = 1  # so that a gap within the solver's tolerance looks like none
    return line_chart(_CHART_TITLES[column], series, _FIELD_LABELS[field], y_at_least=y_at_least)
