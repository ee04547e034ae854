"""Figures of the scans: the map, and observed against expected for each cluster."""

from collections.abc import Callable
from typing import Any

import numpy as np
import plotly.graph_objects as go

from broadstreet.data.periods import Periods
from broadstreet.report.figures import style
from broadstreet.report.figures.periods import edges_of, mark_hidden, over_periods
from broadstreet.report.figures.scan_map import cluster_class, cluster_map, leading
from broadstreet.report.layers import Layer
from broadstreet.report.scan_outputs import scan_layers
from broadstreet.scan._result import Cluster, ScanResult

_MOST_CHARTS = 20
_QUIET = "#aebdcc"


def scan_figures(result: ScanResult) -> list[go.Figure]:
    figures = [] if (chart := cluster_map(result)) is None else [chart]
    periods = result._scene.periods
    counted = [cluster for cluster in result.clusters if cluster.observed is not None]
    timed = [cluster for cluster in counted if cluster._observed_by_period is not None]
    if timed and periods is not None and len(periods) > 1:
        charts = [cluster_curve(cluster, periods) for cluster in leading(timed, _MOST_CHARTS)]
        if len(timed) > len(charts):
            cut = f"The first {len(charts)} of {len(timed):,} clusters are charted."
            style.remark(charts[-1], cut)
        return figures + charts
    return figures + ([_totals(leading(counted, _MOST_CHARTS))] if counted else [])


def cluster_curve(cluster: Cluster, periods: Periods) -> go.Figure:
    """Draw the cases in a cluster's locations over the whole study period."""
    observed = np.asarray(cluster._observed_by_period, dtype=np.float64)
    hidden, is_first, is_short = np.isnan(observed), cluster.rank == 1, len(periods) < 150
    caption = "The bars count the cases in the cluster's places; the shaded band is its time."
    if cluster.locations == ():
        caption = "The bars count all the cases; the shaded band is the cluster's time."
    chart = over_periods(
        f"Cluster {cluster.rank}: observed and expected over time",
        periods,
        caption=caption * is_first,
        height=300 if is_first else 260,
    )
    if not is_first:
        style.halve(chart)
    edges = edges_of(periods)
    middles = (edges[:-1] + edges[1:]) / 2
    inside = np.isin(np.arange(len(periods)), cluster._periods)
    labels = np.array(periods.labels(), dtype=object)
    for name, chosen, marker in [
        ("Other times", ~inside, {"color": _QUIET, "line": {"width": 0}}),
        ("Cluster", inside, _marker([cluster])),
    ]:
        if (chosen := chosen & ~hidden).any():
            chart.add_bar(
                x=middles[chosen],
                y=observed[chosen],
                width=np.diff(edges)[chosen] * (0.88 if is_short else 1),
                name=name,
                marker=marker,
                customdata=labels[chosen],
                hovertemplate="%{customdata}: %{y:,} observed<extra></extra>",
            )
    mark_hidden(chart, edges, hidden)
    if hidden.any():
        style.remark(chart, "Expected is the cluster's average.")
    chart.add_scatter(
        x=np.repeat(edges, 2)[1:-1],
        y=np.repeat(cluster._expected_by_period, 2).round(4),
        mode="lines",
        line={"color": style.EXPECTED, "width": 1.5 if is_short else 1},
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
    wash = style.translucent(style.significance_colour(None, low=cluster.direction == "low"), 0.45)
    chart.layout.barmode, chart.layout.shapes = "overlay", [band | window | {"fillcolor": wash}]
    style.whole_ticks(chart, np.r_[observed, cluster._expected_by_period])
    return chart


def _marker(clusters: list[Cluster]) -> dict[str, Any]:
    """Colour one cluster's bars, or a bar for each. The palest need an edge to be seen."""
    fills = [cluster_class(cluster)[1] for cluster in clusters]
    edges = [style.significance_colour(0.01, low=each.direction == "low") for each in clusters]
    pick = 0 if len(clusters) == 1 else slice(None)
    return {"color": fills[pick], "line": {"color": edges[pick], "width": 0.6}}


def _totals(clusters: list[Cluster]) -> go.Figure:
    chart = style.figure(
        "Observed and expected in each cluster", x="Cluster", y="Cases", height=300
    )
    ranks = [str(cluster.rank) for cluster in clusters]
    chart.add_bar(
        x=ranks,
        y=[cluster.observed for cluster in clusters],
        name="Observed",
        marker=_marker(clusters),
    )
    expected = [round(cluster.expected, 4) for cluster in clusters]
    chart.add_bar(x=ranks, y=expected, name="Expected", marker_color=_QUIET)
    chart.update_layout(xaxis_type="category", bargap=0.35, hovermode="x unified")
    style.halve(chart)
    return chart


_TESTS = ("spatial", "temporal", "space_time")
FIGURES: dict[str, Callable[[Any], list[go.Figure]]] = dict.fromkeys(_TESTS, scan_figures)
LAYERS: dict[str, Callable[[Any], dict[str, Layer]]] = dict.fromkeys(_TESTS, scan_layers)
