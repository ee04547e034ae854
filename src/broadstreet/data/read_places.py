"""The position of each row, from latitude and longitude, a geometry, or x and y."""

import re
from dataclasses import dataclass

import numpy as np

from broadstreet._errors import InputError, check_choice, listing
from broadstreet._types import Array, Bools, Floats
from broadstreet.data import geometry
from broadstreet.data.draft import Draft
from broadstreet.data.numbers import parse_degrees
from broadstreet.data.points import KM_PER_UNIT, unit_named
from broadstreet.data.roles import missing_role, quoted
from broadstreet.data.spellings import PLACE
from broadstreet.data.text import plain

_SOURCES = (("lat", "lon"), ("geometry",), ("x", "y"))
_SAMPLE_ROWS = 50_000
_NAME_A_PROJECTION = "name its projection with --crs, as in --crs EPSG:27700"


@dataclass(frozen=True)
class Places:
    xy_unit: str | None = None
    shapes: Array | None = None  # a Shapely geometry or None for each row


def read_places(
    draft: Draft, crs: str | int | None, xy_unit: str | None, *, outlines: bool = False
) -> Places:
    """Fill in `lon` and `lat`, or `x` and `y`. Return the shapes too if `outlines` are wanted."""
    if xy_unit is not None:
        check_choice("xy_unit", xy_unit, list(KM_PER_UNIT))
    roles = _choose_source(draft)
    shapes, shapes_in_degrees = None, False
    if draft.has("geometry") and (outlines or roles == ("geometry",)):
        shapes, shapes_in_degrees = _read_shapes(draft, crs, "lat" in roles)
    _forget_others(draft, roles, keep_geometry=shapes is not None)
    if not roles:
        return Places()
    if "lat" in roles:
        xy, in_degrees = _read_degrees(draft), True
    elif "x" in roles:
        xy_unit = xy_unit or _unit_in_headers(draft)
        xy, in_degrees = _read_plane(draft, crs, xy_unit), crs is not None
    else:
        assert shapes is not None
        xy, in_degrees = geometry.centres(shapes, shapes_in_degrees), shapes_in_degrees
    xy[np.isnan(xy[:, 0]) | np.isnan(xy[:, 1])] = np.nan
    draft.values.update(zip(("lon", "lat") if in_degrees else ("x", "y"), xy.T, strict=True))
    _warn_of_odd_places(draft, xy, in_degrees, xy_unit)
    if shapes is not None and shapes_in_degrees != in_degrees:
        draft.warn(
            f"the polygons are not used, as x and y are in another system; {_NAME_A_PROJECTION}."
        )
        shapes = None
    return Places(None if in_degrees else xy_unit, shapes)


def _choose_source(draft: Draft) -> tuple[str, ...]:
    present = [roles for roles in _SOURCES if draft.has(*roles)]
    for pair in (_SOURCES[0], _SOURCES[2]):
        is_meant = draft.is_stated(*pair) or (not present and "lat" in pair)
        for role, partner in (pair, pair[::-1]):
            if is_meant and draft.has(role) and not draft.has(partner):
                raise missing_role(draft.table, partner)
    return max(present, key=lambda roles: draft.is_stated(*roles), default=())


def _forget_others(draft: Draft, roles: tuple[str, ...], *, keep_geometry: bool) -> None:
    rivals = [draft.headers[r] for s in _SOURCES if s != roles and draft.has(*s) for r in s]
    draft.forget([r for r in PLACE if r not in roles and not (r == "geometry" and keep_geometry)])
    if rivals:
        draft.note(
            f"Positions are taken from {quoted([draft.headers[role] for role in roles])}, not "
            f"from {quoted(rivals)}; change that with --column."
        )


def _read_degrees(draft: Draft) -> Floats:
    angles = []
    for role, hemispheres in (("lon", "EW"), ("lat", "NS")):
        values, malformed = parse_degrees(draft.cells(role), hemispheres)
        cause = f"'{draft.headers[role]}' is not a number"
        draft.reject(malformed, cause, "Write degrees like -104.99.", role)
        angles.append(values)
    lon, lat = angles
    remedy = "Correct it."
    if (np.abs(lat) > 360).any() or (np.abs(lon) > 360).any():
        remedy = (
            "Check its decimal mark. If these are map coordinates, name them with "
            "--column x=HEADER --column y=HEADER."
        )
    elif (np.abs(lon[np.abs(lat) > 90]) <= 90).all():
        remedy = "Correct it; latitude and longitude may be swapped."
    draft.reject(np.abs(lat) > 90, "the latitude is not between -90 and 90", remedy, "lat")
    draft.reject(
        (lon < -180) | (lon > 360), "the longitude is not between -180 and 360", remedy, "lon"
    )
    return np.column_stack([np.where(lon > 180, lon - 360, lon), lat])


