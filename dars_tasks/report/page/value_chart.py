"""The value of each tier's plan beside its baselines."""

import altair as alt
import polars as pl

from ...analysis.snapshot import Snapshot
from ..blocks import amount
from .drawing import BLUE, GREY, Chart, chart

_KEPT, _BASELINE, _LOST = "Overall value", "Overall value of a baseline", "Lost to dependencies"
_PALE_ORANGE = "#f8dca4"


def value_chart(stored: Snapshot) -> Chart:
    plans = stored.named_plans.drop_nulls("overall_value").to_dicts()
    bars = [
        {key: plan[key] for key in ("tier", "method", "ordinal")}
        | {"part": part, "start": start, "end": end, "label": label}
        for plan in plans
        for part, start, end, label in (
            (_KEPT if plan["method"] == stored.method else _BASELINE, 0.0, plan["overall_value"], ""),
            (_LOST, plan["overall_value"], plan["expected_value"], f"{amount(plan['overall_value'])} kept"),
        )
    ]
    rows = alt.Chart().encode(y=alt.Y("method:N").sort(None).title(None).axis(ticks=False, domain=False))
    parts = rows.mark_bar().encode(
        x=alt.X("start:Q").title("Expected value per customer"),
        x2="end:Q",
        color=alt.Color("part:N").scale(domain=[_KEPT, _BASELINE, _LOST], range=[BLUE, GREY, _PALE_ORANGE]),
    )
    labels = rows.mark_text(align="left", dx=5).encode(x="end:Q", text="label:N")
    tiers = (
        alt.Row("tier:N")
        .sort(alt.EncodingSortField("ordinal", "min"))
        .title(None)
        .header(labelAngle=0, labelAlign="left", labelFontSize=13, labelLimit=160)
    )
    drawing = (
        alt.layer(parts, labels)
        .properties(width=620, height=alt.Step(19))
        .facet(row=tiers, spacing=10, data=alt.NamedData("rows"))
    )
    return chart("Overall and lost value per tier and method", drawing, pl.DataFrame(bars))
