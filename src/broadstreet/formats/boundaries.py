"""Giving a table of areas the outlines in another file, by id."""

from dataclasses import replace

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, counted, listing
from broadstreet.data.areas import Areas
from broadstreet.data.read_areas import areas_from_table
from broadstreet.data.roles import candidates, find_roles
from broadstreet.data.spellings import AREA_ROLES, PLACE
from broadstreet.data.table import Table
from broadstreet.data.text import to_ids

_AXES = ["lon", "lat", "x", "y"]


def with_boundaries(
    table: Table, boundaries: Table, crs: str | int | None, xy_unit: str | None
) -> Areas:
    """Read both tables, and give each area its polygon and, if it has no better, its centre."""
    if not candidates(boundaries.headers, PLACE["geometry"])[0]:
        raise InputError(
            f"{boundaries.source} has no polygons. Give --boundaries a GeoJSON file, a shapefile "
            "or a GeoPackage."
        )
    # x and y give way to the polygons' centres, unless the user named them.
    is_stated = "x" in table.columns or "y" in table.columns
    if not is_stated:
        table = replace(table, columns={"x": "", "y": "", **table.columns})
    areas = areas_from_table(table, crs=crs, xy_unit=xy_unit)
    if "area" not in areas.ledger.columns:
        find_roles(table, AREA_ROLES, required=["area"])
    outlines = _read_outlines(boundaries, areas, crs, xy_unit)
    position = outlines.positions(areas.table["area"].to_numpy(object))
    areas = _check_match(areas, outlines, position < 0)
    position = position[position >= 0]
    ledger = replace(areas.ledger, warnings=areas.ledger.warnings + outlines.ledger.warnings)
    key = outlines.ledger.columns["area"]
    ledger = ledger.note(f"Outlines come from {boundaries.source}, matched by its column '{key}'.")
    frame = areas.table
    if outlines.has("name") and not areas.has("name"):
        frame = frame.assign(name=pd.array(outlines.names[position], dtype="string"))
    if not areas.has_coordinates or (areas.has("lat") and not outlines.has("lat")):
        centres = dict(zip(outlines.points.axes, outlines.points.xy[position].T, strict=True))
        frame = frame.drop(columns=_AXES, errors="ignore").assign(**centres)
        areas = replace(areas, xy_unit=outlines.xy_unit)
        ledger = ledger.note("Positions are the centres of those outlines.")
    elif areas.has("x") and outlines.has("lat"):
        warning = (
            f"The polygons of {boundaries.source} are not used, as x and y are in another system; "
            "name its projection with --crs."
        )
        return replace(areas, table=frame, ledger=ledger.warn(warning))
    shapes = {area: outlines.shapes[area] for area in frame["area"] if area in outlines.shapes}
    return replace(areas, table=frame, ledger=ledger, shapes=shapes)


def best_key(table: Table, ids: set[str]) -> str | None:
    """Return the column that holds the most of these ids, leading zeros aside."""
    bare = {one.lstrip("0") for one in ids}
    hits = {}
    for header in table.headers:
        if not candidates([header], PLACE["geometry"])[0]:
            cells = set(to_ids(table.frame[header]).drop_null().unique().to_pylist())
            is_usual = any(candidates([header], AREA_ROLES["area"]))
            hits[header] = len({c.lstrip("0") for c in cells} & bare), is_usual, len(cells & ids)
    best = max(hits, key=hits.__getitem__, default=None)
    return best if best is not None and hits[best][0] else None


def _read_outlines(
    boundaries: Table, areas: Areas, crs: str | int | None, xy_unit: str | None
) -> Areas:
    ids = set(areas.ids)
    # Ids such as 1, 2, 3 would match a mere row number too, so a column of the same name wins.
    same = [h for h in boundaries.headers if h.lower() == areas.ledger.columns["area"].lower()]
    key = boundaries.columns.get("area") or (same[0] if same else best_key(boundaries, ids))
    if key is None:
        raise InputError(
            f"No column of {boundaries.source} holds the ids of {areas.ledger.source}, such as "
            f"{listing(areas.ids, 3)}. Its columns are {listing(boundaries.headers, 20)}. Give "
            "both files the same ids, or name another column with --column area=HEADER."
        )
    unused = dict.fromkeys(AREA_ROLES.keys() - {"geometry", "name"}, "")
    boundaries = replace(boundaries, columns={**unused, "area": key})
    return areas_from_table(boundaries, crs=crs, xy_unit=xy_unit)


def _check_match(areas: Areas, outlines: Areas, unmatched: np.ndarray) -> Areas:
    source, ids = outlines.ledger.source, areas.table["area"]
    missing = ids[unmatched].unique().tolist()
    remedy = "Give both files the same ids."
    if {one.lstrip("0") for one in missing} & {one.lstrip("0") for one in outlines.ids}:
        remedy = "The ids differ in leading zeros; pad them to one width, and save them as text."
    areas = areas.reject(
        unmatched, f"the area has no outline in {source}", remedy, example=listing(missing)
    )
    if unused := sorted(set(outlines.ids) - set(ids)):
        warning = (
            f"{source} has {counted(len(unused), 'outline')} with no row in {areas.ledger.source}, "
            f"left off the map: {listing(unused)}."
        )
        return replace(areas, ledger=areas.ledger.warn(warning))
    return areas
