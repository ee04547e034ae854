"""Sums over pairs of neighbours, for given and for shuffled values."""

import numpy as np

from broadstreet._compile import kernel
from broadstreet._types import Array, Floats
from broadstreet.inference.random_kernels import below


@kernel
def _pair_sum(z: Floats, first: Array, second: Array, weights: Floats, differences: bool) -> float:
    total = 0.0
    if differences:
        for pair in range(len(weights)):
            total += weights[pair] * (z[first[pair]] - z[second[pair]]) ** 2
    else:
        for pair in range(len(weights)):
            total += weights[pair] * z[first[pair]] * z[second[pair]]
    return total


@kernel
def arranged_sums(
    rows: Floats, first: Array, second: Array, weights: Floats, differences: bool
) -> Floats:
    sums = np.empty(len(rows))
    for row in range(len(rows)):
        sums[row] = _pair_sum(rows[row], first, second, weights, differences)
    return sums


@kernel
def shuffled_sums(
    states: Array, z: Floats, first: Array, second: Array, weights: Floats, differences: bool
) -> Floats:
    sums, dealt = np.empty(len(states)), np.empty_like(z)
    for row in range(len(states)):
        state = states[row]
        for area in range(len(z)):  # Fisher-Yates, inside out, which needs no copy first
            state, other = below(state, area + 1)
            dealt[area] = dealt[np.uint64(other)]
            dealt[np.uint64(other)] = z[area]
        sums[row] = _pair_sum(dealt, first, second, weights, differences)
    return sums
