"""Dealing cases to cells under the null."""

import numpy as np

from broadstreet._compile import kernel
from broadstreet._types import Array, Floats, Ints
from broadstreet.inference.random_kernels import below, uniform


@kernel
def fill_alias_table(keep: Floats, alias: Ints, pending: Ints) -> None:
    """Turn weights with a mean of 1, in `keep`, into Walker's table. `pending` is scratch."""
    light, heavy = 0, len(keep)
    for cell in range(len(keep)):
        alias[cell] = cell
        if keep[cell] < 1.0:
            pending[light] = cell
            light += 1
        else:
            heavy -= 1
            pending[heavy] = cell
    while light > 0 and heavy < len(keep):
        donor, cell = pending[heavy], pending[light - 1]
        alias[cell] = donor
        keep[donor] -= 1.0 - keep[cell]
        if keep[donor] < 1.0:
            pending[light - 1] = donor
            heavy += 1
        else:
            light -= 1


@kernel
def deal_by_alias(states: Array, cases: int, keep: Floats, choices: Array, out: Array) -> None:
    """`choices[2k]` is the cell of slot k and `choices[2k + 1]` its alias."""
    for row in range(len(states)):
        state, counts = states[row], out[row]
        for _ in range(cases):
            state, u = uniform(state)
            position = u * len(keep)
            slot = np.uint64(min(int(position), len(keep) - 1))
            spills = np.uint64(position - np.int64(slot) >= keep[slot])
            counts[choices[slot + slot + spills]] += 1
        states[row] = state


@kernel
def deal_dates(
    states: Array, places: Array, bounds: Ints, columns: Array, pool: Array, out: Array
) -> None:
    """Give each date to a case of its stratum, drawn without replacement.

    Cases stand stratum by stratum. `places` are offsets into a row of `out`; within a stratum
    `columns` descend, and the dealing stops at the first negative one. `pool` is scratch.
    """
    for row in range(len(states)):
        state, counts = states[row], out[row]
        for case in range(len(places)):
            pool[case] = places[case]
        for stratum in range(len(bounds) - 1):
            stop = bounds[stratum + 1]
            for case in range(bounds[stratum], stop):
                if columns[case] < 0:
                    break
                state, pick = below(state, stop - case)
                counts[pool[case + pick] + columns[case]] += 1
                pool[case + pick] = pool[case]
        states[row] = state
