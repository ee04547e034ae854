"""Figures of the scans: the map, and observed against expected for each cluster."""

from collections.abc import Callable
from typing import Any

import numpy as np
import plotly.graph_objects as go

from broadstreet.data.periods import Periods
from broadstreet.report.figures import style
from broadstreet.report.figures.public import mark_hidden
from broadstreet.report.figures.scan_map import cluster_class, cluster_map, leading
from broadstreet.report.layers import Layer
from broadstreet.report.scan_outputs import scan_layers
from broadstreet.scan._result import Cluster, ScanResult

_MOST_CHARTS = 20


def scan_figures(result: ScanResult) -> list[go.Figure]:
    figures = [] if (chart := cluster_map(result)) is None else [chart]
    periods = result._scene.periods
    counted = [cluster for cluster in result.clusters if cluster.observed is not None]
    timed = [cluster for cluster in counted if cluster._observed_by_period is not None]
    if timed and periods is not None and len(periods) > 1:
        charts = [cluster_curve(cluster, periods) for cluster in leading(timed, _MOST_CHARTS)]
        if len(timed) > len(charts):
            charts[-1].layout.meta = charts[-1].layout.meta | {
                "caption": f"The first {len(charts)} of {len(timed):,} clusters are charted."
            }
        return figures + charts
    return figures + ([_totals(leading(counted, _MOST_CHARTS))] if counted else [])


def cluster_curve(cluster: Cluster, periods: Periods) -> go.Figure:
    """Draw the cases in a cluster's locations over the whole study period."""
    observed = np.asarray(cluster._observed_by_period, dtype=np.float64)
    is_first = cluster.rank == 1
    caption = "Cases in the cluster's locations, over the whole study period." * is_first
    hidden = np.isnan(observed)
    if hidden.any():
        caption += " A cross marks a hidden count. Expected is the cluster's average."
    chart = style.figure(
        f"Cluster {cluster.rank}: observed and expected over time",
        y=f"Cases per {periods.unit}" if periods.unit[0].isalpha() else "Cases per period",
        caption=caption.strip(),
        height=300 if is_first else 260,
    )
    chart.layout.meta = chart.layout.meta | {"half": not is_first}
    # Plotly counts dates in milliseconds.
    edges = periods.edges * (86_400_000 if periods.clock.dated else 1)
    middles = (edges[:-1] + edges[1:]) / 2
    inside = np.isin(np.arange(len(periods)), cluster._periods)
    labels = np.array(periods.labels(), dtype=object)
    colour = cluster_class(cluster)[1]
    for name, chosen, fill in [("Other times", ~inside, "#aebdcc"), ("Cluster", inside, colour)]:
        if (chosen := chosen & ~hidden).any():
            chart.add_bar(
                x=middles[chosen],
                y=observed[chosen],
                width=np.diff(edges)[chosen] * (0.88 if len(periods) < 150 else 1),
                name=name,
                marker={"color": fill, "line": _edge(fill == colour and len(periods) < 150)},
                customdata=labels[chosen],
                hovertemplate="%{customdata}: %{y:,} observed<extra></extra>",
            )
    mark_hidden(chart, middles[hidden])
    chart.add_scatter(
        x=np.repeat(edges, 2)[1:-1],
        y=np.repeat(cluster._expected_by_period, 2).round(4),
        mode="lines",
        line={"color": style.EXPECTED, "width": 1.5},
        name="Expected",
        hovertemplate="%{y:,.3~r} expected<extra></extra>",
    )
    window = {"x0": edges[cluster._periods.start], "x1": edges[cluster._periods.stop]}
    band = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "layer": "below",
        "line": {"width": 0},
    }
    # Setting these one by one is quicker than `update_layout`.
    layout = chart.layout
    layout.barmode, layout.margin.b, layout.yaxis.rangemode = "overlay", 24, "tozero"
    layout.shapes = [band | window | {"fillcolor": "#fdf3e7"}]
    layout.xaxis.type = "date" if periods.clock.dated else "linear"
    layout.xaxis.range = edges[[0, -1]]
    return chart


def _edge(wanted: bool = True) -> dict[str, Any]:
    """The palest bars need an edge to be seen."""
    return {"color": style.significance_colour(0.01), "width": 0.6 * wanted}


def _totals(clusters: list[Cluster]) -> go.Figure:
    chart = style.figure(
        "Observed and expected in each cluster", x="Cluster", y="Cases", height=300
    )
    ranks = [str(cluster.rank) for cluster in clusters]
    chart.add_bar(
        x=ranks,
        y=[cluster.observed for cluster in clusters],
        name="Observed",
        marker={"color": [cluster_class(cluster)[1] for cluster in clusters], "line": _edge()},
    )
    expected = [round(cluster.expected, 4) for cluster in clusters]
    chart.add_bar(x=ranks, y=expected, name="Expected", marker_color="#aebdcc")
    chart.update_layout(xaxis_type="category", bargap=0.35, hovermode="x unified")
    chart.layout.meta = chart.layout.meta | {"half": True}
    return chart


_TESTS = ("spatial", "temporal", "space_time")
FIGURES: dict[str, Callable[[Any], list[go.Figure]]] = dict.fromkeys(_TESTS, scan_figures)
LAYERS: dict[str, Callable[[Any], dict[str, Layer]]] = dict.fromkeys(_TESTS, scan_layers)
