"""Shows the evidence for the model: the dependencies as a diagram, a list and heat maps, and the resample's fit."""

from dataclasses import dataclass
from math import ceil
from typing import ClassVar

import numpy as np
import polars as pl

from ...analysis.snapshot import RunSnapshot
from ...domain.catalog import Floats, Ints
from ...domain.phrases import counted
from ...mining.model import Model, pair_matrix
from ...mining.resampling import AUTO_BELOW
from ..blocks import Figure, Heading, TextTable, amount, share
from ..wording import dependencies
from .arc_diagram import arc_diagram
from .drawing import Aside, ChartGrid, Folded, Listing, Part
from .plots import Plot, parity_plot

# These limits keep the page small and quick to open, however many requirements there are.
_TOP_DEPENDENCIES_LISTED = 200
_MAX_DEPENDENCIES_LISTED = 1000
_MAX_HEAT_MAP_NAMES = 40
_MAX_POINTS = 1500

_STOP_REASONS = {
    "tolerance": "That is within the tolerance.",
    "stalled": "Doubling the sample had stopped lowering it.",
    "max_samples": "The sample reached max_samples.",
}


@dataclass(frozen=True)
class HeatMap:
    """A square of requirements against requirements, in which each strength is a shaded cell."""

    template: ClassVar[str] = "heat_map.html"

    title: str
    names: list[str]
    cells: list[tuple[int, int, float]]  # the row, column and strength of each that is not 0


def dependency_parts(model: Model, snapshot: RunSnapshot) -> list[Part]:
    """Return the section on the dependencies: how many there are, the diagram, the list and the heat maps."""
    ranked = dependencies.ranked_by_stake(model)
    if ranked.is_empty():
        return [f"No dependency was found or stated, so no {snapshot.noun} changes the value of another."]
    names = list(snapshot.names.values())
    diagram = arc_diagram(ranked, names)
    return [
        f"{counted(len(model.dependencies), 'dependency', 'dependencies')}, in {share(snapshot.run['vdl'])} of all "
        f"ordered pairs; {share(snapshot.run['nvdl'])} of them are negative. The picture shows "
        f"{counted(diagram.pair_count, 'pair')}: those with most value at stake, and only a few for each "
        f"{snapshot.noun}.",
        diagram,
        Aside(dependencies.caveat(snapshot)),
        *_dependency_list(ranked, snapshot),
        _heat_maps(model, names, snapshot.noun),
    ]


def resampling_parts(model: Model, snapshot: RunSnapshot) -> list[Part]:
    """Return the section on how well the synthetic customers fit the observed ones, where resampling could apply."""
    resample = model.resample
    observed = model.counts
    if resample is None:
        if dependencies.counts_lost_buyers(snapshot) or not observed.customers:
            return []
        return [
            f"None: strengths come from the observed customers. By default only fewer than {AUTO_BELOW} are resampled."
        ]
    synthetic = resample.counts
    pairs = np.triu_indices(len(model.catalog), 1)
    plots = [
        _fit_plot(f"Share who have each {snapshot.noun}", observed.means, synthetic.means),
        _fit_plot("Covariance of each pair", observed.covariance[pairs], synthetic.covariance[pairs]),
    ]
    return [
        f"Strengths come from {synthetic.customers:,} synthetic customers fitted to the {observed.customers:,} "
        f"observed ones, who alone decide probabilities and significance. The largest error in means and covariances "
        f"is {resample.error:.4f}. {_STOP_REASONS[resample.stop]} Making the latent correlations consistent moved "
        f"them by at most {resample.repair:.2f}. Points on the line fit exactly.",
        ChartGrid(plots),
    ]


def _dependency_list(ranked: pl.DataFrame, snapshot: RunSnapshot) -> list[Part]:
    """List the top dependencies, and also each requirement's first, so that a search for any name finds something."""
    is_top = pl.int_range(pl.len()) < _TOP_DEPENDENCIES_LISTED
    shown = ranked.filter(is_top | pl.col("requirement").is_first_distinct()).head(_MAX_DEPENDENCIES_LISTED)
    sentences = dependencies.sentences(shown, snapshot)
    rows = [
        (sentence, Figure(f"{strength:+.2f}"), amount(stake))
        for sentence, strength, stake in zip(sentences, shown["strength"], shown["stake"], strict=True)
    ]
    note = "At stake is the strength times the expected value per customer of the one that depends."
    if len(shown) < len(ranked):
        note += f" These are {len(shown):,} of them; the view latest_dependencies has all."
    return [
        Heading("The evidence"),
        Listing(TextTable(("Dependency", "Strength", "At stake"), rows), "dependencies"),
        Aside(note),
    ]


def _heat_maps(model: Model, names: list[str], noun: str) -> Folded:
    """Map the dependencies, and the influences if chains make them differ, among the most valuable requirements."""
    strength = pair_matrix(model.dependencies, "strength", len(names))
    influence = model.influence.net
    most_valuable_first = np.argsort(-model.probability * model.catalog.value, kind="stable")
    shown = np.sort(most_valuable_first[:_MAX_HEAT_MAP_NAMES])
    maps = [_heat_map("Explicit dependencies", strength, shown, names)]
    if not np.array_equal(strength, influence):
        maps.append(_heat_map("Influences, chains included", influence, shown, names))
    title = "A map of every pair"
    if len(shown) < len(names):
        title += f" among the {len(shown)} {noun}s of highest expected value"
    legend = (
        f"The {noun} of the row gains (blue) or suffers (orange, with a minus) from that of the column. "
        "Darker is stronger."
    )
    return Folded(title, [legend, ChartGrid(maps)])


def _heat_map(title: str, matrix: Floats, shown: Ints, names: list[str]) -> HeatMap:
    submatrix = matrix[np.ix_(shown, shown)]
    cells = [(row, column, float(submatrix[row, column])) for row, column in np.argwhere(submatrix).tolist()]
    return HeatMap(title, [names[position] for position in shown], cells)


def _fit_plot(title: str, observed: Floats, resampled: Floats) -> Plot:
    """Plot resampled figures against observed ones.

    Too many points are thinned evenly in the order of their errors, so that the worst is always among them.
    """
    worst_first = np.argsort(-np.abs(observed - resampled))
    stride = max(1, ceil(len(observed) / _MAX_POINTS))
    shown = worst_first[::stride]
    points = list(zip(observed[shown].tolist(), resampled[shown].tolist(), strict=True))
    return parity_plot(title, points, "Observed", "Resampled")
