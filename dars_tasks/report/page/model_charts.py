"""The evidence: the dependencies as a picture, a list and maps, and the fit of the resample."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...analysis.snapshot import Snapshot
from ...domain.catalog import Floats, Ints
from ...domain.phrases import counted
from ...mining.model import Model, pair_matrix
from ...mining.resampling import AUTO_BELOW
from ..blocks import Figure, Heading, Table, amount, share
from ..wording import dependencies
from .arcs import arcs
from .drawing import Aside, Folded, Listing
from .plots import Plot, agreement

_LISTED_FIRST = 200
_LISTED_AT_MOST = 1000
_MAPPED_AT_MOST = 40
_POINTS_AT_MOST = 1500
_STOPS = {
    "tolerance": "That is within the tolerance.",
    "stalled": "Doubling the sample had stopped lowering it.",
    "max_samples": "The sample reached max_samples.",
}


@dataclass(frozen=True)
class HeatMap:
    title: str
    names: list[str]
    cells: list[tuple[int, int, float]]  # row, column and strength


def dependency_parts(model: Model, stored: Snapshot) -> list[object]:
    ranked = dependencies.by_stake(model)
    if ranked.is_empty():
        return ["No dependency was found or stated, so no requirement changes the value of another."]
    picture = arcs(ranked, list(stored.names.values()))
    return [
        f"{counted(len(model.dependencies), 'dependency', 'dependencies')}, in {share(stored.run['vdl'])} of all "
        f"ordered pairs; {share(stored.run['nvdl'])} of them are negative. The picture shows "
        f"{counted(picture.pairs, 'pair')}: those with most value at stake, and only a few for each requirement.",
        picture,
        Aside(dependencies.caveat(stored)),
        *_evidence(ranked, stored),
        _maps(model, list(stored.names.values())),
    ]


def resampling_parts(model: Model, stored: Snapshot) -> list[object]:
    drawn, observed = model.resample, model.counts
    if drawn is None:
        if dependencies.counts_lost_buyers(stored) or not observed.customers:
            return []
        return [
            f"None: strengths come from the observed customers. By default only fewer than {AUTO_BELOW} are resampled."
        ]
    pairs = np.triu_indices(len(model.catalog), 1)
    return [
        f"Strengths come from {drawn.counts.customers:,} synthetic customers fitted to the {observed.customers:,} "
        f"observed ones, who alone decide probabilities and significance. The largest error in means and covariances "
        f"is {drawn.error:.4f}. {_STOPS[drawn.stop]} Making the latent correlations consistent moved them by at most "
        f"{drawn.repair:.2f}. Points on the line fit exactly.",
        [
            _fit("Share who have each requirement", observed.means, drawn.counts.means),
            _fit("Covariance of each pair", observed.covariance[pairs], drawn.counts.covariance[pairs]),
        ],
    ]


def _evidence(ranked: pl.DataFrame, stored: Snapshot) -> list[object]:
    """Each requirement's first is listed, so that a search for any name finds something."""
    listed = ranked.filter((pl.int_range(pl.len()) < _LISTED_FIRST) | pl.col("requirement").is_first_distinct())
    listed = listed.head(_LISTED_AT_MOST)
    rows = [
        (said, Figure(f"{strength:+.2f}"), amount(stake))
        for said, strength, stake in zip(
            dependencies.sentences(listed, stored), listed["strength"], listed["stake"], strict=True
        )
    ]
    rest = f" These are {len(rows):,} of them; the view latest_dependencies has all." * (len(rows) < len(ranked))
    return [
        Heading("The evidence"),
        Listing(Table(("Dependency", "Strength", "At stake"), rows), "dependencies"),
        Aside(f"At stake is the strength times the expected value per customer of the one that depends.{rest}"),
    ]


def _maps(model: Model, names: list[str]) -> Folded:
    strength, influence = pair_matrix(model.dependencies, "strength", len(names)), model.influence.net
    maps = {"Explicit dependencies": strength}
    if not np.array_equal(strength, influence):
        maps["Influences, chains included"] = influence
    shown = np.sort(np.argsort(-model.probability * model.catalog.value, kind="stable")[:_MAPPED_AT_MOST])
    which = "" if len(shown) == len(names) else f" among the {len(shown)} requirements of highest expected value"
    return Folded(
        f"A map of every pair{which}",
        [
            "The requirement of the row gains (blue) or suffers (orange, with a minus) from that of the column. "
            "Darker is stronger.",
            [_heat_map(title, matrix, shown, names) for title, matrix in maps.items()],
        ],
    )


def _heat_map(title: str, matrix: Floats, shown: Ints, names: list[str]) -> HeatMap:
    part = matrix[np.ix_(shown, shown)]
    cells = [(row, column, float(part[row, column])) for row, column in np.argwhere(part).tolist()]
    return HeatMap(title, [names[position] for position in shown], cells)


def _fit(title: str, observed: Floats, resampled: Floats) -> Plot:
    # Of too many points, evenly many of each size of error, from the worst down.
    worst_first = np.argsort(-np.abs(observed - resampled))
    kept = worst_first[:: max(1, -(-len(observed) // _POINTS_AT_MOST))]
    points = list(zip(observed[kept].tolist(), resampled[kept].tolist(), strict=True))
    return agreement(title, points, "Observed", "Resampled")
