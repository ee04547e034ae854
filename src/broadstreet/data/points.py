"""Positions on a plane or on the globe, and the distances between them."""

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from broadstreet._errors import InputError, flag
from broadstreet._types import Array, Floats, Ints
from broadstreet.data.quantities import split_quantity

EARTH_RADIUS_KM = 6371.0088
KM_PER_UNIT = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}
_UNIT_SPELLINGS = {
    "km": "km|kms|kilomet(?:er|re)s?",
    "m": "m|met(?:er|re)s?",
    "mi": "mi|miles?",
    "ft": "ft|feet|foot",
}

Distance: TypeAlias = float | str


@dataclass(frozen=True, eq=False)
class Points:
    """Rows of (x, y), or of (longitude, latitude) when `geographic`.

    Searches run on `embedded`, whose straight-line (chord) distances order pairs as true
    distances do. Two chords within `tolerance` are equal, so rounding cannot break a tie.
    """

    xy: Floats
    geographic: bool = False
    planar_unit: str | None = None  # a key of KM_PER_UNIT, where it is known

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def unit(self) -> str | None:
        return "km" if self.geographic else self.planar_unit

    @property
    def axes(self) -> tuple[str, str]:
        return ("lon", "lat") if self.geographic else ("x", "y")

    @cached_property
    def embedded(self) -> Floats:
        if not self.geographic:
            return np.ascontiguousarray(self.xy, dtype=np.float64)
        lon, lat = np.radians(self.xy).T
        sphere = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        return np.asarray(EARTH_RADIUS_KM * np.column_stack(sphere))

    @cached_property
    def tolerance(self) -> float:
        """Some hundreds of rounding errors of the largest coordinate."""
        return 1e-13 * float(np.abs(self.embedded).max(initial=0.0))

    def take(self, index: Array) -> Self:
        return replace(self, xy=self.xy[index])

    def distinct(self) -> tuple[Self, Ints]:
        """Return the distinct positions, sorted by coordinates, and each point's among them."""
        order = np.lexsort(self.xy.T[::-1])
        ordered = self.xy[order]
        is_first = np.ones(len(order), dtype=bool)
        is_first[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
        site = np.empty(len(order), dtype=np.int64)
        site[order] = np.cumsum(is_first) - 1
        return replace(self, xy=ordered[is_first]), site

    def reach(self, distance: float) -> float:
        """Return the longest chord that counts as within `distance`."""
        if not self.geographic:
            return distance + self.tolerance
        half_angle = min(distance / (2 * EARTH_RADIUS_KM), math.pi / 2)
        return 2 * EARTH_RADIUS_KM * math.sin(half_angle) + self.tolerance

    def from_chord(self, chord: ArrayLike) -> Floats:
        """Turn chords into true distances."""
        lengths = np.asarray(chord, dtype=np.float64)
        if not self.geographic:
            return lengths
        arcs: Floats = np.arcsin(np.minimum(lengths / (2 * EARTH_RADIUS_KM), 1.0))
        return 2 * EARTH_RADIUS_KM * arcs

    def distances_from(self, origin: ArrayLike) -> Floats:
        """Return each point's distance from one position, given in the order of `xy`."""
        start = replace(self, xy=np.asarray(origin, dtype=np.float64).reshape(1, -1))
        return self.from_chord(np.linalg.norm(self.embedded - start.embedded, axis=1))

    def parse_distance(self, value: Distance, keyword: str) -> float:
        """Read an option such as 5, '5km' or '800 m' in these points' own unit."""
        number, unit = _split_distance(value, keyword)
        if unit is None:
            return number
        if self.unit is None:
            raise InputError(
                f"{flag(keyword)} is '{value}', but the unit of x and y is not known. Give a bare "
                f"number in their own unit, or state it with --xy-unit ({', '.join(KM_PER_UNIT)})."
            )
        return number * KM_PER_UNIT[unit] / KM_PER_UNIT[self.unit]

    def describe_distance(self, distance: float) -> str:
        rounded = f"{distance:,.0f}" if distance >= 100 else f"{distance:.3g}"
        return f"{rounded} {self.unit or 'map unit' + 's' * (rounded != '1')}"


def unit_named(word: str) -> str | None:
    """Return the key of KM_PER_UNIT that a word such as 'metres' stands for."""
    return next((unit for unit, one in _UNIT_SPELLINGS.items() if re.fullmatch(one, word)), None)


def _split_distance(value: Distance, keyword: str) -> tuple[float, str | None]:
    if (found := split_quantity(str(value), _UNIT_SPELLINGS)) is None:
        raise InputError(
            f"{flag(keyword)} cannot be {value!r}. Give a distance of zero or more, "
            "such as 5km, 800m or 2mi."
        )
    return found
