"""Map layers, and their text as GeoJSON."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import shapely

from broadstreet._types import Ints
from broadstreet.data.points import KM_PER_UNIT, Points
from broadstreet.inference.jsonable import jsonable
from broadstreet.report.spreadsheet import flattened


@dataclass(frozen=True, eq=False)
class Layer:
    """Shapely geometries with a row of `table` each; a named index becomes a property too.

    `system` is any Points in the same coordinates: it tells degrees from x and y.
    """

    geometries: Sequence[Any]
    table: pd.DataFrame
    system: Points

    def __post_init__(self) -> None:
        if len(self.geometries) != len(self.table):
            raise ValueError("a layer needs one row for each geometry")

    @classmethod
    def of_points(cls, points: Points, table: pd.DataFrame) -> Self:
        located = np.isfinite(points.xy).all(axis=1)
        return cls(
            list(np.where(located, shapely.points(points.xy), np.array(None))), table, points
        )

    @classmethod
    def of_areas(cls, points: Points, shapes: Mapping[str, Any], table: pd.DataFrame) -> Self:
        """Give each row, indexed by area id, its polygon or else its point."""
        fallbacks = zip(table.index, shapely.points(points.xy), strict=True)
        return cls([shapes.get(area, point) for area, point in fallbacks], table, points)

    @classmethod
    def of_links(cls, points: Points, first: Ints, second: Ints, table: pd.DataFrame) -> Self:
        """Join pairs of positions in `points` by lines."""
        ends = np.stack([points.xy[first], points.xy[second]], axis=1)
        return cls(list(shapely.linestrings(ends)), table, points)

    def geojson(self) -> str:
        """Return a feature collection, a feature to a line, with outer rings anticlockwise."""
        geometries = np.array(self.geometries, dtype=object)
        polygons = shapely.get_dimensions(geometries) == 2
        geometries[polygons] = shapely.reverse(shapely.normalize(geometries[polygons]))
        columns = {str(name): _plain(column) for name, column in flattened(self.table).items()}
        rows = ({name: cells[at] for name, cells in columns.items()} for at in range(len(polygons)))
        encode = json.JSONEncoder(ensure_ascii=False).encode
        features = ",\n".join(
            f'{{"type":"Feature","properties":{encode(row)},"geometry":{geometry or "null"}}}'
            for row, geometry in zip(rows, shapely.to_geojson(geometries), strict=True)
        )
        crs = "" if self.system.geographic else f'"crs":{json.dumps(_planar_crs(self.system))},'
        return f'{{"type":"FeatureCollection",{crs}"features":[\n{features}\n]}}\n'


def _plain(column: "pd.Series[Any]") -> list[Any]:
    cells = column.astype(object).where(column.notna(), None).tolist()
    return [c if c is None or isinstance(c, str | int) else jsonable(c) for c in cells]


def _planar_crs(points: Points) -> dict[str, Any]:
    """Name a local grid: GeoJSON that names no system is read as longitude and latitude."""
    metres = 1000 * KM_PER_UNIT[points.unit] if points.unit else 1
    unit = f'UNIT["{points.unit or "unknown"}",{metres:g}]'
    grid = f'LOCAL_CS["The x and y of the input",{unit},AXIS["x",EAST],AXIS["y",NORTH]]'
    return {"type": "name", "properties": {"name": grid}}
