"""Transformed distances between places or between times, made a tile at a time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from broadstreet._errors import InputError, check_choice
from broadstreet._types import Floats, Ints
from broadstreet.data.clock import Clock, Duration
from broadstreet.data.points import Distance, Points
from broadstreet.inference.mantel_moments import MatrixTotals
from broadstreet.interaction._product_kernels import chords

TransformName: TypeAlias = Literal[
    "reciprocal", "reciprocal-square", "identity", "truncated", "indicator"
]
Function: TypeAlias = Callable[[Any], Any]
Transform: TypeAlias = TransformName | Function | tuple[Function, Function]

TILE = 256
_DEFAULT_SHARE = 0.1  # of the root-mean-square distance between cases


@dataclass(frozen=True, eq=False)
class Sites:
    """Distinct points, how many cases each holds, and which one holds each case."""

    points: Points
    copies: Ints
    of_case: Ints

    @classmethod
    def of(cls, points: Points) -> "Sites":
        distinct, site = points.distinct()
        return cls(distinct, np.bincount(site), site)

    def __len__(self) -> int:
        return len(self.copies)


@dataclass(frozen=True, eq=False)
class Measure:
    """One of Mantel's two matrices, as a rule for its entries."""

    points: Points  # times are points with one coordinate
    transform: TransformName | Function
    constant: float
    side: Literal["space", "time"]

    @cached_property
    def sites(self) -> Sites:
        return Sites.of(self.points)

    def __call__(self, distances: Floats) -> Floats:
        """Transform distances, which may be overwritten."""
        if callable(self.transform):
            return self._call_user(self.transform, distances + self.constant)
        if self.transform == "identity":
            return distances
        if self.transform == "truncated":
            return np.minimum(distances, self.constant, out=distances)
        if self.transform == "indicator":
            return (distances <= self.constant + self.points.tolerance).astype(np.float64)
        distances += self.constant
        with np.errstate(divide="ignore"):
            np.reciprocal(distances, out=distances)
        return distances if self.transform == "reciprocal" else np.square(distances, out=distances)

    def tile(self, first: Floats, second: Floats, *, diagonal: bool = False) -> Floats:
        """Return the entries between two sets of embedded points; 0 on any `diagonal`."""
        lengths = chords(np.ascontiguousarray(first.T), np.ascontiguousarray(second.T))
        values = self(self.points.from_chord(lengths))
        if diagonal:
            np.fill_diagonal(values, 0.0)
        return values

    def tiles(
        self, first: Points, second: Points | None = None
    ) -> Iterator[tuple[slice, slice, Floats]]:
        """Yield the tiles between two sets, or on and above the diagonal of one."""
        same, columns = second is None, (first if second is None else second).embedded
        for row in range(0, len(first), TILE):
            for column in range(row if same else 0, len(columns), TILE):
                down, across = slice(row, row + TILE), slice(column, column + TILE)
                diagonal = same and row == column
                yield (
                    down,
                    across,
                    self.tile(first.embedded[down], columns[across], diagonal=diagonal),
                )

    @cached_property
    def at_zero(self) -> float:
        """The entry for two cases at one site; 0 if there are none."""
        return float(self.checked(self(np.zeros(1)))[0]) if self.sites.copies.max() > 1 else 0.0

    @cached_property
    def totals(self) -> MatrixTotals:
        """Stream Mantel's totals over the distinct sites, less a rough mean to keep them exact."""
        sites, copies = self.sites, self.sites.copies.astype(np.float64)
        own, sample = self.at_zero, self.points.embedded[:: math.ceil(len(self.points) / TILE)]
        shift = self.checked(self.tile(sample, sample, diagonal=True)).sum()
        shift /= len(sample) * (len(sample) - 1)
        rows = (copies - 1) * (own - shift)
        squares = float(copies @ rows) * (own - shift)
        for down, across, tile in self.tiles(sites.points):
            tile -= shift
            if down == across:
                np.fill_diagonal(tile, 0.0)
            else:
                rows[across] += copies[down] @ tile
            rows[down] += self.checked(tile) @ copies[across]
            tile *= tile
            squares += (1 + (down != across)) * float(copies[down] @ tile @ copies[across])
        return MatrixTotals.from_sums(rows, rows, squares, squares, copies=copies, shift=shift)

    @property
    def falls(self) -> bool:
        """Whether the measure is of closeness rather than of distance."""
        spread = _typical_distance(self.points)
        near, far = self(np.array([1e-3 * spread, 2 * spread]))
        return bool(near > far)

    def checked(self, values: Floats) -> Floats:
        if not np.isfinite(values).all():
            shared = "place" if self.side == "space" else "time"
            raise InputError(
                f"The transform has no finite value for some distances in {self.side}: cases that "
                f"share a {shared} are at distance zero. Give --{self.side}-constant a value above "
                "zero, near the distance expected between related cases."
            )
        return values

    @staticmethod
    def _call_user(function: Function, distances: Floats) -> Floats:
        try:
            with np.errstate(all="ignore"):
                return np.array(function(distances), dtype=np.float64).reshape(distances.shape)
        except (TypeError, ValueError) as error:
            raise InputError(
                "A function given as the transform must take an array of distances and return an "
                "array of the same shape, as numpy.exp does and math.exp does not."
            ) from error


