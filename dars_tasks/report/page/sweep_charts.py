"""The methods compared over a sweep. Each chart draws one of the sweep views."""

from itertools import combinations

import polars as pl

from ...analysis.snapshot import Snapshot
from ...warehouse.results import Results
from ..blocks import Heading
from ..wording import overview
from .plots import STYLES, Plot, dots, lines

_VALUES = {
    "overall_percent": "Overall value",
    "value_loss_percent": "Risk of value loss: expected less overall value",
    "expected_percent": "Expected value",
    "accumulated_percent": "Accumulated value",
}
_DIFFERENCES = {
    "overall_difference": ("Difference in overall value", "Percentage points"),
    "expected_difference": ("Difference in expected value", "Percentage points"),
    "accumulated_difference": ("Difference in accumulated value", "Percentage points"),
    "distance": ("Distance between the selections", "Euclidean distance"),
}
_REQUIREMENTS_AT_MOST = 40


def sweep_parts(results: Results, stored: Snapshot) -> list[object]:
    run_id = stored.run["run_id"]
    values = results.table("sweep_values", run_id).drop_nulls("overall_percent").rename({"method": "series"})
    if values.is_empty():
        return [*overview.sweep_note(stored)]
    across = "Price, % of all value" if stored.run["settings"]["sweep"]["limit"] == "price" else "Budget, % of all cost"
    methods: list[str] = sorted(stored.settings.methods, key=lambda method: method != stored.method)
    # The main method against each baseline first; any styles that are left go to baselines against each other.
    pairs = [f"{own} less {other}" for own, other in combinations(methods, 2)][:STYLES]

    def paired(view: str) -> pl.DataFrame:
        rows = results.table(view, run_id).with_columns(series=pl.format("{} less {}", "method", "baseline"))
        return rows.filter(pl.col("series").is_in(pairs))

    frequencies = results.table("sweep_frequencies", run_id).rename({"method": "series"})
    shown = _most_disputed(frequencies, stored)
    parts: list[object] = [
        *([] if stored.tiers else overview.values(stored)),
        [_lines(title, values, column, methods, across, "% of all value") for column, title in _VALUES.items()],
    ]
    counts = [_dots("Selected, % of the steps", frequencies, "selected_percent", methods, shown)]
    if pairs:
        differences = paired("sweep_differences")
        parts += [
            Heading("Differences between the methods"),
            [_lines(title, differences, column, pairs, across, unit) for column, (title, unit) in _DIFFERENCES.items()],
        ]
        counts.append(
            _dots(
                "Difference, percentage points",
                paired("sweep_frequency_differences"),
                "selected_difference",
                pairs,
                shown,
            )
        )
    which = "each requirement" if len(shown) == len(stored.names) else f"the {len(shown)} most disputed requirements"
    return [*parts, Heading(f"How often the methods select {which}"), counts]


def _most_disputed(frequencies: pl.DataFrame, stored: Snapshot) -> dict[str, str]:
    percent = pl.col("selected_percent")
    spread = frequencies.group_by("requirement").agg(spread=percent.max() - percent.min())
    kept = set(spread.sort("spread", "requirement", descending=True).head(_REQUIREMENTS_AT_MOST)["requirement"])
    return {id_: name for id_, name in stored.names.items() if id_ in kept}


def _lines(title: str, rows: pl.DataFrame, column: str, names: list[str], across: str, unit: str) -> Plot:
    series = {name: rows.filter(series=name).select("sweep_percent", column).drop_nulls().rows() for name in names}
    return lines(title, series, across, unit)


def _dots(title: str, rows: pl.DataFrame, column: str, names: list[str], shown: dict[str, str]) -> Plot:
    place = {id_: position for position, id_ in enumerate(shown)}
    points = rows.select("series", column, pl.col("requirement").replace_strict(place, default=None)).drop_nulls()
    return dots(title, {name: points.filter(series=name).drop("series").rows() for name in names}, [*shown.values()])
