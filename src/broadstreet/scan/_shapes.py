"""Each shape of window, as sequences of sites to add. They hold numbers only, never ids."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from broadstreet._types import Array, Floats, Ints
from broadstreet.data.points import Points
from broadstreet.scan._search_kernels import Sequences
from broadstreet.scan._shape_kernels import RADIX_BITS, connected_sets, grow, measure


@dataclass(frozen=True)
class Outline:
    """Where a zone lies. `radius` is a chord."""

    centre: Points | None = None
    site: int | None = None  # the site at the centre, if one is
    radius: float | None = None
    axis_ratio: float = 1.0
    angle: float = 0.0
    is_disc: bool = False


class Shape(ABC):
    """Zones come in groups called centres, each of which offers one cluster."""

    @property
    @abstractmethod
    def centres(self) -> int: ...

    @property
    @abstractmethod
    def steps_per_centre(self) -> int:
        """The most sites that one centre's sequences add, roughly."""

    @abstractmethod
    def sequences(self, centres: range, sizes: Floats, cap: float) -> Sequences:
        """Return these centres' sequences, with no zone whose `sizes` add up past `cap`."""

    def outline(self, centre: int, variant: int, members: Array) -> Outline:
        """Describe the zone made of `members`, from the centre's sequence number `variant`."""
        return Outline()


@dataclass(frozen=True, eq=False)
class Listed(Shape):
    """Zones given as lists of sites."""

    zones: tuple[Ints, ...]

    @property
    def centres(self) -> int:
        return len(self.zones)

    @cached_property
    def steps_per_centre(self) -> int:
        return max(map(len, self.zones))

    def sequences(self, centres: range, sizes: Floats, cap: float) -> Sequences:
        return _whole_zones(centres, (self.zones[centre] for centre in centres), sizes, cap)


