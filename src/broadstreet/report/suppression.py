"""Which counts a public table must hide."""

import numpy as np
import pandas as pd

from broadstreet._types import Array, Bools, Ints


def hidden_cells(counts: Array, hide_below: int, groups: Ints | None = None) -> Bools:
    """Hide the counts under `hide_below`, and enough others that no total gives them away.

    The total of each group, or of all the counts, is taken to be known. More of its cells are
    hidden, smallest first, until subtraction leaves a sum that is not small and that could be
    shared out in more than one way. A group whose own total is small must not be published.
    """
    hidden: Bools = ~(counts >= hide_below)
    labels = np.zeros(len(counts), dtype=np.int64) if groups is None else groups
    for cells in pd.Series(labels).groupby(labels).indices.values():
        group = counts[cells]
        # Equal counts go together: picking one would tell which hidden cell is large.
        for smallest in np.unique(group[~hidden[cells]]):
            if not _is_exposed(group[hidden[cells]], hide_below):
                break
            hidden[cells] |= group == smallest
    return hidden


def _is_exposed(hidden: Array, hide_below: int) -> bool:
    if not len(hidden):
        return False
    at_ceiling = (hidden == hide_below - 1).all()
    return bool(len(hidden) == 1 or np.nansum(hidden) < hide_below or at_ceiling)