def _read_plane(draft: Draft, crs: str | int | None, xy_unit: str | None) -> Floats:
    xy = np.column_stack([draft.numbers("x"), draft.numbers("y")])
    if crs is None:
        return xy
    system = geometry.projection(crs)
    degrees = geometry.to_degrees(xy * geometry.units_per(xy_unit, system), system)
    draft.reject(
        _off_the_globe(degrees) & ~np.isnan(xy).any(axis=1),
        f"x and y are not a place in {system.name}",
        "Correct them, or check --crs.",
    )
    draft.note(f"x and y are converted from {system.name} to longitude and latitude.")
    if geometry.share_outside(degrees[draft.kept], system) > 0.5:
        draft.warn(
            f"most places lie outside the region for which {system.name} is made. Check --crs, "
            "and that x and y are not swapped."
        )
    return degrees


def _read_shapes(draft: Draft, crs: str | int | None, beside_degrees: bool) -> tuple[Array, bool]:
    """Return each row's geometry, and whether they are in degrees."""
    shapes, malformed = geometry.parse_shapes(draft.cells("geometry"))
    draft.reject(malformed, "the geometry is not a point or polygon", "Correct or remove it.")
    shapes[malformed] = None
    fits_degrees = not _off_the_globe(geometry.corners(shapes)).any()
    system = None if draft.table.crs is None else geometry.projection(draft.table.crs)
    if system is not None and system.is_geographic and not fits_degrees:
        if crs is None:
            raise InputError(
                f"{draft.table.source} should be in longitude and latitude, but its coordinates "
                f"are out of their range. Check their order, or {_NAME_A_PROJECTION}."
            )
        system = None
    if system is None or system.is_engineering:
        system = None if crs is None else geometry.projection(crs)
    if system is not None:
        shapes = geometry.shapes_to_degrees(shapes, system)
        if _off_the_globe(geometry.corners(shapes)).any():
            raise InputError(
                f"{draft.table.source} has coordinates that are no place in {system.name}. "
                "Correct the file's projection, or --crs."
            )
        if not system.is_geographic:
            draft.note(f"The geometry is converted from {system.name} to longitude and latitude.")
    shapes, repaired = geometry.repair(shapes)
    if repaired.any():
        draft.warn(
            f"the outline in row {listing(draft.rows(repaired))} crosses itself or is otherwise "
            "invalid, and was repaired. Check it on the map."
        )
    return shapes, system is not None or (beside_degrees and fits_degrees)


def _off_the_globe(lon_lat: Floats) -> Bools:
    return np.asarray(~(np.abs(lon_lat) <= [360.001, 90.001]).all(axis=1))


def _unit_in_headers(draft: Draft) -> str | None:
    headers = [draft.headers["x"], draft.headers["y"]]
    units = [unit_named(re.sub(r"^.*[\W_]|^[xy]", "", plain(h).rstrip(")] "))) for h in headers]
    if None not in units and units[0] != units[1]:
        raise InputError(
            f"{draft.table.source}: {quoted(headers)} are in different units. Convert one of them."
        )
    return units[0] or units[1]


def _warn_of_odd_places(draft: Draft, xy: Floats, in_degrees: bool, xy_unit: str | None) -> None:
    rows = np.flatnonzero(draft.kept & ~np.isnan(xy[:, 0]))
    if not len(rows):
        return
    places = xy[rows[:: 1 + len(rows) // _SAMPLE_ROWS]]
    at_zero = draft.kept & (xy[:, 0] == 0) & (xy[:, 1] == 0)
    low, high = places.min(axis=0), places.max(axis=0)
    if at_zero.any() and (in_degrees or _is_far_from_zero(places[places.any(axis=1)])):
        draft.warn(
            f"the place in row {listing(draft.rows(at_zero))} is (0, 0), which often marks an "
            "address that was not found. If so, make those cells blank."
        )
    if in_degrees and _looks_swapped(*np.median(places, axis=0)) and np.abs(places).max() <= 90:
        draft.warn(
            "latitude and longitude look swapped: the places lie in polar seas or Antarctica. "
            "If so, exchange them with --column lat=HEADER --column lon=HEADER."
        )
    if not in_degrees and xy_unit is None and _look_like_degrees(places, low, high):
        draft.warn(
            "x and y look like degrees, but are treated as distances on a plane. If they are "
            "longitude and latitude, add --crs EPSG:4326; if not, state their unit with --xy-unit."
        )


def _is_far_from_zero(places: Floats) -> bool:
    return len(places) > 2 and bool(
        np.abs(places).min(axis=0).max() > 5 * np.ptp(places, axis=0).max()
    )


def _looks_swapped(lon: float, lat: float) -> bool:
    """Swapping sends the eastern Americas to Antarctica, and India to the Barents Sea."""
    return lat < -56 or (lat > 72 and 0 < lon < 60)


def _look_like_degrees(places: Floats, low: Floats, high: Floats) -> bool:
    """A small patch of fractions within the range of degrees, and well away from the origin."""
    reach = np.maximum(np.abs(low), np.abs(high))
    if reach.max() > 180 or reach.min() > 90 or (places == np.round(places)).all():
        return False
    gap = np.maximum(np.maximum(low, -high), 0).max()
    return bool(gap > 5 and gap > (high - low).max())
