"""A place that the user names in an option: an area's id or name, or a pair of coordinates."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from broadstreet._errors import InputError, flag, listing, suggestion
from broadstreet._types import Array, Floats
from broadstreet.data.neighbours import id_texts
from broadstreet.data.points import Points

Place: TypeAlias = str | Sequence[float] | Mapping[str, float]

_SPELLINGS = {"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"}
_MOST_TO_SUGGEST_FROM = 5000


def locate_place(
    place: Place, keyword: str, points: Points, ids: Array, names: Array | None
) -> Floats:
    """Return the place in the order of `points.xy`. Each point has one of `ids` and `names`."""
    labels = [ids] if names is None else [ids, names]
    if np.isscalar(place) and (row := _row_named(id_texts([place])[0], labels)) is not None:
        return np.asarray(points.xy[row])
    option = flag(keyword)
    try:
        axes, numbers = _split(place)
    except (TypeError, ValueError):
        axes, numbers = [], np.empty(0)
    if len(numbers) != 2 or not np.isfinite(numbers).all() or {*axes} - {*points.axes}:
        form = "lat=51.513,lon=-0.137" if points.geographic else "x=5200,y=1800"
        known = [str(label) for column in labels for label in column[:_MOST_TO_SUGGEST_FROM]]
        raise InputError(
            f"{option} cannot be {place!r}, which does not name one area. Give an id such as "
            f"{listing(ids[:2])}, or coordinates like the map's, as in {option} {form}."
            + suggestion(str(place), known)
        )
    if axes:
        numbers = numbers[[axes.index(axis) for axis in points.axes]]
    elif points.geographic:
        numbers = _order_degrees(numbers, points, option)
    if points.geographic and (abs(numbers[1]) > 90 or abs(numbers[0]) > 360):
        raise InputError(
            f"{option} is {place!r}, but the map is in latitude and longitude. "
            f"Give degrees, as in {option} lat=51.513,lon=-0.137."
        )
    return numbers


def is_far(position: Floats, points: Points) -> bool:
    """Tell whether a position is farther from the map than the map is wide."""
    distances = points.distances_from(position)
    return bool(distances.min() > points.distances_from(points.xy[distances.argmin()]).max())


def _row_named(text: str, labels: list[Array]) -> int | None:
    """Ids come before names, and an exact spelling before one that differs in capitals."""
    for column in labels:
        for spell in (str, str.casefold):
            rows = [row for row, label in enumerate(column) if spell(str(label)) == spell(text)]
            if len(rows) == 1:
                return rows[0]
    return None


def _split(place: Place) -> tuple[list[str], Floats]:
    if isinstance(place, str):
        parts = re.split(r"[,;\s]+", re.sub(r"\s*=\s*", "=", place).strip("() "))
        if "=" not in place:
            return [], np.array(parts, dtype=np.float64)
        place = {name: float(text) for name, text in (part.split("=") for part in parts)}
    if isinstance(place, Mapping | pd.Series):
        named = {_SPELLINGS.get(str(k).lower(), str(k).lower()): v for k, v in place.items()}
        return list(named), np.array(list(named.values()), dtype=np.float64)
    return [], np.array(place, dtype=np.float64).ravel()


def _order_degrees(pair: Floats, points: Points, option: str) -> Floats:
    """People write latitude first and programs longitude first, so let the map decide."""
    possible = [order for order in (pair, pair[::-1]) if abs(order[1]) <= 90]
    near = [order for order in possible if not is_far(order, points)]
    if len(near) == 1:
        return near[0]
    if len(possible) < 2 or pair[0] == pair[1]:
        return (possible or [pair])[0]
    raise InputError(
        f"{option} {pair[0]:g},{pair[1]:g} could have latitude or longitude first, and the map "
        f"does not settle which. Name them, as in {option} lat={pair[0]:g},lon={pair[1]:g}."
    )
