"""From a raw table to checked areas."""

from typing import Any

import numpy as np

from broadstreet._errors import InputError, listing
from broadstreet._types import Array, Floats, Ints
from broadstreet.data import geometry
from broadstreet.data.area_repeats import AMOUNTS, check_repeats
from broadstreet.data.areas import Areas
from broadstreet.data.dates import dates_from_parts
from broadstreet.data.draft import Draft
from broadstreet.data.read_places import read_places
from broadstreet.data.read_times import read_dates
from broadstreet.data.roles import candidates, find_roles
from broadstreet.data.spellings import AREA_ROLES
from broadstreet.data.table import Table
from broadstreet.data.text import is_blank, to_codes, to_ids, to_pandas

_ORDER = ("area", "name", "lon", "lat", "x", "y", *AMOUNTS, "census")


def areas_from_table(
    table: Table, *, crs: str | int | None = None, xy_unit: str | None = None
) -> Areas:
    """Find the roles, check every cell that has one, and give each area one place."""
    is_placed = any(candidates(table.headers, AREA_ROLES[r])[0] for r in ("lat", "geometry"))
    dispensable = ["name", *("xy" if is_placed else "")]
    draft = Draft(table, find_roles(table, AREA_ROLES, dispensable=dispensable))
    for role in AMOUNTS:
        if draft.has(role):
            draft.values[role] = draft.without_total(role, draft.amounts(role))
    area = _read_ids(draft)
    if draft.has("name"):
        draft.values["name"] = to_pandas(to_ids(draft.cells("name")))
    if draft.has("year"):
        draft.values["census"] = _read_census(draft)
    places = read_places(draft, crs, xy_unit, outlines=True)
    shapes = {} if places.shapes is None else _outlines(draft, area, places.shapes)
    _share_places(draft, area)
    check_repeats(draft, area, is_drawn=bool(shapes))
    return Areas(**draft.finish(_ORDER), xy_unit=places.xy_unit, shapes=shapes)


def _read_ids(draft: Draft) -> Ints:
    """Fill in `area`, and return a number for each row's area."""
    if draft.has("area"):
        ids = draft.area_ids()
        draft.reject(is_blank(ids), f"'{draft.headers['area']}' is blank", "Fill it in.")
    else:
        ids = to_ids(draft.table.frame.index.to_series())
        draft.note("Areas are named by row number; name a column of ids with --column area=HEADER.")
    draft.values["area"] = to_pandas(ids)
    return to_codes(ids)


def _read_census(draft: Draft) -> Floats:
    days, precision = read_dates(draft, "year")
    draft.reject(np.isnan(days), f"'{draft.headers['year']}' is blank", "Fill it in.")
    if precision != "year":
        return days + (14 if precision == "month" else 0)
    years = np.nan_to_num(days).astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64)
    return dates_from_parts((years + 1970).astype(np.float64), np.full(len(days), 7.0))


def _outlines(draft: Draft, area: Ints, shapes: Array) -> dict[str, Any]:
    """Return each area's polygon. One drawn in several rows is joined, and centred anew."""
    rows = np.flatnonzero(geometry.is_polygon(shapes) & draft.kept)
    groups: dict[int, list[int]] = {}
    for row in rows:
        groups.setdefault(area[row], []).append(int(row))
    ids, outlines, joined = draft.values["area"].tolist(), {}, []
    for group in groups.values():
        outlines[ids[group[0]]] = geometry.merge(shapes[group])
        if outlines[ids[group[0]]] is not shapes[group[0]]:
            joined.append(ids[group[0]])
            _centre_anew(draft, group, outlines[ids[group[0]]])
    if joined:
        draft.warn(
            f"polygons with the same '{draft.headers['area']}' are joined as one area: "
            f"{listing(joined)}. If they are different areas, use --column area=HEADER."
        )
    return outlines


def _centre_anew(draft: Draft, rows: list[int], outline: Any) -> None:
    if not (draft.has("lat") or draft.has("x")):
        in_degrees = "lat" in draft.values
        centre = geometry.centres(np.array([outline]), in_degrees)[0]
        for axis, value in zip(("lon", "lat") if in_degrees else "xy", centre, strict=True):
            draft.values[axis][rows] = value


def _share_places(draft: Draft, area: Ints) -> None:
    """Give every row of an area the one position that its rows state."""
    axes = [axis for axis in ("lon", "lat", "x", "y") if axis in draft.values]
    if not axes:
        return
    xy = np.column_stack([draft.values[axis] for axis in axes])
    known = np.flatnonzero(~np.isnan(xy[:, 0]) & draft.kept)
    places = np.full((area.max() + 1, 2), np.nan)
    places[area[known]] = xy[known]
    if (differs := (places[area[known]] != xy[known]).any(axis=1)).any():
        row = known[differs.argmax()]
        other = known[area[known] == area[row]][-1]
        index = draft.table.frame.index
        raise InputError(
            f"{draft.table.source}, rows {index[row]} and {index[other]}: area "
            f"'{draft.values['area'][row]}' is in two places. Give each area one position, or "
            "name the column that tells areas apart with --column area=HEADER."
        )
    draft.values.update(zip(axes, places[area].T, strict=True))
    draft.reject(np.isnan(places[area, 0]), "the area has no position", "Fill it in.")
