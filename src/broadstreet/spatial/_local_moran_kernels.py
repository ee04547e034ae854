"""Conditional permutation, with one draw of areas for each replicate shared by the whole map.

An area with k neighbours takes the first k areas drawn. Where it was drawn itself, it takes a
spare instead, which leaves its k a uniform draw from all the others.
"""

import numpy as np

from broadstreet._compile import kernel
from broadstreet._types import Array, Floats, Ints
from broadstreet.inference.random_kernels import below

_BLOCK = 256  # replicates whose lags are summed side by side, in vector registers


@kernel
def draw_areas(states: Array, taken: Array, drawn: Array) -> None:
    """Fill a column of `drawn` with distinct areas for each stream; `taken` is left all False."""
    for column in range(len(states)):
        state = states[column]
        for slot in range(len(drawn)):
            state, area = below(state, len(taken))
            while taken[np.uint64(area)]:
                state, area = below(state, len(taken))
            taken[np.uint64(area)], drawn[slot, column] = True, area
        for slot in range(len(drawn)):
            taken[drawn[slot, column]] = False


@kernel
def count_reached(
    states: Array, z: Floats, areas: Ints, starts: Ints, weights: Floats, low: Floats, high: Floats
) -> Ints:
    """Count, for each of `areas`, the simulated lags at most `high` and those at least `low`."""
    spare = 0
    for row in range(len(areas)):
        spare = max(spare, starts[row + 1] - starts[row])
    counts, lags = np.zeros((2, len(areas)), np.int64), np.empty(_BLOCK)
    drawn, values = np.empty((spare + 1, _BLOCK), np.uint32), np.empty((spare + 1, _BLOCK))
    marked = np.zeros(len(z), np.bool_)
    for first in range(0, len(states), _BLOCK):
        width = min(_BLOCK, len(states) - first)
        draw_areas(states[first : first + width], marked, drawn)
        for slot in range(spare + 1):
            for column in range(width):
                values[slot, column], marked[drawn[slot, column]] = z[drawn[slot, column]], True
        for row, area in enumerate(areas):
            for column in range(width):
                lags[column] = 0.0
            for slot in range(starts[row + 1] - starts[row]):
                weight = weights[starts[row] + slot]
                for column in range(width):
                    lags[column] += weight * values[slot, column]
                if marked[area]:
                    for column in range(width):
                        change = weight * (values[spare, column] - values[slot, column])
                        lags[column] += change * (drawn[slot, column] == np.uint32(area))
            at_most = at_least = 0
            for column in range(width):
                at_most += lags[column] <= high[row]
                at_least += lags[column] >= low[row]
            counts[0, row] += at_most
            counts[1, row] += at_least
        for slot in range(spare + 1):
            for column in range(width):
                marked[drawn[slot, column]] = False
    return counts
