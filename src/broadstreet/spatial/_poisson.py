"""The exact interval and the power of a Poisson count against a known expectation."""

import numpy as np
from scipy import special

from broadstreet._types import Floats


def ratio_limits(observed: Floats, expected: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Return the ratios at which each tail holds half of 1 − confidence."""
    half = (1 - confidence) / 2
    lower = np.where(observed > 0, special.gammaincinv(observed + (observed == 0), half), 0.0)
    return lower / expected, special.gammainccinv(observed + 1, half) / expected


def detectable_ratios(expected: Floats, alpha: float, power: float) -> Floats:
    """Return the smallest true ratio at which the upper tail is at most alpha with this power."""
    critical = np.maximum(np.floor(special.pdtrik(1 - alpha, expected)), 1.0)
    for _ in range(3):  # The root is at most two short of the least significant count.
        critical += special.gammainc(critical, expected) > alpha
    return np.asarray(special.gammaincinv(critical, power) / expected)
