"""Projections, outlines and their centres. Shapely and PROJ load only when a table needs them."""

from functools import lru_cache
from typing import Any

import numpy as np

from broadstreet._errors import InputError
from broadstreet._types import Array, Bools, Floats
from broadstreet.data.points import KM_PER_UNIT, Points
from broadstreet.data.text import Column, quote

DEGREES = "OGC:CRS84"
_POINT, _POLYGON, _MULTIPOINT, _MULTIPOLYGON, _COLLECTION = 0, 3, 4, 6, 7  # Shapely's type ids


def projection(crs: Any) -> Any:
    """Return the pyproj CRS for an EPSG code, a PROJ string or WKT."""
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"The projection {quote(str(crs))} is not known. Give --crs an EPSG code, such as "
            "EPSG:27700."
        ) from None


def units_per(xy_unit: str | None, system: Any) -> float:
    """Return how many of a projection's own units make one `xy_unit`."""
    if xy_unit is None or system.is_geographic:
        return 1.0
    factor = float(1000 * KM_PER_UNIT[xy_unit] / system.axis_info[0].unit_conversion_factor)
    return 1.0 if abs(factor - 1) < 1e-5 else factor  # 'ft' also stands for the survey foot


def to_degrees(xy: Floats, system: Any) -> Floats:
    """Convert eastings and northings to longitude and latitude on WGS 84."""
    return np.column_stack(_transformer(system).transform(xy[:, 0], xy[:, 1]))


def shapes_to_degrees(shapes: Array, system: Any) -> Array:
    import shapely

    return np.asarray(shapely.transform(shapes, lambda xy: to_degrees(xy, system)))


def share_outside(lon_lat: Floats, system: Any, margin: float = 3.0) -> float:
    """Return the share of places that lie well outside a projection's region."""
    region, (lon, lat) = system.area_of_use, lon_lat.T
    if region is None:
        return 0.0
    width = (region.east - region.west) % 360 or 360
    east_of = (lon - region.west + margin) % 360 > width + 2 * margin
    return float(np.mean(east_of | (lat < region.south - margin) | (lat > region.north + margin)))


def parse_shapes(cells: Column) -> tuple[Array, Bools]:
    """Read Shapely objects, WKB or WKT. Return flat shapes, and which cells are unusable."""
    import shapely

    raw = cells.to_numpy(object, copy=True)
    raw[cells.isna().to_numpy()] = None
    shapes = raw.copy()
    shapes[~shapely.is_geometry(raw)] = None
    with np.errstate(all="ignore"):
        for kind, parse in ((bytes, shapely.from_wkb), (str, shapely.from_wkt)):
            chosen = np.array([isinstance(cell, kind) for cell in raw], bool)
            shapes[chosen] = parse(raw[chosen], on_invalid="ignore")
    malformed = shapely.is_missing(shapes) & cells.notna().to_numpy()
    shapes[shapely.is_empty(shapes)] = None
    for row in np.flatnonzero(shapely.get_type_id(shapes) == _COLLECTION):
        shapes[row] = _polygons_of(shapes[row]) or shapes[row]
    kinds = shapely.get_type_id(shapes)
    is_one_point = (kinds == _MULTIPOINT) & (shapely.get_num_geometries(shapes) == 1)
    malformed |= ~np.isin(kinds, [-1, _POINT, _POLYGON, _MULTIPOLYGON]) & ~is_one_point
    xy, row_of = shapely.get_coordinates(shapes, return_index=True)
    malformed[row_of[~np.isfinite(xy).all(axis=1)]] = True
    return shapely.force_2d(shapes), malformed


def corners(shapes: Array) -> Floats:
    """Return the lower left and upper right corners of the shapes that exist."""
    import shapely

    return np.asarray(shapely.bounds(shapes[~shapely.is_missing(shapes)]).reshape(-1, 2))


def is_polygon(shapes: Array) -> Bools:
    import shapely

    return np.isin(shapely.get_type_id(shapes), [_POLYGON, _MULTIPOLYGON])


def repair(shapes: Array) -> tuple[Array, Bools]:
    """Make polygons valid, and say which were not. One that encloses nothing becomes a point."""
    import shapely

    invalid, mended = is_polygon(shapes) & ~shapely.is_valid(shapes), shapes.copy()
    for row in np.flatnonzero(invalid):
        # Part by part, so that an overlap between two parts is not cut out.
        parts = shapely.union_all(shapely.make_valid(shapely.get_parts(shapes[row])))
        mended[row] = _polygons_of(parts) or parts.centroid
    return mended, invalid


def merge(shapes: Array) -> Any:
    """Join shapes, or return the first if the others repeat it."""
    import shapely

    is_one = len(shapes) == 1 or shapely.equals_exact(shapes[0], shapes[1:]).all()
    return shapes[0] if is_one else shapely.union_all(shapes)


def centres(shapes: Array, in_degrees: bool) -> Floats:
    """Return each shape's centre of area, on the plane or the sphere; NaN where there is none."""
    import shapely

    middle = shapely.centroid(shapes)
    xy = np.column_stack([shapely.get_x(middle), shapely.get_y(middle)])
    if in_degrees and (polygons := is_polygon(shapes)).any():
        x, y, z = _moments(shapes[polygons]).T
        xy[polygons] = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).T
    return xy


def _moments(polygons: Array) -> Floats:
    """Integrate the position vector over each polygon on the sphere, up to a constant factor.

    By Stokes' theorem that is the sum, over edges, of arc length times unit normal. Unlike a
    centroid of degrees, it is right near the poles and across the 180th meridian.
    """
    import shapely

    parts, polygon_of = shapely.get_parts(polygons, return_index=True)
    rings, part_of = shapely.get_rings(parts, return_index=True)
    lon_lat, ring_of = shapely.get_coordinates(rings, return_index=True)
    vertices = Points(lon_lat, geographic=True).embedded
    vertices /= np.linalg.norm(vertices, axis=1, keepdims=True)
    normals = np.cross(vertices[:-1], np.diff(vertices, axis=0))
    arcs = np.arctan2(np.linalg.norm(normals, axis=1), (vertices[:-1] * vertices[1:]).sum(axis=1))
    normals *= ((ring_of[:-1] == ring_of[1:]) / np.sinc(arcs / np.pi))[:, None]
    firsts = np.flatnonzero(np.diff(ring_of, prepend=-1))
    moments = np.add.reduceat(normals, firsts)
    outward = np.sign((moments * vertices[firsts]).sum(axis=1))
    is_shell = np.diff(part_of, prepend=-1) > 0
    totals = np.zeros((len(polygons), 3))
    np.add.at(totals, polygon_of[part_of], moments * np.where(is_shell, outward, -outward)[:, None])
    return totals


def _polygons_of(shape: Any) -> Any:
    import shapely

    parts = shapely.get_parts(shapely.get_parts(shape))
    polygons = parts[is_polygon(parts)]
    return shapely.multipolygons(polygons) if len(polygons) else None


@lru_cache(maxsize=8)
def _transformer(system: Any) -> Any:
    import pyproj

    # PROJ would otherwise obey PROJ_NETWORK, and fetch the datum grid around the patients' homes.
    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        return pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"The projection {quote(system.name)} cannot be converted to longitude and latitude. "
            "Give --crs an EPSG code, such as EPSG:27700."
        ) from None
