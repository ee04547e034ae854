"""Compiled ways of dealing times to cases."""

import numpy as np

from broadstreet._compile import kernel
from broadstreet._types import Array, Floats, Ints
from broadstreet.inference.random_kernels import below, shuffle, uniform


@kernel
def shuffle_within(states: Array, bounds: Ints, orders: Array) -> None:
    """Shuffle, in place, each stretch of each row between two `bounds`."""
    for row in range(len(states)):
        for group in range(len(bounds) - 1):
            states[row] = shuffle(states[row], orders[row, bounds[group] : bounds[group + 1]])


@kernel
def _people(populations: Floats, census: Ints, progress: Floats, area: int, time: int) -> float:
    before, after = populations[area, census[time]], populations[area, census[time] + 1]
    return float(before + progress[time] * (after - before))


@kernel
def swap_times(
    states: Array,
    members: Ints,
    first: Ints,
    size: Ints,
    area: Ints,
    populations: Floats,
    census: Ints,
    progress: Floats,
    steps: int,
    orders: Array,
) -> None:
    """Take Metropolis steps from each order, each offering two cases of a stratum a swap.

    Case i's stratum is `members[first[i] : first[i] + size[i]]`. Time t lies `progress[t]` of the
    way from census `census[t]` to the next.
    """
    for row in range(len(states)):
        state, order = np.uint64(states[row]), orders[row]
        for _ in range(steps):
            state, i = below(state, len(order))
            state, pick = below(state, size[i])
            state, chance = uniform(state)
            j = members[first[i] + pick]
            s, t = order[i], order[j]
            kept = _people(populations, census, progress, area[i], s)
            kept *= _people(populations, census, progress, area[j], t)
            swapped = _people(populations, census, progress, area[i], t)
            swapped *= _people(populations, census, progress, area[j], s)
            if chance * kept < swapped:
                order[i], order[j] = t, s
        states[row] = state
