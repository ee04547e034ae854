"""The dynamic programme for the exact distribution of X = Σ a_j b_j.

A state array holds, at [i, j, x], the chance that some cells with independent Poisson counts have
i cases of a, j cases of b and X = x. Its last place along x stands for that value and all above.
"""

import numpy as np

from broadstreet._compile import kernel
from broadstreet._types import Floats


@kernel
def add_cell(state: Floats, chances_a: Floats, chances_b: Floats, out: Floats) -> None:
    """Add to `out` the state after one more cell, whose two counts have these chances."""
    size_a, size_b, size_x = state.shape
    at_least = np.zeros((size_b, size_x + 1))
    lows, highs = np.zeros(size_b, np.int64), np.zeros(size_b, np.int64)
    # One plane of the state moves to one plane of `out` at a time, so that both stay in cache.
    for i in range(size_a):
        for j in range(size_b):
            lows[j], highs[j] = _support(state[i, j], min(i * j + 1, size_x), at_least[j])
        for a in range(size_a - i):
            for j in range(size_b):
                low, high = lows[j], highs[j]
                for b in range(size_b - j if high else 0):
                    chance, shift = chances_a[a] * chances_b[b], a * b
                    stop = max(low, min(high, size_x - 1 - shift))
                    # Unsigned indices need no check for wrapping round, so this loop vectorises.
                    for x in range(np.uint64(low), np.uint64(stop)):
                        out[i + a, j + b, x + np.uint64(shift)] += chance * state[i, j, x]
                    if stop < high:
                        out[i + a, j + b, size_x - 1] += chance * at_least[j, stop]


@kernel
def _support(row: Floats, high: int, at_least: Floats) -> tuple[int, int]:
    """Return the bounds of the row's chances, and fill in their upper sums between them."""
    while high > 0 and row[high - 1] == 0.0:
        high -= 1
    low = 0
    while low < high and row[low] == 0.0:
        low += 1
    at_least[high] = 0.0
    for x in range(high - 1, low - 1, -1):
        at_least[x] = at_least[x + 1] + row[x]
    return low, high


@kernel
def join_halves(first: Floats, second: Floats, observed: int) -> tuple[float, float, float]:
    """Return the weights of X ≤ observed, X ≥ observed and any X, over two sets of cells."""
    size_a, size_b, size_x = first.shape
    at_most, at_least = np.zeros(size_x + 1), np.zeros(size_x + 1)
    lower = upper = total = 0.0
    for i in range(size_a):
        for j in range(size_b):
            other = second[size_a - 1 - i, size_b - 1 - j]
            for x in range(size_x):
                at_most[x + 1] = at_most[x] + other[x]
                at_least[size_x - 1 - x] = at_least[size_x - x] + other[size_x - 1 - x]
            for x in range(min(i * j + 1, size_x)):
                chance = first[i, j, x]
                total += chance * at_least[0]
                upper += chance * at_least[max(observed - x, 0)]
                if x <= observed:
                    lower += chance * at_most[observed - x + 1]
    return lower, upper, total
