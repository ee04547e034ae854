"""Figures of public results, drawn from their public tables alone."""

from collections.abc import Callable
from typing import Any

import numpy as np
import plotly.graph_objects as go

from broadstreet.inference.result import Result
from broadstreet.report.figures import style
from broadstreet.report.figures.periods import mark_hidden, name_positions
from broadstreet.report.figures.spatial import intervals
from broadstreet.report.public_methods import CHARTS

_MOST_BARS = 2000


def shown_counts(result: Result) -> list[go.Figure]:
    """Draw the counts that may be shown, and hatch the hidden ones."""
    if result.table is None or len(result.table) > _MOST_BARS:
        return []
    table = result.table
    counts = table["observed"].to_numpy(np.float64, na_value=np.nan)
    places, labels = np.arange(len(table)), np.array(style.escape_all(table.index))
    alarms = table["alarm"].to_numpy(bool, na_value=False)
    chart = style.figure("Cases by period", y="Cases")
    for name, chosen, colour in [
        ("Cases", ~alarms, style.OBSERVED),
        ("Alarm", alarms, style.ALERT),
    ]:
        chart.add_bar(
            x=places[chosen],
            y=counts[chosen],
            customdata=labels[chosen],
            width=0.85,
            name=name,
            marker={"color": colour, "line_width": 0},
            hovertemplate="%{customdata}: %{y:,}<extra></extra>",
        )
    name_positions(chart, [str(label) for label in table.index])
    mark_hidden(chart, np.arange(-0.5, len(table), dtype=np.float64), np.isnan(counts))
    return [chart.update_layout(barmode="overlay")]


def shown_ratios(result: Result) -> list[go.Figure]:
    if result.table is None and result.statistic is None:
        return []
    chart = intervals(result)
    if result.table is not None and result.table["ratio"].isna().any():
        style.remark(chart, "Those with hidden counts are left out.")
    return [chart]


FIGURES: dict[str, Callable[[Any], list[go.Figure]]] = {
    **dict.fromkeys(CHARTS, shown_counts),
    "sir": shown_ratios,
}
