"""Charts the methods against each other over a sweep. Each chart draws one column of the sweep views."""

from itertools import combinations

import polars as pl

from ...analysis.snapshot import RunSnapshot
from ...warehouse.results import Results
from ..blocks import Heading
from ..wording import tier_tables
from .drawing import ChartGrid, Part
from .plots import MAX_SERIES, Plot, dot_plot, line_chart

# The title of each column of `sweep_values`, and the title and unit of each column of `sweep_differences`.
_VALUE_CHARTS = {
    "overall_percent": "Overall value",
    "value_loss_percent": "Risk of value loss: expected less overall value",
    "expected_percent": "Expected value",
    "accumulated_percent": "Accumulated value",
}
_DIFFERENCE_CHARTS = {
    "overall_difference": ("Difference in overall value", "Percentage points"),
    "expected_difference": ("Difference in expected value", "Percentage points"),
    "accumulated_difference": ("Difference in accumulated value", "Percentage points"),
    "distance": ("Distance between the selections", "Euclidean distance"),
}
_REQUIREMENTS_AT_MOST = 40  # rows of a dot plot


def sweep_parts(results: Results, snapshot: RunSnapshot) -> list[Part]:
    """Return the section on the sweep: the methods' values, their differences, and what each of them selects."""
    run_id = snapshot.run["run_id"]
    values = results.table("sweep_values", run_id).drop_nulls("overall_percent").rename({"method": "series"})
    if values.is_empty():
        return [*tier_tables.sweep_note(snapshot)]
    x_label = "Budget, % of all cost"
    if snapshot.run["settings"]["sweep"]["limit"] == "price":
        x_label = "Cap, % of all value"
    methods: list[str] = sorted(
        snapshot.settings.without_revenue().methods, key=lambda method: method != snapshot.sweep_method
    )
    # The main method against each baseline comes first. Any styles that are left go to baselines against each other.
    pairs = [f"{method} less {baseline}" for method, baseline in combinations(methods, 2)][:MAX_SERIES]

    parts: list[Part] = []
    if not snapshot.tiers:
        parts += tier_tables.values(snapshot)
    value_charts = [
        _lines(title, values, column, methods, x_label, "% of all value") for column, title in _VALUE_CHARTS.items()
    ]
    parts.append(ChartGrid(value_charts))
    if pairs:
        differences = _by_pair(results.table("sweep_differences", run_id), pairs)
        difference_charts = [
            _lines(title, differences, column, pairs, x_label, unit)
            for column, (title, unit) in _DIFFERENCE_CHARTS.items()
        ]
        parts += [Heading("Differences between the methods"), ChartGrid(difference_charts)]
    return [*parts, *_frequency_parts(results, snapshot, methods, pairs)]


def _frequency_parts(results: Results, snapshot: RunSnapshot, methods: list[str], pairs: list[str]) -> list[Part]:
    """Chart in how many steps each method selects each requirement, and how the methods differ in that."""
    run_id = snapshot.run["run_id"]
    frequencies = results.table("sweep_frequencies", run_id).rename({"method": "series"})
    shown = _most_disputed(frequencies, snapshot)
    charts = [_dots("Selected, % of the steps", frequencies, "selected_percent", methods, shown)]
    if pairs:
        differences = _by_pair(results.table("sweep_frequency_differences", run_id), pairs)
        charts.append(_dots("Difference, percentage points", differences, "selected_difference", pairs, shown))
    which = f"each {snapshot.noun}"
    if len(shown) < len(snapshot.names):
        which = f"the {len(shown)} most disputed {snapshot.noun}s"
    return [Heading(f"How often the methods select {which}"), ChartGrid(charts)]


def _by_pair(differences: pl.DataFrame, pairs: list[str]) -> pl.DataFrame:
    """Return the rows of these pairs of methods, each with its pair's name as `series`."""
    named = differences.with_columns(series=pl.format("{} less {}", "method", "baseline"))
    return named.filter(pl.col("series").is_in(pairs))


def _most_disputed(frequencies: pl.DataFrame, snapshot: RunSnapshot) -> dict[str, str]:
    """Return the names, by id, of the requirements on which the methods differ most, in the order of their table."""
    percent = pl.col("selected_percent")
    ranges = frequencies.group_by("requirement").agg(range=percent.max() - percent.min())
    widest = set(ranges.sort("range", "requirement", descending=True).head(_REQUIREMENTS_AT_MOST)["requirement"])
    return {id_: name for id_, name in snapshot.names.items() if id_ in widest}


def _lines(title: str, rows: pl.DataFrame, column: str, series_names: list[str], x_label: str, unit: str) -> Plot:
    """Chart one column against the sweep's limit, with a line for each series."""
    points = rows.select("series", "sweep_percent", column).drop_nulls()
    return line_chart(title, _split_by_series(points, series_names), x_label, unit)


def _dots(title: str, rows: pl.DataFrame, column: str, series_names: list[str], shown: dict[str, str]) -> Plot:
    """Chart one column for the requirements that are shown, with a dot for each series."""
    row_of = {id_: index for index, id_ in enumerate(shown)}
    points = rows.select("series", column, pl.col("requirement").replace_strict(row_of, default=None)).drop_nulls()
    return dot_plot(title, _split_by_series(points, series_names), list(shown.values()))


def _split_by_series(points: pl.DataFrame, series_names: list[str]) -> dict[str, list[tuple[float, float]]]:
    return {name: points.filter(series=name).drop("series").rows() for name in series_names}
