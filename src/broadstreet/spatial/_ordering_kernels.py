"""Walks over a sparse matrix, whose row i holds `others[starts[i]:starts[i + 1]]`."""

import numpy as np

from broadstreet._compile import kernel
from broadstreet._types import Array, Ints
from broadstreet.inference.random_kernels import next_word


@kernel
def blend_neighbours(starts: Ints, others: Ints, weights: Array, prints: Array) -> Array:
    """Hash each area's fingerprint with those of its neighbours, in whatever order they come."""
    blended = np.empty_like(prints)
    for area in range(len(prints)):
        total = next_word(prints[area])[1]
        for link in range(starts[area], starts[area + 1]):
            total += next_word(next_word(prints[others[link]])[1] + np.uint64(weights[link]))[1]
        blended[area] = total
    return blended


@kernel
def breadth_first(starts: Ints, others: Ints, rank: Ints) -> Ints:
    """List the areas breadth first, always taking the lowest rank first."""
    order, by_rank = np.empty_like(rank), np.empty_like(rank)
    for area in range(len(rank)):
        by_rank[rank[area]] = area
    seen = np.zeros(len(rank), np.bool_)
    done = listed = 0
    for root in by_rank:
        if not seen[root]:
            seen[root], order[listed] = True, root
            listed += 1
        while done < listed:
            area, first = order[done], listed
            for other in others[starts[area] : starts[area + 1]]:
                if not seen[other]:
                    seen[other], place = True, listed
                    while place > first and rank[order[place - 1]] > rank[other]:
                        order[place] = order[place - 1]
                        place -= 1
                    order[place] = other
                    listed += 1
            done += 1
    return order
