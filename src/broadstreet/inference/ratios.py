"""Observed over expected, as every table shows it."""

import numpy as np

from broadstreet._types import Array, Floats


def ratios(observed: Array, expected: Array) -> Floats:
    """Divide, leaving the ratio missing where nothing is expected."""
    return np.asarray(observed / np.where(expected != 0, expected, np.nan), dtype=np.float64)