@dataclass(frozen=True, eq=False)
class Centred(Shape, ABC):
    """Zones around each site, or around each point of a grid."""

    points: Points
    grid: Points | None
    reach: float  # the longest chord from a centre to a member
    together: bool  # whether equidistant sites enter together

    @property
    def origins(self) -> Points:
        return self.points if self.grid is None else self.grid

    @property
    def centres(self) -> int:
        return len(self.origins)

    @property
    def steps_per_centre(self) -> int:
        return len(self.points)

    def outline(self, centre: int, variant: int, members: Array) -> Outline:
        offsets = self.points.embedded[members] - self.origins.embedded[centre]
        radius = float(np.linalg.norm(offsets, axis=1).max())
        site = centre if self.grid is None else None
        return Outline(self.origins.take(np.array([centre])), site, radius)

    @cached_property
    def _coordinates(self) -> Floats:
        return np.ascontiguousarray(self.points.embedded.T)

    @cached_property
    def _span(self) -> float:
        """A little more than any centre's distance from any site."""
        sides = np.ptp(np.vstack([self.points.embedded, self.origins.embedded]), axis=0)
        return 1.001 * float(np.linalg.norm(sides))

    def _axes(self, centres: Ints, degrees: Floats) -> Floats:
        """Return unit vectors at these angles from east, and at right angles to them."""
        compass = np.zeros((len(centres), 2, len(self._coordinates)))
        if self.points.geographic:
            lon, lat = np.radians(self.origins.xy[centres]).T
            compass[:, 0, 0], compass[:, 0, 1] = -np.sin(lon), np.cos(lon)
            north = [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
            compass[:, 1] = np.column_stack(north)
        else:
            compass[:, 0, 0] = compass[:, 1, 1] = 1.0
        cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        axes: Floats = np.stack([np.c_[cos, sin], np.c_[-sin, cos]], axis=1) @ compass
        return axes

    def _grow(
        self, centres: Ints, ratios: Floats, degrees: Floats, sizes: Floats, cap: float
    ) -> Sequences:
        sites = len(self.points)
        order, closes = (
            np.empty(len(centres) * sites, np.uint32),
            np.empty(len(centres) * sites, bool),
        )
        bounds = np.zeros(len(centres) + 1, dtype=np.int64)
        tolerance = max(self.points.tolerance, self.origins.tolerance)
        grow(
            self._coordinates,
            self.origins.embedded[centres],
            self._axes(centres, degrees),
            ratios,
            sizes,
            (float(cap), min(float(self.reach), self._span), tolerance, self.together),
            (np.empty(sites), np.empty((2, sites), np.int64), np.empty(2 << RADIX_BITS, np.uint32)),
            order,
            closes,
            bounds,
        )
        used = slice(bounds[-1])
        return Sequences(order[used].copy(), closes[used].copy(), bounds, centres, ratios * 0 + 1)


@dataclass(frozen=True, eq=False)
class Ellipses(Centred):
    """Circles, and ellipses of each axis ratio at each of its angles."""

    ellipses: tuple[tuple[float, int], ...] = ()
    penalty: float = 0.0

    @cached_property
    def _variants(self) -> Floats:
        angles = [(ratio, 180 * k / count) for ratio, count in self.ellipses for k in range(count)]
        return np.array([(1.0, 0.0), *angles])

    @property
    def steps_per_centre(self) -> int:
        return len(self.points) * len(self._variants)

    def sequences(self, centres: range, sizes: Floats, cap: float) -> Sequences:
        ratios, degrees = np.tile(self._variants, (len(centres), 1)).T.copy()
        each = np.repeat(np.arange(centres.start, centres.stop), len(self._variants))
        grown = self._grow(each, ratios, degrees, sizes, cap)
        return grown._replace(penalty=(4 * ratios / (ratios + 1) ** 2) ** self.penalty)

    def outline(self, centre: int, variant: int, members: Array) -> Outline:
        around = super().outline(centre, variant, members)
        ratio, degrees = map(float, self._variants[variant])
        if ratio == 1:
            return Outline(around.centre, around.site, around.radius, is_disc=True)
        axes, minor = self._axes(np.array([centre]), np.array([degrees]))[0], np.empty(len(members))
        coordinates = np.ascontiguousarray(self._coordinates[:, members])
        measure(coordinates, self.origins.embedded[centre], axes, ratio, minor)
        angle = degrees - 180 * (degrees > 90)
        return Outline(around.centre, around.site, float(minor.max()), ratio, angle)


@dataclass(frozen=True, eq=False)
class Rectangles(Centred):
    """One rectangle on each centre, with sides that run east to west and north to south."""

    half_sides: tuple[float, float]  # as chords

    def sequences(self, centres: range, sizes: Floats, cap: float) -> Sequences:
        return _whole_zones(centres, map(self._inside, centres), sizes, cap)

    def _inside(self, centre: int) -> Ints:
        offsets = self._coordinates - self.origins.embedded[centre][:, None]
        chords = np.sqrt(np.einsum("ij,ij->j", offsets, offsets))
        near = np.flatnonzero(chords <= min(math.hypot(*self.half_sides), self.reach))
        flat = np.abs(self._axes(np.array([centre]), np.zeros(1))[0] @ offsets[:, near])
        # On the globe, stretch the tangent plane so that each site keeps its distance.
        flat *= chords[near] / np.maximum(np.hypot(*flat), np.finfo(np.float64).tiny)
        inside = near[(flat[0] <= self.half_sides[0]) & (flat[1] <= self.half_sides[1])]
        return np.asarray(inside[np.argsort(chords[inside], kind="stable")])


@dataclass(frozen=True, eq=False)
class Flexible(Centred):
    """Every connected set that holds a site and lies among its `most` nearest."""

    most: int
    link_bounds: Ints  # site i touches links[link_bounds[i]:link_bounds[i + 1]]
    links: Ints

    @property
    def steps_per_centre(self) -> int:
        return len(self.points) + (self.most << (self.most - 1))

    def sequences(self, centres: range, sizes: Floats, cap: float) -> Sequences:
        parts = [self._around(centre, sizes, cap) for centre in centres]
        lengths = np.concatenate([np.diff(part.bounds) for part in parts])
        order, closes, _, centre, penalty = map(np.concatenate, zip(*parts, strict=True))
        return Sequences(order, closes, np.r_[0, np.cumsum(lengths)], centre, penalty)

    def _around(self, centre: int, sizes: Floats, cap: float) -> Sequences:
        ones = np.ones(len(sizes))
        near = self._grow(np.array([centre]), ones[:1], np.zeros(1), ones, self.most).order
        near = np.r_[centre, near[near != centre]].astype(np.uint32)
        if sizes[centre] > cap:
            return _whole_zones(range(centre, centre + 1), [near[:1]], sizes, cap)
        bit = {site: 1 << position for position, site in enumerate(near.tolist())}
        touching = [
            sum(
                bit.get(other, 0) for other in self.links[slice(*self.link_bounds[site : site + 2])]
            )
            for site in near
        ]
        sets = 1 << (len(near) - 1)
        order, closes = np.empty(sets * len(near), np.uint32), np.empty(sets * len(near), bool)
        bounds, stack = np.empty(sets + 1, np.int64), np.empty((3, len(near)), np.int64)
        count = connected_sets(
            np.array(touching, np.int64), sizes[near], float(cap), stack, order, closes, bounds
        )
        used, owner = slice(bounds[count]), np.full(count, centre, dtype=np.int64)
        return Sequences(
            near[order[used]], closes[used], bounds[: count + 1], owner, np.ones(count)
        )


def _whole_zones(centres: range, zones: Iterable[Array], sizes: Floats, cap: float) -> Sequences:
    """Return a sequence for each zone, closing only at its end; an empty one if it is too large."""
    kept = [zone if sizes[zone].sum() <= cap else zone[:0] for zone in zones]
    bounds = np.cumsum([0, *map(len, kept)], dtype=np.int64)
    closes = np.zeros(bounds[-1], dtype=bool)
    closes[bounds[bounds > 0] - 1] = True
    owners = np.arange(centres.start, centres.stop)
    return Sequences(
        np.concatenate(kept).astype(np.uint32), closes, bounds, owners, np.ones(len(kept))
    )
