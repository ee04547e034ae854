"""An order of areas that depends on their values and links, and not on rows or names."""

from typing import Any

import numpy as np

from broadstreet._types import Array, Floats, Ints
from broadstreet.spatial._ordering_kernels import blend_neighbours, breadth_first

_MOST_ROUNDS = 50


def canonical_order(values: Floats, matrix: Any, ids: Array) -> Ints:
    """Rank areas by value, then by their surroundings, then by id; and walk the map in that rank.

    Walking it breadth first puts neighbours close in memory, which speeds every permutation.
    """
    starts, others = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    levels, level = np.unique(values, return_inverse=True)
    if len(levels) == len(values):
        return breadth_first(starts, others, level.astype(np.int64))
    # Single precision, so that the last bits of a distance do not matter.
    weights = (matrix.data / matrix.data.max()).astype(np.float32).view(np.uint32)
    prints, kinds = level.astype(np.uint64), len(levels)
    for _ in range(_MOST_ROUNDS):
        prints = blend_neighbours(starts, others, weights, prints)
        before, kinds = kinds, 1 + int(np.count_nonzero(np.diff(np.sort(prints))))
        if kinds in (before, len(values)):
            break
    keys = (prints,) if kinds == len(values) else (ids.astype(str), prints)
    return breadth_first(starts, others, np.argsort(np.lexsort(keys)).astype(np.int64))
