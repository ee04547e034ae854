"""From the user's options to a shape of window."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, listing, suggestion
from broadstreet._types import Array, Ints
from broadstreet.data.areas import Areas
from broadstreet.data.inputs import as_areas
from broadstreet.data.neighbours import Neighbours, id_texts
from broadstreet.data.points import EARTH_RADIUS_KM, Points
from broadstreet.data.records import column_names
from broadstreet.data.roles import find_roles
from broadstreet.data.spellings import AREA
from broadstreet.data.table import as_table
from broadstreet.scan._settings import GridLike, Settings, ZonesLike
from broadstreet.scan._shapes import Ellipses, Flexible, Listed, Rectangles, Shape
from broadstreet.scan._study import Study

SATSCAN_EARTH_RADIUS_KM = 6367.0
# Every centre measures its distance to every site.
MOST_SITES = 200_000
_PENALTY_POWER = {"none": 0.0, "medium": 0.5, "strong": 1.0}
_ZONE_ROLES = {"zone": ("zone(id|name)?", "group|window|district|region|name"), "area": AREA}


def window_shape(study: Study, settings: Settings) -> tuple[Shape | None, list[str]]:
    """Return the shape, which is None for a temporal scan, and the names of listed zones."""
    points = study.sites.points
    if settings.zones is not None:
        zones = _read_zones(settings.zones, study)
        return Listed(tuple(zones.values())), list(zones)
    if points is None:
        return None, []
    grid = None if settings.grid is None else _read_grid(settings.grid, points)
    if (count := max(len(points), len(grid or ()))) > MOST_SITES:
        raise InputError(
            f"There are {count:,} places to scan around, and the limit is {MOST_SITES:,}. "
            "Group the cases into areas with --areas, or round their coordinates."
        )
    around = (points, grid, _reach(points, settings), not settings.conventions.satscan)
    if settings.shape == "rectangle":
        return Rectangles(*around, _half_sides(points, settings)), []
    if settings.shape == "flexible":
        return Flexible(*around, settings.max_areas, *_links(study, settings)), []
    if settings.shape == "circle":
        return Ellipses(*around), []
    return Ellipses(*around, settings.conventions.ellipses, _PENALTY_POWER[settings.penalty]), []


def _reach(points: Points, settings: Settings) -> float:
    if settings.max_radius is None:
        return math.inf
    radius = points.parse_distance(settings.max_radius, "max_radius")
    if settings.conventions.satscan and points.geographic:
        return radius * EARTH_RADIUS_KM / SATSCAN_EARTH_RADIUS_KM
    return points.reach(radius)


def _half_sides(points: Points, settings: Settings) -> tuple[float, float]:
    given = [settings.size] if np.ndim(settings.size) == 0 else settings.size  # type: ignore[arg-type]
    sides = column_names([str(side) for side in given or ()])
    if len(sides) not in (1, 2):
        raise InputError(f"--size cannot be {settings.size!r}. Write, say, 10km,5km.")
    halves = [points.reach(points.parse_distance(side, "size") / 2) for side in sides]
    return halves[0], halves[-1]


def _read_grid(grid: GridLike | Areas, points: Points) -> Points:
    centres = as_areas(grid)
    if centres.points.geographic != points.geographic:
        raise InputError(
            f"{centres.ledger.source} must give {' and '.join(points.axes)}, as the places do."
        )
    return centres.points


def _read_zones(zones: ZonesLike, study: Study) -> dict[str, Ints]:
    """Return each zone's sites, with the zones in the order of their names."""
    names, members, source = _zone_pairs(zones)
    places = study.sample.places
    locations = pd.Index(places.ids).get_indexer(pd.Index(members))
    known = locations >= 0
    # With no table of areas, an area that had no case is unknown but harmless.
    if not known.any() or (not known.all() and study.sample.areas is not None):
        unknown = sorted(set(members[~known]))
        raise InputError(
            f"{source} lists areas that are not in the data: {listing(unknown)}. Its ids look "
            f"like {listing(places.ids[:3])}.{suggestion(''.join(unknown[:1]), places.ids[:5000])}"
        )
    sites = pd.Series(study.sites.of_location[locations[known]]).groupby(names[known])
    return {str(name): np.unique(group.to_numpy()) for name, group in sites}


def _zone_pairs(zones: ZonesLike) -> tuple[Array, Array, str]:
    if isinstance(zones, Mapping):
        pairs = [(name, area) for name, members in zones.items() for area in members]
        return id_texts(p[0] for p in pairs), id_texts(p[1] for p in pairs), "--zones"
    table = as_table(zones, "the table of zones")
    table = replace(table, columns={r: h for r, h in table.columns.items() if r in _ZONE_ROLES})
    roles = find_roles(table, _ZONE_ROLES, required=_ZONE_ROLES)
    columns = table.frame[[roles["zone"], roles["area"]]]
    if (blank := columns.isna().any(axis=1)).any():
        raise InputError(
            f"{table.source}, row {listing(columns.index[blank])}: the zone or the area is blank. "
            "Give one row for each area of each zone."
        )
    return id_texts(columns.iloc[:, 0]), id_texts(columns.iloc[:, 1]), table.source


def _links(study: Study, settings: Settings) -> tuple[Ints, Ints]:
    """Return which sites touch, as the bounds and indices of a sparse matrix."""
    neighbours, areas, places = settings.neighbours, study.sample.areas, study.sample.places
    if neighbours is None and (areas is None or not areas.shapes or not places.are_areas):
        raise InputError(
            "--shape flexible needs to know which areas touch. Give cases by area, with polygons "
            "in --areas or --boundaries, or a list of touching areas with --neighbours FILE."
        )
    if neighbours is None and areas is not None:
        neighbours = Neighbours.from_polygons(areas)
    if not isinstance(neighbours, Neighbours):
        raise InputError("--neighbours takes a file of neighbours, or in Python a Neighbours.")
    in_site_order = places.ids[np.argsort(study.sites.of_location)]
    matrix = neighbours.matrix_for(in_site_order, subset=True)
    touching = ((matrix + matrix.T) > 0).tocsr()
    return touching.indptr.astype(np.int64), touching.indices.astype(np.int64)
