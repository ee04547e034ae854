"""Which area each case belongs to: by id, or by the polygon that holds it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, listing, suggestion
from broadstreet._types import Array, Ints
from broadstreet.data.areas import Areas
from broadstreet.data.cases import Cases

_NEAR_MISSES: dict[str, Callable[[str], str]] = {
    "leading zeros, which spreadsheets drop. Pad the ids to the same length": (
        lambda text: text.lstrip("0")
    ),
    "capitals or spaces. Spell the ids alike": lambda text: "".join(text.casefold().split()),
}


def assign_areas(cases: Cases, areas: Areas) -> tuple[Cases, Ints]:
    """Return the cases that have an area, and the position of each one's area in `areas.ids`."""
    can_overlay = cases.has_coordinates and bool(areas.shapes)
    if not cases.has("area") and not can_overlay:
        raise InputError(
            f"{cases.ledger.source} does not say which area of {areas.ledger.source} each case is "
            f"in. Its columns are {listing(cases.original.columns, 20)}. Name the column of area "
            "ids with --column area=HEADER, or give coordinates for the cases and polygons for "
            "the areas."
        )
    ids = cases.table["area"] if cases.has("area") else pd.Series(None, cases.table.index, "string")
    if can_overlay and (blank := ids.isna().to_numpy()).any():
        ids = ids.copy()
        ids.loc[blank] = _containing_areas(cases.take(blank), areas)
        cases = replace(cases, table=cases.table.assign(area=ids))
    cases = cases.reject(
        ids.isna().to_numpy(),
        f"the place is blank or outside every polygon of {areas.ledger.source}"
        if can_overlay
        else "the area is blank",
        "Correct the place.",
    )
    labels = cases.table["area"].to_numpy(object)
    positions = areas.positions(labels)
    if (unknown := positions < 0).any():
        strangers = sorted(set(labels[unknown]))
        cases = cases.reject(
            unknown,
            f"the area is not in {areas.ledger.source}",
            _remedy(strangers, areas),
            example=listing(f"'{name}'" for name in strangers),
        )
    return cases, positions[~unknown]


def locate(cases: Cases, areas: Areas | None) -> Cases:
    """Return the cases with coordinates: their own if they have any, or else their areas'."""
    if areas is None or cases.has_coordinates:
        return cases.require_coordinates()
    points = areas.points
    cases, positions = assign_areas(cases, areas)
    table = cases.table.assign(**dict(zip(points.axes, points.xy[positions].T, strict=True)))
    return replace(cases, table=table, xy_unit=areas.xy_unit)


def _containing_areas(cases: Cases, areas: Areas) -> Array:
    """Return the id of each case's polygon, or None. A border goes to the first in `areas.ids`."""
    import shapely

    if cases.has("lat") != areas.has("lat"):
        raise InputError(
            f"One of {cases.ledger.source} and {areas.ledger.source} has latitude and longitude, "
            "and the other has x and y. State the projection of x and y with --crs, "
            "such as --crs EPSG:2263."
        )
    tree = shapely.STRtree([areas.shapes.get(name) for name in areas.ids])
    xy = cases.row_points.xy
    placed = np.flatnonzero(~np.isnan(xy.sum(axis=1)))
    case, area = tree.query(shapely.points(xy[placed]), predicate="intersects")
    first = np.full(len(cases), len(areas.ids))
    np.minimum.at(first, placed[case], area)
    ids: Array = np.append(areas.ids, np.array([None]))[first]
    return ids


def _remedy(strangers: list[str], areas: Areas) -> str:
    for difference, simplify in _NEAR_MISSES.items():
        known = {simplify(name): name for name in areas.ids}
        if twin := next((known[simplify(s)] for s in strangers if simplify(s) in known), None):
            return f"That file has '{twin}': they differ only by {difference} in both files."
    return (
        f"Correct the id, or add the area; that file's ids look like {listing(areas.ids[:3])}."
        + suggestion(strangers[0], areas.ids[:5000])
    )
