"""Sums over pairs of neighbours, for given and for shuffled values."""

import numpy as np

from broadstreet._compile import kernel
from broadstreet._types import Array, Floats
from broadstreet.inference.random_kernels import State, below

_DRAWS_AT_ONCE = 512


@kernel
def arranged_sums(
    rows: Floats, first: Array, second: Array, weights: Floats, differences: bool
) -> Floats:
    """Sum w z_i z_j, or w (z_i − z_j)², for each row. Four rows share each pass over the pairs."""
    last, sums = len(rows) - 1, np.empty(len(rows) + 3)
    for row in range(0, len(rows), 4):
        a, b = rows[row], rows[min(row + 1, last)]
        c, d = rows[min(row + 2, last)], rows[min(row + 3, last)]
        sum_a = sum_b = sum_c = sum_d = 0.0
        for pair in range(len(weights)):
            i, j, weight = first[pair], second[pair], weights[pair]
            if differences:
                sum_a += weight * (a[i] - a[j]) ** 2
                sum_b += weight * (b[i] - b[j]) ** 2
                sum_c += weight * (c[i] - c[j]) ** 2
                sum_d += weight * (d[i] - d[j]) ** 2
            else:
                sum_a += weight * a[i] * a[j]
                sum_b += weight * b[i] * b[j]
                sum_c += weight * c[i] * c[j]
                sum_d += weight * d[i] * d[j]
        sums[row], sums[row + 1], sums[row + 2], sums[row + 3] = sum_a, sum_b, sum_c, sum_d
    return sums[: len(rows)]


@kernel
def deal(state: State, values: Floats, dealt: Floats) -> None:
    """Shuffle by Fisher-Yates, inside out. Drawing ahead lets the cache misses overlap."""
    places = np.empty(_DRAWS_AT_ONCE, np.uint32)
    for done in range(0, len(values), _DRAWS_AT_ONCE):
        new, end = values[done : done + _DRAWS_AT_ONCE], dealt[done:]
        for i in range(len(new)):
            state, places[i] = below(state, done + i + 1)
        for i in range(len(new)):
            end[i] = dealt[places[i]]
            dealt[places[i]] = new[i]


@kernel
def shuffled_sums(
    states: Array, z: Floats, first: Array, second: Array, weights: Floats, differences: bool
) -> Floats:
    sums, dealt = np.empty(len(states)), np.empty((4, len(z)))
    for done in range(0, len(states), 4):
        rows = min(4, len(states) - done)
        for row in range(rows):
            deal(states[done + row], z, dealt[row])
        found = arranged_sums(dealt[:rows], first, second, weights, differences)
        for row in range(rows):
            sums[done + row] = found[row]
    return sums
