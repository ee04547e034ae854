"""Shaded maps of the spatial tests' tables, and the same tables as layers."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import shapely

from broadstreet._types import Array
from broadstreet.data.points import Points
from broadstreet.inference.wording import format_number, format_pvalue
from broadstreet.report.figures import style
from broadstreet.report.figures.maps import Map
from broadstreet.report.layers import Layer

CLASS_COLOURS = {
    "high-high": style.DIVERGING[4],
    "high-low": style.DIVERGING[3],
    "low-high": style.DIVERGING[1],
    "low-low": style.DIVERGING[0],
    "not significant": style.LAND,
}
_NO_RESULT = {"no result": "#c9ced3"}
_RATIO_CUTS = (0.5, 0.8, 1.25, 2.0)
_RATIO_LABELS = ("under 0.5", "0.5 to 0.8", "0.8 to 1.25", "1.25 to 2", "2 or more")
_Z_CUTS = (-1.5, -0.5, 0.5, 1.5)
_Z_LABELS = ("under −1.5", "−1.5 to −0.5", "−0.5 to 0.5", "0.5 to 1.5", "1.5 or more")
_HOVERED = ("observed", "expected", "ratio", "value", "pvalue", "adjusted_pvalue")


def ratios(result: Any) -> go.Figure | None:
    if not _is_mapped(result):
        return None
    table = result.table
    if table.index.nlevels > 1:
        sums = {"observed": "sum", "expected": "sum"} | (
            {"name": "first"} if "name" in table else {}
        )
        table = table.groupby("area").agg(sums).eval("ratio = observed / expected")
    caption = "Where few cases are expected, extreme ratios arise by chance alone."
    chart = _map(result, "Observed over expected cases", caption)
    _graded(chart, result, table, "ratio", _RATIO_CUTS, _RATIO_LABELS)
    if (source := getattr(result, "_source", None)) is not None:
        chart.points(source[None], "Source", symbol="star", size=15)
    return chart.figure


def values(result: Any) -> go.Figure | None:
    if not _is_mapped(result) or "ratio" in result.table:
        return ratios(result)
    chart = _map(
        result, f"Map of {result.settings['value']}", "In standard deviations from the mean."
    )
    _graded(chart, result, result.table, "z", _Z_CUTS, _Z_LABELS)
    return chart.figure


def classes(result: Any) -> go.Figure | None:
    if not _is_mapped(result):
        return None
    caption = (
        "High-high is a high area among high neighbours, high-low one among low neighbours, and so "
        f"on. The false discovery rate is {100 * result.settings['alpha']:g}%."
    )
    chart = _map(result, "Hot spots, cold spots and outliers", caption)
    _shade(chart, result, result.table, result.table["class"], CLASS_COLOURS)
    return chart.figure


def circles(result: Any) -> go.Figure:
    """Shade each cluster by its adjusted p-value, which is the one to believe."""
    caption = (
        f"The circles with p ≤ {result.settings['alpha']:g} that do not overlap. The adjusted "
        "p-value allows for the number of circles tested, and is the one to believe."
    )
    chart, quiet = _map(result, "Clusters", caption), "in no cluster"
    found = {
        area: "adjusted " + style.significance_class(cluster.adjusted_pvalue)[0]
        for cluster in result.clusters
        for area in cluster.locations
    }
    colours = {f"adjusted {label}": colour for _, label, colour in style.SIGNIFICANCE_CLASSES}
    shown = [found.get(area, quiet) for area in result.table.index]
    _shade(chart, result, result.table, shown, {quiet: style.LAND} | colours)
    return chart.figure


def people(result: Any) -> go.Figure:
    points, is_case = result._cases.row_points, result._cases.is_case
    chart = Map("Cases and controls", points, caption="People at one position share a marker.")
    chart.points(
        np.unique(points.xy[~is_case], axis=0),
        "Controls",
        style.MUTED,
        size=8,
        symbol="circle-open",
    )
    chart.points(np.unique(points.xy[is_case], axis=0), "Cases", style.ALERT, size=6)
    return chart.figure


def layers(result: Any) -> dict[str, Layer]:
    if not _is_mapped(result):
        return {}
    points = result._areas.points
    found = {"areas": Layer(_geometries(result, _ids(result.table)), result.table, points)}
    if clusters := getattr(result, "clusters", ()):
        shapes = [shapely.union_all(_geometries(result, list(c.locations))) for c in clusters]
        rows = [asdict(c) | {"locations": ", ".join(c.locations)} for c in clusters]
        index = pd.RangeIndex(1, len(rows) + 1, name="cluster")
        found["clusters"] = Layer(shapes, pd.DataFrame(rows, index), points)
    return found


def labels(table: pd.DataFrame) -> list[str]:
    """Name each row in plain text, with its period if it has one."""
    names = table["name"] if "name" in table else table.index.get_level_values(0)
    if table.index.nlevels == 1:
        return [str(name) for name in names]
    return list(map("{}, {}".format, names, table.index.get_level_values(1)))


def hover(table: pd.DataFrame) -> list[str]:
    lines = [[f"<b>{style.escape(label)}</b>" for label in labels(table)]]
    for column in filter(table.__contains__, _HOVERED):
        show = format_pvalue if column.endswith("pvalue") else format_number
        name = column.replace("_", " ").replace("pvalue", "p")
        lines.append([f"{name} {show(number)}" for number in table[column].tolist()])
    return ["<br>".join(parts) for parts in zip(*lines, strict=True)]


def _is_mapped(result: Any) -> bool:
    return result._areas is not None and bool(result._areas.has_coordinates)


def _ids(table: pd.DataFrame) -> Array:
    return table.index.get_level_values("area").to_numpy(object)


def _points(result: Any, ids: Any) -> Points:
    points: Points = result._areas.points
    return points.take(result._areas.positions(ids))


def _geometries(result: Any, ids: Any) -> list[Any]:
    fallbacks = zip(ids, shapely.points(_points(result, ids).xy), strict=True)
    return [result._areas.shapes.get(area, point) for area, point in fallbacks]


def _map(result: Any, title: str, caption: str) -> Map:
    points, source = result._areas.points, getattr(result, "_source", None)
    if source is not None:
        points = Points(np.vstack([points.xy, source]), points.geographic, points.planar_unit)
    return Map(title, points, shapes=result._areas.shapes.values(), caption=caption)


def _graded(
    chart: Map,
    result: Any,
    table: pd.DataFrame,
    column: str,
    cuts: tuple[float, ...],
    names: tuple[str, ...],
) -> None:
    grades = pd.cut(table[column], [-np.inf, *cuts, np.inf], right=False, labels=names)
    _shade(chart, result, table, grades, dict(zip(names, style.DIVERGING, strict=True)))


def _shade(
    chart: Map, result: Any, table: pd.DataFrame, grades: Any, colours: dict[str, str]
) -> None:
    """Draw polygons if every area has one, and otherwise points."""
    ids, shapes = _ids(table), result._areas.shapes
    if others := shapes.keys() - set(ids):
        chart.shade([shapes[area] for area in sorted(others)], "other areas", "white")
    has_shapes = all(area in shapes for area in ids)
    places = [shapes[area] for area in ids] if has_shapes else _points(result, ids)
    known = np.where(pd.isna(grades), next(iter(_NO_RESULT)), np.asarray(grades, dtype=object))
    chart.classes(places, known, colours | _NO_RESULT, hover=hover(table))