@dataclass(frozen=True, eq=False)
class Measures:
    """The measures in space and in time, and what to tell the user about them."""

    space: Measure
    time: Measure
    notes: tuple[str, ...]

    @classmethod
    def choose(
        cls,
        places: Points,
        moments: Points,
        clock: Clock,
        transform: Transform,
        space_constant: Distance | None,
        time_constant: Duration | None,
    ) -> "Measures":
        in_space, in_time = _both(transform)
        offset = lag = 0.0
        if transform == "identity" and (space_constant is not None or time_constant is not None):
            raise InputError(
                "--transform identity takes no constants. Leave out --space-constant and "
                "--time-constant, or choose another transform."
            )
        chosen, needed = {}, isinstance(transform, str) and transform != "identity"
        if space_constant is not None:
            offset = places.parse_distance(space_constant, "space_constant")
        elif needed:
            offset = _default_constant(places)
            chosen["--space-constant"] = places.describe_distance(offset)
        if time_constant is not None:
            lag = clock.parse_duration(time_constant, "time_constant")
        elif needed:
            lag = _default_constant(moments)
            chosen["--time-constant"] = clock.describe_duration(lag)
        notes = tuple(
            f"{option} is {value}, a tenth of the typical gap between cases; the gap expected "
            "between related cases, chosen beforehand, gives more power."
            for option, value in chosen.items()
        )
        space = Measure(places, in_space, offset, "space")
        return cls(space, Measure(moments, in_time, lag, "time"), notes)

    @property
    def settings(self) -> dict[str, Any]:
        transform = self.space.transform
        return {
            "transform": transform if isinstance(transform, str) else "function",
            "space_constant": self.space.constant,
            "time_constant": self.time.constant,
        }

    @property
    def opposed(self) -> bool:
        """Whether clustering makes the sum of products small, as closeness by distance does."""
        return callable(self.space.transform) and self.space.falls != self.time.falls


def _both(transform: Transform) -> tuple[TransformName | Function, TransformName | Function]:
    if isinstance(transform, tuple) and len(transform) == 2 and all(map(callable, transform)):
        return transform
    if not callable(transform):
        check_choice("transform", transform, get_args(TransformName))
    assert not isinstance(transform, tuple)
    return transform, transform


def _typical_distance(points: Points) -> float:
    return math.sqrt(2 * points.embedded.var(axis=0, ddof=1).sum())


def _default_constant(points: Points) -> float:
    """It depends on the places alone, or the times alone, so it cannot bias the test."""
    return float(f"{_DEFAULT_SHARE * _typical_distance(points):.2g}")
