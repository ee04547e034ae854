"""The layered map of a scan: areas, clusters and cases, with a time slider if there are times."""

import math
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import shapely

from broadstreet._types import Bools
from broadstreet.data.periods import Periods
from broadstreet.data.points import Points
from broadstreet.inference.wording import SIGNIFICANCE, format_number, format_pvalue
from broadstreet.report.figures import style
from broadstreet.report.figures.maps import Map
from broadstreet.report.scan_outputs import extent, location_table
from broadstreet.scan._result import Cluster, ScanResult

_MOST_STEPS = 24
_MOST_CLUSTERS = 50
_CASES = "#24466b"


def cluster_map(result: ScanResult, *, slider: bool = True) -> go.Figure | None:
    """Return the map, or None if the scan has no places to show."""
    scene = result._scene
    if scene.points is None or result.table is None:
        return None
    chart = Map("Map", scene.points, shapes=scene.areas.shapes.values() if scene.areas else ())
    mappable = [cluster for cluster in result.clusters if cluster.locations]
    drawn = leading(mappable, _MOST_CLUSTERS)
    extents = {cluster: extent(result, cluster) for cluster in drawn}
    periods = scene.periods if slider and scene.cases and result.test != "spatial" else None

    _add_areas(chart, result)
    _add_key(chart, drawn)
    for cluster in reversed(drawn):
        _add_extent(chart, cluster, extents[cluster], drawn)
    _add_cases(chart, result, scene.points, periods)
    for cluster in reversed(drawn):
        _add_rank(chart, cluster, extents[cluster], drawn)
    if periods and len(periods) > 1:
        _add_slider(chart.figure, periods)
    if drawn:
        chart.remark(
            "Each outline encloses a cluster's own locations, and darkens with significance."
        )
    if any(cluster.direction == "low" for cluster in drawn):
        chart.remark("Blue, with a dashed outline, marks a low rate.")
    if len(mappable) > len(drawn):
        chart.remark(f"The first {len(drawn)} of {len(mappable):,} clusters are drawn.")
    return chart.figure


def leading(clusters: list[Cluster], most: int) -> list[Cluster]:
    """Return the clusters worth drawing: the first ten, and more while they are significant."""
    significant = sum(c.pvalue is None or c.pvalue <= SIGNIFICANCE for c in clusters)
    return clusters[: min(max(significant, 10), most)]


def cluster_class(cluster: Cluster) -> tuple[str, str]:
    """Return the label and colour of a cluster's significance, which may be known only roughly."""
    low = cluster.direction == "low"
    if cluster.pvalue is not None and not math.isnan(cluster.pvalue):
        return style.significance_class(cluster.pvalue, low=low)
    significant = getattr(cluster, "significant", None)
    if significant:
        return style.significance_class(SIGNIFICANCE, low=low)
    label = "untested" if significant is None else f"p above {SIGNIFICANCE}"
    return label, style.significance_colour(None, low=low)


def _has_colour(cluster: Cluster, *pvalues: float | None) -> bool:
    low = cluster.direction == "low"
    return cluster_class(cluster)[1] in [style.significance_colour(p, low=low) for p in pvalues]


def _layer_name(cluster: Cluster) -> str:
    kind = "Low rates" if cluster.direction == "low" else "Clusters"
    return f"{kind}, {cluster_class(cluster)[0]}"


def _add_areas(chart: Map, result: ScanResult) -> None:
    scene, areas = result._scene, result._scene.areas
    if areas is None or scene.points is None:
        return
    hover = _location_texts(result) if scene.locations_are_areas else {}
    if areas.shapes:
        names = dict(zip(areas.ids, areas.names, strict=True))
        texts = [hover.get(area) or style.escape(names.get(area, area)) for area in areas.shapes]
        chart.outlines(areas.shapes.values(), hover=texts)
    elif scene.locations_are_areas:
        chart.points(scene.points.xy, "Areas", style.BORDER, hover=list(hover.values()), size=4)


