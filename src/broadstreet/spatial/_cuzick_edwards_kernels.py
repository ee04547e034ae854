"""Counting pairs of cases that are near neighbours.

Arrays of cases have a row for each site and a column for each replicate, so that the inner loops
run across replicates, in vector registers.
"""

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
    left = np.empty(len(states), np.int64)
    for stratum in range(len(cases)):
        people = 0
        for cell in range(bounds[stratum], bounds[stratum + 1]):
            people += sizes[cell]
        for column in range(len(states)):
            left[column] = cases[stratum]
        for cell in range(bounds[stratum], bounds[stratum + 1]):
            size, at = sizes[cell], out[sites[cell]]
            if size == 1:
                for column in range(len(states)):
                    states[column], u = uniform(states[column])
                    drawn = int(u * people < left[column])
                    at[column] += drawn
                    left[column] -= drawn
            else:
                for column in range(len(states)):
                    state, drawn = hypergeometric(states[column], size, people - size, left[column])
                    states[column] = state
                    at[column] += drawn
                    left[column] -= drawn
            people -= size


@kernel
def count_pairs(cases: Array, origin: Ints, target: Ints, bounds: Ints) -> Ints:
    """Count ordered pairs of cases along each group of links, `bounds[g]:bounds[g + 1]`."""
    pairs = np.zeros((len(bounds) - 1, cases.shape[1]), np.int64)
    for group in range(len(pairs)):
        for link in range(bounds[group], bounds[group + 1]):
            here, there = origin[link], target[link]
            for column in range(cases.shape[1]):
                pairs[group, column] += cases[here, column] * cases[there, column]
            if here == there:  # Nobody is their own neighbour.
                for column in range(cases.shape[1]):
                    pairs[group, column] -= cases[here, column]
    return pairs
