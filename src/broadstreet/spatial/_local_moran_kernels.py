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
def draw_areas(states: Array, pool: Ints, drawn: Ints) -> None:
    """Fill a column of `drawn` with distinct areas for each stream. `pool` is 0, 1, ... again."""
    for column in range(len(states)):
        state = states[column]
        for slot in range(len(drawn)):
            state, offset = below(state, len(pool) - slot)
            drawn[slot, column] = pool[slot + offset]
            pool[slot + offset] = pool[slot]
        for slot in range(len(drawn)):  # Any place that was disturbed had its own area drawn.
            pool[drawn[slot, column]] = drawn[slot, column]


@kernel
def count_reached(
    states: Array, z: Floats, areas: Ints, starts: Ints, weights: Floats, low: Floats, high: Floats
) -> Ints:
    """Count, for each of `areas`, the simulated lags at most `high` and those at least `low`."""
    spare = 0
    for row in range(len(areas)):
        spare = max(spare, starts[row + 1] - starts[row])
    counts, pool = np.zeros((2, len(areas)), np.int64), np.arange(len(z))
    drawn, values = np.empty((spare + 1, _BLOCK), np.int64), np.empty((spare + 1, _BLOCK))
    # The cells of `drawn` that hold each area, as linked lists.
    latest, earlier = np.full(len(z), -1), np.empty(drawn.size, np.int64)
    lags = np.empty(_BLOCK)
    for first in range(0, len(states), _BLOCK):
        width = min(_BLOCK, len(states) - first)
        draw_areas(states[first : first + width], pool, drawn)
        for slot in range(spare + 1):
            for column in range(width):
                area, cell = drawn[slot, column], slot * _BLOCK + column
                values[slot, column] = z[area]
                earlier[cell], latest[area] = latest[area], cell
        for row, area in enumerate(areas):
            own = weights[starts[row] : starts[row + 1]]
            _weigh(values, own, lags, width)
            cell = latest[area]
            while cell >= 0:
                slot, column = divmod(cell, _BLOCK)
                if slot < len(own):
                    lags[column] += own[slot] * (values[spare, column] - z[area])
                cell = earlier[cell]
            at_most = at_least = 0
            for column in range(width):
                at_most += lags[column] <= high[row]
                at_least += lags[column] >= low[row]
            counts[0, row] += at_most
            counts[1, row] += at_least
        for slot in range(spare + 1):
            for column in range(width):
                latest[drawn[slot, column]] = -1
    return counts


@kernel
def _weigh(values: Floats, weights: Floats, lags: Floats, width: int) -> None:
    for column in range(width):
        lags[column] = 0.0
    for slot in range(len(weights)):
        weight, row = weights[slot], values[slot]
        for column in range(width):
            lags[column] += weight * row[column]
