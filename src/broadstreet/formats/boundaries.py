"""Giving a table of areas the outlines in another file, by id."""

from dataclasses import replace

import pandas as pd

from broadstreet._errors import InputError, counted, listing
from broadstreet._types import Bools, Ints
from broadstreet.data import geometry
from broadstreet.data.areas import Areas
from broadstreet.data.read_areas import areas_from_table
from broadstreet.data.roles import candidates, missing_role
from broadstreet.data.spellings import AREA_ROLES, PLACE
from broadstreet.data.table import Table
from broadstreet.formats.matching import attribute_headers, best_pair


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
    if "x" not in table.columns and "y" not in table.columns:
        table = replace(table, columns={"x": "", "y": "", **table.columns})
    areas = areas_from_table(table, crs=crs, xy_unit=xy_unit)
    if "area" not in areas.ledger.columns:
        raise missing_role(table, "area")
    outlines = _read_outlines(boundaries, table, areas, crs, xy_unit)
    position = outlines.positions(areas.table["area"].to_numpy(object))
    areas = _check_match(areas, outlines, position < 0)
    key = outlines.ledger.columns["area"]
    ledger = replace(areas.ledger, warnings=areas.ledger.warnings + outlines.ledger.warnings)
    ledger = ledger.note(f"Outlines come from {boundaries.source}, matched by its column '{key}'.")
    ledger = replace(ledger, paths=ledger.paths + boundaries.paths)
    return _merge(replace(areas, ledger=ledger), outlines, position[position >= 0])


def _merge(areas: Areas, outlines: Areas, position: Ints) -> Areas:
    frame, ledger = areas.table, areas.ledger
    if outlines.has("name") and not areas.has("name"):
        frame = frame.assign(name=pd.array(outlines.names[position], dtype="string"))
    if not areas.has_coordinates:
        centres = dict(zip(outlines.points.axes, outlines.points.xy[position].T, strict=True))
        frame, areas = frame.assign(**centres), replace(areas, xy_unit=outlines.xy_unit)
        ledger = ledger.note("Positions are the centres of those outlines.")
    elif areas.has("lat") != outlines.has("lat"):
        warning = (
            f"The polygons of {outlines.ledger.source} are not used, as the positions in "
            f"{ledger.source} are in another system. Name the projection of x and y with --crs."
        )
        return replace(areas, table=frame, ledger=ledger.warn(warning))
    shapes = {area: outlines.shapes[area] for area in frame["area"] if area in outlines.shapes}
    return replace(areas, table=frame, ledger=ledger, shapes=shapes)


def _read_outlines(
    boundaries: Table, table: Table, areas: Areas, crs: str | int | None, xy_unit: str | None
) -> Areas:
    header = areas.ledger.columns["area"]
    pair = best_pair(table, [header], boundaries, attribute_headers(boundaries))
    key = boundaries.columns.get("area") or (pair[1] if pair else None)
    if key is None:
        raise InputError(
            f"No column of {boundaries.source} holds the ids in '{header}' of {table.source}, such "
            f"as {listing(areas.ids[:3])}. Its columns are {listing(boundaries.headers, 20)}. Give "
            "both files the same ids, or name another column with --column area=HEADER."
        )
    # A map without a projection is in degrees if the table beside it is, and it fits their range.
    if boundaries.crs is None and crs is None and areas.has("lat"):
        boundaries = replace(boundaries, crs=geometry.DEGREES)
    unused = dict.fromkeys(AREA_ROLES.keys() - {"geometry", "name"}, "")
    boundaries = replace(boundaries, columns={**unused, "area": key})
    return areas_from_table(boundaries, crs=crs, xy_unit=xy_unit)


def _check_match(areas: Areas, outlines: Areas, unmatched: Bools) -> Areas:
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
