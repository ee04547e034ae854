"""Counting pairs of cases that are near neighbours."""

import numpy as np

from broadstreet._compile import kernel
from broadstreet._types import Array, Ints
from broadstreet.inference.random_kernels import hypergeometric, uniform


@kernel
def deal_cases(
    states: Array, sites: Ints, sizes: Ints, bounds: Ints, cases: Ints, out: Array
) -> None:
    """Add to each site's count the cases dealt to it, within each stratum.

    Stratum g has `cases[g]` cases among the cells `bounds[g]:bounds[g + 1]`; a cell is `sizes`
    people at one of `sites`.
    """
    people = np.zeros(len(cases), np.int64)
    for stratum in range(len(cases)):
        for cell in range(bounds[stratum], bounds[stratum + 1]):
            people[stratum] += sizes[cell]
    for row in range(len(states)):
        state = states[row]
        for stratum in range(len(cases)):
            left, others = cases[stratum], people[stratum]
            for cell in range(bounds[stratum], bounds[stratum + 1]):
                if sizes[cell] == 1:
                    state, u = uniform(state)
                    drawn = int(u * others < left)
                else:
                    state, drawn = hypergeometric(state, sizes[cell], others - sizes[cell], left)
                out[row, sites[cell]] += drawn
                left, others = left - drawn, others - sizes[cell]


@kernel
def count_pairs(cases: Ints, origin: Array, target: Array, bounds: Ints) -> Ints:
    """Count ordered pairs of cases along each group of links, `bounds[g]:bounds[g + 1]`."""
    pairs = np.empty((len(cases), len(bounds) - 1), np.int64)
    for row in range(len(cases)):
        at = cases[row]
        for group in range(len(bounds) - 1):
            total = 0
            for link in range(np.uint64(bounds[group]), np.uint64(bounds[group + 1])):
                total += at[origin[link]] * (at[target[link]] - (origin[link] == target[link]))
            pairs[row, group] = total
    return pairs
