"""The figures of one disease."""

import numpy as np
import plotly.graph_objects as go

from broadstreet.data.periods import Periods
from broadstreet.report.figures import style
from broadstreet.report.figures.maps import Map
from broadstreet.report.figures.periods import edges_of, mark_hidden, over_periods
from broadstreet.report.figures.scan import cluster_curve
from broadstreet.report.figures.scan_map import cluster_map
from broadstreet.report.figures.temporal_charts import compare_charts, control_chart
from broadstreet.report.investigation.findings import DiseaseFinding
from broadstreet.report.scan_outputs import extent
from broadstreet.scan._result import ScanResult
from broadstreet.temporal._chart_result import ChartResult

_MOST_CURVES = 2
_LASTING = style.SERIES[0]


def main_figure(found: DiseaseFinding, periods: Periods | None) -> go.Figure | None:
    return layered_map(found) or epidemic_curve(found, periods)


def disease_figures(found: DiseaseFinding, periods: Periods | None) -> list[go.Figure]:
    figures = [epidemic_curve(found, periods), layered_map(found)]
    scan = found._scan
    if scan and periods and (scan.test == "space_time" or found._curve is None):
        charted = [c for c in found.announced if c._observed_by_period is not None]
        figures += [cluster_curve(cluster, periods) for cluster in charted[:_MOST_CURVES]]
    return [figure for figure in figures if figure is not None]


def chart_figures(found: DiseaseFinding) -> list[go.Figure]:
    results = [found.result_of(f"temporal.{name}") for name in ("cusum", "shewhart")]
    charts = [result for result in results if isinstance(result, ChartResult)]
    figures = [control_chart(charts[0]), compare_charts(charts)] if charts else []
    for figure in figures:
        style.halve(figure)
    return figures


def epidemic_curve(found: DiseaseFinding, periods: Periods | None) -> go.Figure | None:
    """Draw the cases of the whole map, with those of the announced clusters picked out."""
    counts = found._curve
    if counts is None or periods is None or np.isnan(counts).all():
        return None
    clustered = np.zeros(len(counts))
    counted = [cluster for cluster in found.announced if cluster.observed is not None]
    for cluster in counted:
        during = slice(cluster._periods.start, cluster._periods.stop)
        clustered[during] += cluster._observed_by_period[during]
    chart, edges = over_periods("Epidemic curve", periods, height=280), edges_of(periods)
    middles, labels = (edges[:-1] + edges[1:]) / 2, np.array(periods.labels(), dtype=object)
    for name, heights, colour in [
        ("In a cluster", clustered, style.ALERT),
        ("Other cases" if counted else "Cases", counts - clustered, style.OBSERVED),
    ]:
        if (shown := heights > 0).any():
            chart.add_bar(
                x=middles[shown],
                y=heights[shown],
                width=0.86 * np.diff(edges)[shown],
                name=name,
                marker={"color": colour, "line": {"width": 0}},
                customdata=labels[shown],
                hovertemplate="%{customdata}: %{y:,}",
            )
    mark_hidden(chart, edges, np.isnan(counts))
    scan = found.result_of("scan.temporal")
    if isinstance(scan, ScanResult) and scan.clusters and scan.settings.get("trend"):
        chart.add_scatter(
            x=middles,
            y=scan.clusters[0]._expected_by_period.round(3),
            mode="lines",
            name="Season and trend",
            line={"color": style.EXPECTED, "width": 1.1},
            hovertemplate="%{y:,.3~r} expected<extra></extra>",
        )
    layout = chart.layout
    layout.barmode, layout.showlegend, layout.legend.traceorder = "stack", True, "normal"
    style.whole_ticks(chart, counts)
    return chart


def layered_map(found: DiseaseFinding) -> go.Figure | None:
    """Draw the primary scan's map, with a layer for the places whose total is high."""
    scan = found._scan
    if scan is None or (scan.test == "space_time" and not (scan._scene.cases or scan.clusters)):
        return None
    figure, lasting = cluster_map(found.leading_scan), found.result_of("scan.spatial")
    if figure is None or lasting is scan or not isinstance(lasting, ScanResult):
        return figure
    scene, points = scan._scene, lasting._scene.points
    outlines = [extent(lasting, cluster) for cluster in found.lasting_clusters]
    if outlines and scene.points and points and scene.points.geographic == points.geographic:
        layer = Map("", scene.points, shapes=scene.areas.shapes.values() if scene.areas else ())
        line = {"color": _LASTING, "width": 2, "dash": "dot"}
        layer.shade(outlines, "High in total", style.translucent(_LASTING, 0.08), line=line)
        figure.add_traces(layer.figure.data)
    return figure
