"""Figures of public results, drawn from their public tables alone."""

from collections.abc import Callable
from typing import Any

import numpy as np
import plotly.graph_objects as go

from broadstreet.inference.result import Result
from broadstreet.report.figures import style
from broadstreet.report.public_methods import CHARTS

_MOST_BARS = 2000


def shown_counts(result: Result) -> list[go.Figure]:
    """Draw the counts that may be shown, with a cross for each hidden one."""
    if result.table is None or len(result.table) > _MOST_BARS:
        return []
    table = result.table
    counts = table["observed"].to_numpy(np.float64, na_value=np.nan)
    labels = np.array(style.escape_all(table.index))
    alarms = table["alarm"].to_numpy(bool, na_value=False)
    chart = style.figure("Cases by period", y="Cases")
    chart.update_layout(
        barmode="overlay",
        xaxis={"type": "category", "categoryarray": labels, "nticks": 12},
    )
    for name, chosen, colour in [
        ("Cases", ~alarms, style.OBSERVED),
        ("Alarm", alarms, style.ALERT),
    ]:
        chart.add_bar(x=labels[chosen], y=counts[chosen], name=name, marker_color=colour)
    mark_hidden(chart, labels[np.isnan(counts)])
    return [chart]


def mark_hidden(chart: go.Figure, x: Any) -> None:
    """Put a cross on the axis at each hidden count, which would otherwise pass for a zero."""
    if len(x):
        cross = {"symbol": "x-thin", "size": 5, "line": {"color": style.MUTED, "width": 1}}
        chart.add_scatter(
            x=x, y=np.zeros(len(x)), mode="markers", marker=cross, name="Hidden", hoverinfo="name"
        )


FIGURES: dict[str, Callable[[Any], list[go.Figure]]] = dict.fromkeys(CHARTS, shown_counts)
