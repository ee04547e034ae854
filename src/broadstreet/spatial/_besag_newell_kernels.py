"""Besag and Newell's search, on simulated counts."""

import numpy as np

from broadstreet._compile import kernel
from broadstreet._types import Array, Floats, Ints


@kernel
def search(
    counts: Ints,
    starts: Ints,
    sites: Array,
    expected: Floats,
    copies: Ints,
    needed: int,
    critical: float,
    ceiling: float,
) -> Floats:
    """Return, for each row of counts, the number of significant circles and the least expected.

    Centre i grows through `sites[starts[i]:starts[i + 1]]` and stands for `copies[i]` areas.
    `expected` is that of the circle when it has taken a site in; `critical` is the most that is
    significant, and `ceiling` is reported where no circle expects less.
    """
    found = np.empty((len(counts), 2))
    for row in range(len(counts)):
        cases, significant, least = counts[row], 0, ceiling
        for centre in range(len(copies)):
            held, limit = 0, max(critical, least)
            for step in range(np.uint64(starts[centre]), np.uint64(starts[centre + 1])):
                if expected[step] > limit:
                    break
                held += cases[sites[step]]
                if held >= needed:
                    significant += copies[centre] * (expected[step] <= critical)
                    least = min(least, expected[step])
                    break
        found[row, 0], found[row, 1] = significant, least
    return found
