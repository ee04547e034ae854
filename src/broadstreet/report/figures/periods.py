"""What the bar charts of cases by period share."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from broadstreet._types import Bools, Floats
from broadstreet.data.periods import Periods
from broadstreet.report.figures import style

_DAY = 86_400_000  # Plotly counts dates in milliseconds


def edges_of(periods: Periods) -> Floats:
    """Return the periods' limits as positions on the axis of `over_periods`."""
    return periods.edges * (_DAY if periods.clock.dated else 1)


def over_periods(title: str, periods: Periods, *, caption: str = "", height: int) -> go.Figure:
    """Return an empty chart of cases over the study period."""
    unit = periods.unit if periods.unit[0].isalpha() else "period"
    chart = style.figure(title, y=f"Cases per {unit}", caption=caption, height=height)
    # Setting these one by one is quicker than `update_layout`.
    layout = chart.layout
    layout.margin.b, layout.yaxis.rangemode = 24, "tozero"
    layout.xaxis.type = "date" if periods.clock.dated else "linear"
    layout.xaxis.range = edges_of(periods)[[0, -1]]
    return chart


def name_positions(chart: go.Figure, labels: Sequence[str]) -> None:
    """Label bars that stand at 0, 1, 2 and so on, since labels may repeat or look like numbers."""
    step = -(-len(labels) // (12 if max(map(len, labels)) <= 4 else 8))
    chart.update_xaxes(
        tickvals=list(range(0, len(labels), step)),
        ticktext=style.escape_all(labels[::step]),
        range=[-0.6, len(labels) - 0.4],
    )


def mark_hidden(chart: go.Figure, edges: Floats, hidden: Bools) -> None:
    """Hatch the periods whose counts are hidden, which would otherwise pass for zeros."""
    if not hidden.any():
        return
    changes = np.flatnonzero(np.diff(hidden, prepend=False, append=False))
    starts, stops = edges[changes[::2]], edges[changes[1::2]]
    hatching = {"shape": "/", "fgcolor": style.BORDER, "size": 7, "solidity": 0.12}
    chart.add_bar(
        x=(starts + stops) / 2,
        y=np.ones(len(starts)),
        width=stops - starts,
        yaxis="y2",
        name="Hidden",
        marker={"color": "white", "line": {"width": 0}, "pattern": hatching},
        hoverinfo="skip",
    )
    chart.layout.yaxis2 = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    style.remark(chart, "Hatching marks hidden counts, which need not be zero.")
