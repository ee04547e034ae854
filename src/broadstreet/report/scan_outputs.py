"""A scan's tables and map layers."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from broadstreet.report.layers import Layer
from broadstreet.scan._result import Cluster, ScanResult

_CLUSTER_COLUMNS = """
    rank direction start end observed expected relative_risk lower upper population llr score
    pvalue gumbel_pvalue recurrence_days centre_id {} {} radius axis_ratio angle location_count
    locations"""


def scan_tables(result: ScanResult) -> dict[str, pd.DataFrame]:
    """Return the clusters, the locations and the line list, by file name."""
    tables = {"clusters": cluster_table(result)}
    if result.table is not None:
        tables["locations"] = location_table(result)
    if result._scene.cases is not None:
        tables["cluster_cases"] = line_list(result)
    return tables


def cluster_table(result: ScanResult) -> pd.DataFrame:
    """Return a row for each cluster, with the same columns when there is none."""
    points = result._scene.points
    columns = _CLUSTER_COLUMNS.format(*(points.axes if points else ("", ""))).split()
    rows = []
    for cluster in result.clusters:
        row = cluster.to_dict()
        lower, upper = row["relative_risk_interval"] or (None, None)
        places = row["locations"] or []
        row |= {"lower": lower, "upper": upper, **(row["centre"] or {})}
        rows.append(row | {"location_count": len(places) or None, "locations": "; ".join(places)})
    table = pd.DataFrame(rows, columns=columns)
    counts = ["observed", "location_count"]
    table[counts] = table[counts].convert_dtypes()
    return table


def location_table(result: ScanResult) -> pd.DataFrame:
    """Return the result's table, with the areas' names where they have any."""
    table = pd.DataFrame() if result.table is None else result.table.copy()
    areas = result._scene.areas
    if result._scene.locations_are_areas and areas and areas.has("name") and "name" not in table:
        names = pd.Series(areas.names, index=areas.ids)
        table.insert(0, "name", names.reindex(table.index).to_numpy())
    return table


def line_list(result: ScanResult) -> pd.DataFrame:
    """Return the cases of each cluster as the user wrote them, with the number of each row."""
    cases = result._scene.cases
    if cases is None:
        return pd.DataFrame()
    members = [cluster._case_positions for cluster in result.clusters]
    positions = np.concatenate([np.zeros(0, dtype=np.int64), *members])
    ranks = np.repeat([cluster.rank for cluster in result.clusters], [len(m) for m in members])
    rows = cases.original.iloc[positions]
    index = pd.MultiIndex.from_arrays([ranks, rows.index], names=["cluster_rank", "input_row"])
    return rows.set_axis(index).sort_index()


def scan_layers(result: ScanResult) -> dict[str, Layer]:
    """Return the clusters' extents, the locations, and the cases that have coordinates."""
    scene = result._scene
    if scene.points is None or result.table is None:
        return {}
    extents = [extent(result, cluster) for cluster in result.clusters]
    shapes = scene.areas.shapes if scene.areas and scene.locations_are_areas else {}
    layers = {
        "clusters": Layer(extents, cluster_table(result), scene.points),
        "locations": Layer.of_areas(scene.points, shapes, location_table(result)),
    }
    if scene.cases is not None and scene.cases.has_coordinates:
        layers["cases"] = Layer.of_points(scene.cases.row_points, _case_table(result))
    return layers


def extent(result: ScanResult, cluster: Cluster) -> Any:
    """Return the union of a cluster's areas, or else the hull of its points; None if it has none.

    The circle that found it is not drawn: it would take in places that are not in the cluster.
    """
    scene = result._scene
    if scene.points is None or not cluster.locations:
        return None
    shapes = scene.areas.shapes if scene.areas and scene.locations_are_areas else {}
    if all(area in shapes for area in cluster.locations):
        members = shapely.make_valid([shapes[area] for area in cluster.locations])
        outline = shapely.union_all(members)
    else:
        xy = scene.points.xy[cluster._members]
        if scene.points.geographic and np.ptp(xy[:, 0]) > 180:
            xy = np.column_stack([xy[:, 0] % 360, xy[:, 1]])
        outline = shapely.multipoints(xy).convex_hull
    if not outline.area:
        # A point or a line is widened a little, so that the layer holds polygons alone.
        outline = outline.buffer(float(np.ptp(scene.points.xy, axis=0).min()) / 2000 or 1e-5)
    parts = shapely.get_parts(shapely.get_parts(outline))
    return shapely.MultiPolygon([part for part in parts if part.area])


def _case_table(result: ScanResult) -> pd.DataFrame:
    cases = result._scene.cases
    assert cases is not None
    table = pd.DataFrame({"id": cases.ids}, index=cases.table.index.rename("input_row"))
    if cases.has("time"):
        labels = {time: cases.clock.label(time) for time in cases.table["time"].dropna().unique()}
        table["date" if cases.clock.dated else "time"] = cases.table["time"].map(labels)
    rank = np.full(len(cases), np.nan)
    for cluster in reversed(result.clusters):
        rank[cluster._case_positions] = cluster.rank
    return table.assign(
        count=cases.counts, case=cases.is_case, cluster=pd.array(rank, dtype="Int64")
    )
