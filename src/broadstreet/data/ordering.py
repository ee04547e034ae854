"""Orders in which to hand out random numbers, which turning or shifting a map does not change."""

import math

import numpy as np

from broadstreet._types import Array, Ints
from broadstreet.data.points import Points

# No simple ratio joins these, so that unlike distances seldom add up to the same score.
_FACTORS = (1.0, math.sqrt(2), math.sqrt(3))
_ROUNDING = 1e-12


def tied_ranks(values: Array, tolerance: float | None = None) -> Ints:
    """Rank values from 0, giving one rank to those that differ by no more than rounding."""
    if tolerance is None:
        tolerance = _ROUNDING * float(np.abs(values).max())
    order, ranks = np.argsort(values), np.zeros(len(values), dtype=np.int64)
    ranks[order[1:]] = np.cumsum(np.diff(values[order]) > tolerance)
    return ranks


def position_ranks(points: Points, *weightings: Array) -> Ints:
    """Rank points by their distances from the middles that up to three sets of weights give.

    Points tie if they share a position, or mirror each other about a line through every middle.
    """
    coordinates, score = points.embedded, np.zeros(len(points))
    for factor, weights in zip(_FACTORS[: len(weightings)], weightings, strict=True):
        if (total := weights.sum()) > 0:
            offsets = coordinates - weights @ coordinates / total
            score += factor * np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
    return tied_ranks(score, points.tolerance)
