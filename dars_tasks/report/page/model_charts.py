"""The evidence: heat maps of dependencies and influences, and the fit of the resample."""

import altair as alt
import numpy as np
import polars as pl

from ...analysis.snapshot import Snapshot
from ...domain.catalog import Floats, Ints
from ...mining.model import Model, pair_matrix
from ...mining.resampling import AUTO_BELOW
from ..blocks import Heading, counted, share
from ..wording.overview import ASSOCIATIONS
from .drawing import BLUE, GREY, Chart, chart

_LABELLED_AT_MOST = 40
_OVERVIEW_AT_MOST = 400
_POINTS_AT_MOST = 1500
_DARK_ORANGE = "#c25e00"
_STOPS = {
    "tolerance": "That is within the tolerance.",
    "stalled": "Doubling the sample had stopped lowering it.",
    "max_samples": "The sample reached max_samples.",
}


def dependency_parts(model: Model, stored: Snapshot) -> list[object]:
    if model.dependencies.is_empty():
        return ["No dependency was found or stated, so no requirement changes the value of another."]
    size, names = len(model.catalog), list(stored.names.values())
    strength, influence = pair_matrix(model.dependencies, "strength", size), model.influence.net
    maps = {"Explicit dependencies": strength, "Influences, chains included": influence}
    by_worth = np.argsort(-model.probability * model.catalog.value, kind="stable")
    parts: list[object] = [
        f"{counted(len(model.dependencies), 'dependency', 'dependencies')}, in {share(stored.run['vdl'])} of all "
        f"ordered pairs; {share(stored.run['nvdl'])} of them are negative. In each map, the requirement of the row "
        "gains (blue) or suffers (orange, with a minus) from that of the column.",
        ASSOCIATIONS,
    ]
    if size > _LABELLED_AT_MOST:
        most = by_worth[:_OVERVIEW_AT_MOST]
        parts += [
            Heading(
                f"{'All' if len(most) == size else 'The first'} {len(most)} requirements, by falling expected value"
            ),
            [_heat_map(title, matrix, most, names) for title, matrix in maps.items()],
            Heading(f"The {_LABELLED_AT_MOST} with the highest expected value"),
        ]
    shown = np.sort(by_worth[:_LABELLED_AT_MOST])
    return [*parts, *(_heat_map(title, matrix, shown, names) for title, matrix in maps.items())]


def resampling_parts(model: Model) -> list[object]:
    drawn, observed = model.resample, model.counts
    if drawn is None:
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


def _heat_map(title: str, matrix: Floats, shown: Ints, names: list[str]) -> Chart:
    labelled = len(shown) <= _LABELLED_AT_MOST
    part = matrix[np.ix_(shown, shown)]
    rows, columns = np.nonzero(part)
    # Cells carry positions, and the names go once, as data that no expression is built from.
    labels = alt.param("names", value=[names[position] for position in shown])
    scale = alt.Scale(domain=list(range(len(shown))))
    axis = (
        alt.Axis(
            labelExpr="names[datum.value]", labelLimit=190, ticks=False, domain=False, grid=True, tickBand="extent"
        )
        if labelled
        else None
    )
    colours = alt.Scale(domain=[-1, 0, 1], range=[_DARK_ORANGE, "#ffffff", BLUE], interpolate="rgb")
    grid = alt.Chart().encode(
        x=alt.X("column:O", scale=scale, axis=axis, title=None), y=alt.Y("row:O", scale=scale, axis=axis, title=None)
    )
    cells = (
        grid.mark_rect(aria=False)
        .transform_calculate(requirement="names[datum.row]", depends_on="names[datum.column]")
        .encode(
            color=alt.Color("strength:Q", scale=colours).legend(orient="right", gradientLength=140),
            tooltip=["requirement:N", "depends_on:N", alt.Tooltip("strength:Q", format="+.2f")],
        )
    )
    minus = grid.mark_text(text="\N{MINUS SIGN}", aria=False).transform_filter("datum.strength < 0")
    side = 16 * len(shown) if labelled else 380
    drawing = (
        alt.layer(cells, *([minus] if labelled else []))
        .add_params(labels)
        .properties(title=title, width=side, height=side)
    )
    data = pl.DataFrame({"row": rows, "column": columns, "strength": part[rows, columns]})
    return chart(f"Heat map: {title}", drawing, data, dense=not labelled)


def _fit(title: str, observed: Floats, resampled: Floats) -> Chart:
    # Of too many points, evenly many of each size of error, from the worst down.
    worst_first = np.argsort(-np.abs(observed - resampled))
    kept = worst_first[:: -(-len(observed) // _POINTS_AT_MOST)]
    points = alt.Chart().encode(x=alt.X("observed:Q").title("Observed"), y=alt.Y("resampled:Q").title("Resampled"))
    diagonal = alt.Chart().mark_line(color=GREY, strokeWidth=1).encode(x="observed:Q", y="observed:Q")
    drawing = alt.layer(diagonal, points.mark_circle(color=BLUE, size=24, aria=False)).properties(
        title=title, width=380, height=240
    )
    data = pl.DataFrame({"observed": observed[kept].round(5), "resampled": resampled[kept].round(5)})
    return chart(f"Resampled against observed: {title}", drawing, data)