def _location_texts(result: ScanResult) -> dict[str, str]:
    table = location_table(result)
    texts = style.escape_all(table.get("name", table.index))
    for column in [name for name in ("observed", "expected") if name in table]:
        numbers = ["hidden" if pd.isna(n) else format_number(n) for n in table[column]]
        texts = [f"{text}<br>{column}: {n}" for text, n in zip(texts, numbers, strict=True)]
    return dict(zip(table.index, texts, strict=True))


def _membership(cluster: Cluster, drawn: list[Cluster]) -> dict[str, Any]:
    """Put a trace in its class's layer. The palest starts off, unless it holds cluster 1."""
    is_off = _has_colour(cluster, None) and not _has_colour(drawn[0], None)
    visible = "legendonly" if is_off else True
    return {"legendgroup": _layer_name(cluster), "visible": visible, "showlegend": False}


def _during(cluster: Cluster) -> dict[str, Any]:
    span = cluster._periods or range(0)
    return {"meta": {"during": [span.start, span.stop]}}


def _add_key(chart: Map, drawn: list[Cluster]) -> None:
    """Give each class an entry of its own, which stays when the slider hides its clusters."""
    for name, cluster in {_layer_name(cluster): cluster for cluster in drawn}.items():
        marker = {"symbol": "square", "size": 13, "color": cluster_class(cluster)[1]}
        chart.figure.add_scatter(
            x=[None],
            y=[None],
            name=name,
            mode="markers",
            marker=marker | {"line": {"color": style.MUTED, "width": 0.5}},
            **_membership(cluster, drawn) | {"showlegend": True},
        )


def _add_extent(chart: Map, cluster: Cluster, shape: Any, drawn: list[Cluster]) -> None:
    colour, low = cluster_class(cluster)[1], cluster.direction == "low"
    is_pale = _has_colour(cluster, 0.1, None)
    line = {"color": style.significance_colour(SIGNIFICANCE, low=low) if is_pale else colour}
    chart.shade(
        [shape],
        f"Cluster {cluster.rank}",
        style.translucent(colour, 0.55),
        line=line | {"width": 1 if is_pale else 2, "dash": "dash" if low else "solid"},
        **_membership(cluster, drawn) | _during(cluster),
    )


def _add_rank(chart: Map, cluster: Cluster, shape: Any, drawn: list[Cluster]) -> None:
    """Number a cluster at the top of its outline, where the number covers few cases."""
    corners = shapely.get_coordinates(shape)
    colour = cluster_class(cluster)[1]
    lines = [f"<b>Cluster {cluster.rank}</b>"]
    if cluster.start is not None:
        lines.append(f"{cluster.start} to {cluster.end}")
    if cluster.observed is not None:
        lines.append(f"{cluster.observed:,} observed, {format_number(cluster.expected)} expected")
        lines.append(f"p = {format_pvalue(cluster.pvalue)}")
    chart.points(
        corners[[np.argmax(corners[:, 1])]],
        f"Cluster {cluster.rank}",
        hover=["<br>".join(lines)],
        mode="markers+text",
        text=[f"<b>{cluster.rank}</b>"],
        cliponaxis=True,
        marker={"size": 19, "color": "white", "line": {"color": colour, "width": 2.5}},
        **_membership(cluster, drawn) | _during(cluster),
    )


