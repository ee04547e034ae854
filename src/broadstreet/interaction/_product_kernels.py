"""Compiled sums of a tile of space measures times the time measures of many orders at once."""

import math

import numpy as np

from broadstreet._compile import fused_kernel, kernel
from broadstreet._types import Array, Floats

RECIPROCAL, RECIPROCAL_SQUARE, CAPPED, INDICATOR = range(4)
COLUMNS_AT_ONCE = 4


@kernel
def chords(first: Floats, second: Floats) -> Floats:
    """Return the straight-line distances between two sets of points, given a row for each axis."""
    lengths = np.zeros((first.shape[1], second.shape[1]))
    for i in range(len(lengths)):
        row = lengths[i]
        for axis in range(len(first)):
            origin = first[axis, i]
            for j in range(len(row)):
                row[j] += (second[axis, j] - origin) ** 2
        for j in range(len(row)):
            row[j] = math.sqrt(row[j])
    return lengths


@fused_kernel
def add_products(
    tile: Array, first: Array, second: Array, form: int, constant: float, totals: Floats
) -> None:
    """Add Σ tile[i, j] × f(|first[i, b] − second[j, b]|) to `totals[b]`.

    The loops over orders are innermost, so they become vector operations with no reordering of
    any sum. The tile's width is a multiple of four, as four reciprocals share one division.
    """
    sums = np.empty(len(totals), tile.dtype)
    for j in range(0, tile.shape[1], COLUMNS_AT_ONCE):
        sums[:] = 0
        for i in range(len(tile)):
            if form == RECIPROCAL:
                w, x, y, z = tile[i, j], tile[i, j + 1], tile[i, j + 2], tile[i, j + 3]
                for b in range(len(sums)):
                    time = first[i, b]
                    p, q = (
                        abs(time - second[j, b]) + constant,
                        abs(time - second[j + 1, b]) + constant,
                    )
                    r, s = (
                        abs(time - second[j + 2, b]) + constant,
                        abs(time - second[j + 3, b]) + constant,
                    )
                    pq, rs = p * q, r * s
                    sums[b] += ((w * q + x * p) * rs + (y * s + z * r) * pq) / (pq * rs)
                continue
            for k in range(j, j + COLUMNS_AT_ONCE):
                x = tile[i, k]
                if form == RECIPROCAL_SQUARE:
                    for b in range(len(sums)):
                        p = abs(first[i, b] - second[k, b]) + constant
                        sums[b] += x / (p * p)
                elif form == CAPPED:
                    for b in range(len(sums)):
                        sums[b] += x * min(abs(first[i, b] - second[k, b]), constant)
                else:
                    for b in range(len(sums)):
                        sums[b] += x if abs(first[i, b] - second[k, b]) <= constant else x - x
        for b in range(len(sums)):
            totals[b] += sums[b]


@kernel
def dense_products(orders: Array, x: Floats, y: Floats, symmetric: bool) -> Floats:
    """Return Σ x[i, j] × y[order[i], order[j]] for each order."""
    sums = np.zeros(len(orders))
    for i in range(len(x)):
        for b in range(len(orders)):
            order, row, total = orders[b], y[orders[b, i]], 0.0
            for j in range(i if symmetric else len(x)):
                total += x[i, j] * row[np.uint32(order[j])]
            sums[b] += total
    return 2 * sums if symmetric else sums
