"""Each area's exposure: from its distance to a source, or as given."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, listing, suggestion
from broadstreet._types import Floats
from broadstreet.data.areas import Areas
from broadstreet.data.clock import to_date
from broadstreet.data.neighbours import id_texts
from broadstreet.data.periods import Periods
from broadstreet.data.points import Distance, Points
from broadstreet.spatial._decay import Decay, exponent, read_scale
from broadstreet.spatial._values import Numbers, read_alongside

Source: TypeAlias = str | Sequence[float] | Mapping[str, float]
Fall: TypeAlias = Literal["inverse"] | Decay

_SPELLINGS = {"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"}


def locate_source(source: Source, areas: Areas) -> Floats:
    """Return the source in the order of the areas' coordinates."""
    points = areas.points
    if np.isscalar(source) and (position := areas.positions(id_texts([source]))[0]) >= 0:
        return np.asarray(points.xy[position])
    try:
        names, numbers = _split(source)
    except (TypeError, ValueError):
        names, numbers = [], np.empty(0)
    if len(numbers) != 2 or not np.isfinite(numbers).all() or {*names} - {*points.axes}:
        form = "lat=51.513,lon=-0.137" if points.geographic else "x=5200,y=1800"
        raise InputError(
            f"--source cannot be {source!r}. Give the id of an area in {areas.ledger.source}, or "
            f"coordinates like theirs, as in --source {form}."
            + suggestion(str(source), areas.ids[:5000])
        )
    if names:
        numbers = numbers[[names.index(axis) for axis in points.axes]]
    elif points.geographic:
        numbers = _order_degrees(numbers, points)
    if points.geographic and (abs(numbers[1]) > 90 or abs(numbers[0]) > 360):
        raise InputError(
            f"--source is {source!r}, but {areas.ledger.source} is in latitude and longitude. "
            "Give degrees, as in --source lat=51.513,lon=-0.137."
        )
    return numbers


def is_far(position: Floats, points: Points) -> bool:
    """Tell whether a position is farther from the map than the map is wide."""
    distances = points.distances_from(position)
    return bool(distances.min() > points.distances_from(points.xy[distances.argmin()]).max())


def exposure_by_distance(
    distances: Floats, areas: Areas, decay: Fall, scale: Distance | None, offset: Distance | None
) -> Floats:
    points = areas.points
    if decay != "inverse":
        if scale is None or offset is not None:
            raise InputError(f"--decay {decay} takes --scale, such as 2km, and no --offset.")
        exposure = np.exp(exponent(distances, read_scale(points, scale), decay))
        if exposure.max() < 1e-12:
            raise InputError(
                f"At --scale {scale} no area is exposed: the nearest is "
                f"{points.describe_distance(distances.min())} from the source. Raise --scale."
            )
        return np.asarray(exposure)
    if scale is not None:
        raise InputError("--scale goes with --decay exponential or gaussian. Choose one of them.")
    padded = distances + points.parse_distance(0 if offset is None else offset, "offset")
    if (at_source := padded <= points.tolerance).any():
        raise InputError(
            f"Area {listing(areas.ids[at_source])} lies at the source, so its inverse distance is "
            "infinite. Add --offset, a distance added to every area's, such as the typical "
            "distance of that area's people from the source; or use --decay exponential."
        )
    return 1 / padded


def given_exposure(exposure: str | Numbers, areas: Areas) -> Floats:
    """Return a finite exposure for each row of the areas."""
    if not isinstance(exposure, str):
        if isinstance(exposure, pd.Series) and _is_column_of(areas, exposure):
            exposure = exposure.to_numpy()
        if isinstance(exposure, Mapping | pd.Series):
            return read_alongside(exposure, "exposures", areas.ids, areas.ids)[areas.row_area]
        return read_alongside(exposure, "exposures", areas.row_area, None)
    values = areas.numbers(exposure)
    if (blank := ~np.isfinite(values)).any():
        raise InputError(
            f"{areas.ledger.source}, row {listing(areas.table.index[blank])}: '{exposure}' is "
            "missing or not a number. Fill it in; write 0 for no exposure."
        )
    return values


def varies_by_year(by_row: Floats, areas: Areas) -> bool:
    return areas.has("census") and bool(
        pd.Series(by_row).groupby(areas.row_area).nunique().max() > 1
    )


def exposure_by_cell(by_row: Floats, areas: Areas, years: Periods | None) -> Floats:
    """Return the exposure of each area in each year, or over the whole study period."""
    column = np.zeros(len(areas), dtype=np.int64)
    if years is not None:
        labels = [str(to_date(day).year) for day in areas.table["census"]]
        column = pd.Index(years.labels()).get_indexer(pd.Index(labels))
    cells, values = (areas.row_area[column >= 0], column[column >= 0]), by_row[column >= 0]
    grid = np.full((len(areas.ids), len(years) if years else 1), np.nan)
    grid[cells] = values
    if (clash := grid[cells] != values).any():
        raise InputError(
            f"{areas.ledger.source} gives different exposures in the rows of "
            f"{listing(np.unique(areas.ids[cells[0][clash]]))}. Give one for each area and year."
        )
    if years is not None and np.isnan(grid).any():
        area, year = np.argwhere(np.isnan(grid))[0]
        raise InputError(
            f"{areas.ledger.source} has no exposure for {areas.ids[area]} in "
            f"{years.labels()[year]}. Give every area a row for every year, or shorten the study "
            "period with --start and --end."
        )
    return grid


def _is_column_of(areas: Areas, series: "pd.Series[float]") -> bool:
    return series.index.name is None and series.index.equals(areas.table.index)


def _split(source: Source) -> tuple[list[str], Floats]:
    if isinstance(source, str):
        parts = re.split(r"[,;\s]+", re.sub(r"\s*=\s*", "=", source).strip("() "))
        if "=" not in source:
            return [], np.array(parts, dtype=np.float64)
        source = {name: float(text) for name, text in (part.split("=") for part in parts)}
    if isinstance(source, Mapping | pd.Series):
        named = {_SPELLINGS.get(str(k).lower(), str(k).lower()): v for k, v in source.items()}
        return list(named), np.array(list(named.values()), dtype=np.float64)
    return [], np.array(source, dtype=np.float64).ravel()


def _order_degrees(pair: Floats, points: Points) -> Floats:
    """People write latitude first and programs longitude first, so let the map decide."""
    possible = [order for order in (pair, pair[::-1]) if abs(order[1]) <= 90]
    near = [order for order in possible if not is_far(order, points)]
    if len(near) == 1:
        return near[0]
    if len(possible) < 2 or pair[0] == pair[1]:
        return (possible or [pair])[0]
    raise InputError(
        f"--source {pair[0]:g},{pair[1]:g} could have latitude or longitude first, and the map "
        f"does not settle which. Name them, as in --source lat={pair[0]:g},lon={pair[1]:g}."
    )
