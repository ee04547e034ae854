"""Power against the size of a planted outbreak."""

from collections.abc import Callable
from typing import Any

import plotly.graph_objects as go

from broadstreet.report.figures import style


def _power_curves(result: Any) -> list[go.Figure]:
    figure = style.figure(
        "Chance of finding the outbreak",
        x="Extra cases",
        y="Power",
        caption="Each point is a batch of simulated data. The dotted line is the wanted power.",
    )
    for method, curve in result.curves.groupby("method", sort=False):
        figure.add_scatter(
            x=curve["excess"].tolist(),
            y=curve["power"].tolist(),
            customdata=curve["relative_risk"].tolist(),
            name=method,
            mode="lines+markers",
            hovertemplate="%{x:.1f} extra cases, relative risk %{customdata:.3g}: %{y:.0%}",
        )
    figure.add_hline(result.settings["power"], line={"color": style.MUTED, "dash": "dot"})
    figure.update_xaxes(rangemode="tozero").update_yaxes(range=[0, 1.04], tickformat=".0%")
    return [figure.update_layout(showlegend=True)]


FIGURES: dict[str, Callable[[Any], list[go.Figure]]] = {"power": _power_curves}
