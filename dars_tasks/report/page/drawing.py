"""One HTML file from blocks and charts, with everything that it needs inside it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import altair as alt
import polars as pl
import vl_convert
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from .. import blocks

# From the Okabe-Ito palette, which holds up without telling red from green.
BLUE, ORANGE, GREY = "#0072b2", "#e69f00", "#9aa5b1"
SERIES = [BLUE, ORANGE, "#222222", "#cc79a7", "#56b4e9"]
DASHES = [[1, 0], [6, 3], [2, 2], [8, 2, 2, 2], [1, 4]]

_STYLE = {
    "font": "system-ui, sans-serif",
    "view": {"stroke": None},
    "axis": {"labelFontSize": 11, "titleFontSize": 12, "titleFontWeight": "normal", "gridColor": "#e8ebee"},
    "legend": {"orient": "top", "title": None, "labelFontSize": 12, "labelLimit": 300},
    "title": {"anchor": "start", "fontSize": 13, "fontWeight": 600},
}


@dataclass(frozen=True)
class Chart:
    description: str  # for those who cannot see it
    specification: dict[str, Any]
    renderer: str


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[object]  # blocks, charts, lists of charts side by side, or what the page's template knows


def chart(description: str, drawing: Any, data: pl.DataFrame, *, dense: bool = False) -> Chart:
    """A `dense` chart has too many marks for SVG, and only numbers, which go as CSV to keep the file small."""
    rows = (
        {
            "values": data.write_csv(float_precision=3),
            "format": {"type": "csv", "parse": dict.fromkeys(data.columns, "number")},
        }
        if dense
        else {"values": data.to_dicts()}
    )
    specification = drawing.properties(data=alt.NamedData("rows")).to_dict(validate=False)
    return Chart(description, specification | {"data": rows, "config": _STYLE}, "canvas" if dense else "svg")


def series(field: str, names: Sequence[str]) -> dict[str, Any]:
    """Channels that tell lines apart by colour and, for print, by dash."""
    return {
        "color": alt.Color(f"{field}:N").scale(domain=names, range=SERIES),
        "strokeDash": alt.StrokeDash(f"{field}:N").scale(domain=names, range=DASHES),
    }


def page(title: str, subtitle: str, sections: Sequence[Section]) -> bytes:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"amount": blocks.amount, "share": blocks.share, "kind": lambda part: type(part).__name__}
    shown = [section for section in sections if section.parts]
    template = environment.get_template("page.html")
    return template.render(title=title, subtitle=subtitle, sections=shown, library=chart_library()).encode()


@cache
def chart_library() -> str:
    """Vega, Vega-Lite and Vega-Embed, from the copy inside vl-convert."""
    return str(vl_convert.javascript_bundle())  # type: ignore[call-arg]