def _add_cases(chart: Map, result: ScanResult, places: Points, periods: Periods | None) -> None:
    """Add the cases of the whole study period, and a hidden layer for each step of the slider."""
    cases, table = result._scene.cases, result.table
    if cases is None:
        if table is not None and "observed" in table:
            counts = table["observed"].to_numpy(np.float64, na_value=0)
            if table["observed"].isna().any():
                chart.remark("An area without a dot has a hidden count.")
            _Dots(chart, places, counts).add("Cases", counts > 0, _CASES, hoverinfo="skip")
        return
    points = places.take(result._scene.case_location)
    if cases.has_coordinates:
        own = cases.row_points.xy
        if cases.row_points.geographic == places.geographic and np.isfinite(own).all():
            points = cases.row_points
    dots = _Dots(chart, points, cases.counts.astype(np.float64), cases.is_case)
    dots.add("Controls", ~cases.is_case, style.MUTED, symbol="circle-open", visible="legendonly")
    dots.add("Cases", cases.is_case, _CASES, meta={"step": None})
    if periods and len(periods) > 1:
        period = periods.index(cases.times)
        for number, step in enumerate(_steps(periods)):
            chosen = cases.is_case & (period >= step.start) & (period < step.stop)
            dots.add("Cases", chosen, _CASES, meta={"step": number}, visible=False)


class _Dots:
    """Draws one dot for each position, with an area that grows with the count there."""

    def __init__(
        self, chart: Map, points: Points, counts: Any, scaled_by: Bools | None = None
    ) -> None:
        self._chart, self._counts = chart, counts
        self._sites, self._site = points.distinct()
        totals = np.bincount(self._site, counts if scaled_by is None else counts * scaled_by)
        sites = int(np.count_nonzero(totals))
        self._least = 6 if sites < 500 else 4 if sites < 3000 else 3
        largest = float(np.clip(220 / math.sqrt(max(sites, 1)), 9, 26))
        self._per_root = min(self._least, largest / math.sqrt(max(totals.max(), 1)))
        if totals.max() > 1:
            chart.remark("A larger dot holds more cases.")

    def add(self, name: str, chosen: Bools, colour: str, **trace: Any) -> None:
        totals = np.bincount(self._site[chosen], self._counts[chosen], len(self._sites))
        xy, totals = self._sites.xy[totals > 0], totals[totals > 0]
        size = np.clip(self._per_root * np.sqrt(totals), 2.5, 26).astype(np.float32)
        if len(size) and not np.ptp(size):
            size = size[0].item()
        if "hoverinfo" not in trace:
            trace["hoverinfo"] = "all"
            trace["hovertemplate"] = f"{name} here: %{{customdata:,}}<extra></extra>"
            trace["customdata"] = totals.astype(np.float32)
        self._chart.points(xy, name, style.translucent(colour, 0.75), size=size, **trace)


def _steps(periods: Periods) -> list[range]:
    """Group the periods, counting back from the last, so that the latest step is a whole one."""
    width = math.ceil(len(periods) / _MOST_STEPS)
    return [range(max(stop - width, 0), stop) for stop in range(len(periods), 0, -width)][::-1]


def _add_slider(figure: go.Figure, periods: Periods) -> None:
    timed = {at: trace for at, trace in enumerate(figure.data) if trace.meta}
    states = [(trace.meta, trace.visible) for trace in timed.values()]
    steps = []
    for number, span in [(None, range(len(periods))), *enumerate(_steps(periods))]:
        visible = [
            meta["step"] == number
            if "step" in meta
            else meta["during"][0] < span.stop and span.start < meta["during"][1] and at_first
            for meta, at_first in states
        ]
        first, last = periods.start_of(span.start), periods.end_of(span.stop - 1)
        label = "whole study period" if number is None else f"{first} to {last}"
        steps.append(
            {"label": label, "method": "restyle", "args": [{"visible": visible}, list(timed)]}
        )
    slider = {
        "steps": steps,
        "x": 0.02,
        "len": 0.96,
        "pad": {"t": 4, "b": 0},
        "currentvalue": {"prefix": "Showing: ", "font": {"color": style.INK, "size": 12}},
        "font": {"color": "rgba(0,0,0,0)", "size": 1},  # the steps' own labels would collide
        "tickcolor": style.BORDER,
        "ticklen": 4,
        "bgcolor": style.GRID,
        "bordercolor": style.MUTED,
    }
    figure.layout.sliders = [slider]
    figure.layout.margin.b = 76
